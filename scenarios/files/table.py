"""A table in a file, read a batch at a time so that its size does not matter."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

HeaderScore = Callable[[list[str]], int]
"""How many of a row's cells are column names that the caller knows."""


@dataclass(frozen=True)
class Batch:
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


class Table(Protocol):
    path: Path
    header: list[str]
    row_word: str
    """What `Batch.lines` counts: "line" or "row"."""
    warnings: list[str]

    def batches(
        self, columns: Mapping[str, int], optional: Collection[str] = (), verb: str | None = None
    ) -> Iterator[Batch]:
        """The columns at these positions, under these names. `verb` labels a progress bar."""


def as_text(cells: pa.Array) -> pa.Array:
    return pc.fill_null(cells.cast(pa.string()), "")
