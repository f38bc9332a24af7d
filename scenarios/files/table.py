"""A table in a file, read a batch at a time so that its size does not matter."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scenarios.errors import InputError

HeaderScore = Callable[[list[str]], int]
"""How many of a row's cells are column names that the caller knows."""
IsData = Callable[[list[str]], bool]
"""Whether a row in which no name is known is data, so that the table has no header."""
VALUE = re.compile(r"(?i)[-+]?\d[-+\d.,:/ T]*(Z|[AP]M|E[-+]?\d+)?")
"""A number, a date or a time, which is seldom a column's name."""
SAMPLE_CELLS = 2000
HEADER_WITHIN_LINES = 100
PADDING = " \t\n\0\x1a\xa0\u200b\u3000\ufeff"
BLANKS = {"", "na", "n/a", "nan", "null", "none", "\\n", "-"}


@dataclass(frozen=True)
class Batch:
    """Some rows of a table, by column."""

    lines: NDArray[np.int64]
    """Where each row is in the file, counted from 1."""
    columns: dict[str, pa.Array]
    broken: list[tuple[int, str]] = field(default_factory=list)
    """The line and fault of each row that could not be split into the header's columns."""

    def filter(self, keep: NDArray[np.bool_]) -> "Batch":
        return Batch(self.lines[keep], {name: cells.filter(keep) for name, cells in self.columns.items()})

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        texts = [as_text(cells).to_pylist() for cells in self.columns.values()]
        for line, *cells in zip(self.lines.tolist(), *texts, strict=True):
            yield line, dict(zip(self.columns, cells, strict=True))


class Table(ABC):
    """A header, and the rows below it."""

    row_word = "row"
    """What `Batch.lines` counts: "line" or "row"."""
    separator = ""
    """Empty if the file stores its numbers as numbers."""
    has_header = True
    """If not, the columns are named by their numbers, from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header: list[str] = []
        self.unused: list[str] = []
        """What the file holds beside the table."""
        self.warnings: list[str] = []

    @abstractmethod
    def batches(
        self, columns: Mapping[str, int], optional: Collection[str] = (), verb: str | None = None
    ) -> Iterator[Batch]:
        """The columns at these positions, under these names. `verb` labels a progress bar."""

    def _choose_header(
        self, readings: Mapping[tuple[int, str], list[str]], score: HeaderScore, is_data: IsData
    ) -> tuple[int, str]:
        """Take the first that `score` rates highest. They are the top rows, by number and separator."""
        if not readings:
            raise InputError(f"{self.path} is empty; it needs a header and at least one row")
        best = max(readings, key=lambda key: (score(readings[key]), sum(map(bool, readings[key]))))
        self.has_header = bool(score(readings[best])) or not is_data(readings[best])
        self.header = readings[best] if self.has_header else numbered_header(len(readings[best]))
        if above := len({number for number, _ in readings if number < best[0]}) * self.has_header:
            self.unused.append(f"{above} {self.row_word}{'s' * (above > 1)} above the header")
        return best


def holds_values(row: list[str]) -> bool:
    """Whether a row is no header. pandas writes a header of 0, 1, 2 for columns with no names."""
    numbered = any(row == [str(n + first) for n in range(len(row))] for first in (0, 1))
    return not numbered and any(map(VALUE.fullmatch, row))


def numbered_header(width: int) -> list[str]:
    return [str(number) for number in range(1, width + 1)]


def first_cells(table: Table, positions: Collection[int]) -> dict[int, list[str]]:
    """The cells at the top of these columns, without the empty ones."""
    columns = {str(at): at for at in positions}
    batch = next((batch for batch in table.batches(columns, columns) if len(batch.lines)), None)
    return {
        at: list(filter(None, as_text(batch.columns[name][:SAMPLE_CELLS]).to_pylist())) if batch else []
        for name, at in columns.items()
    }


def are_mostly_numbers(cells: list[str]) -> bool:
    """Tells a column of `riders` that counts them from one that names them."""
    cells = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(bool(VALUE.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def as_text(cells: pa.Array) -> pa.Array:
    return pc.fill_null(cells.cast(pa.string()), "")
