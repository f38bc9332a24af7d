"""One sheet of an Excel workbook (.xlsx), which is small enough to be read whole, once."""

import datetime
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import openpyxl
import pyarrow as pa

from scenarios.errors import InputError
from scenarios.files.names import plain_name
from scenarios.files.table import (
    HEADER_WITHIN_LINES,
    PADDING,
    Batch,
    HeaderScore,
    IsData,
    Table,
    numbered_header,
)
from scenarios.limits import HARMLESS_BYTES, MOST_PACKING, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS

EXCEL_ROWS = 1_048_576
MOST_PARTS = 2000
SAVE_AS_CSV = "save the sheet as CSV"
NumberedRow = tuple[int, list[str]]


class WorkbookTable(Table):
    def __init__(self, path: Path, score: HeaderScore, is_data: IsData, sheet: str | None) -> None:
        """With no `sheet`, it is the first one that has the row which `score` rates highest."""
        super().__init__(path)
        self._cells = self._characters = 0
        try:
            with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
                _require_harmless(path, file)
                book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
                self._rows = list(self._filled_rows(self._sheet(book.worksheets, score, sheet)))
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever a damaged part makes Python raise.
            raise InputError(f"the workbook {path} is damaged ({error!s:.100}); {SAVE_AS_CSV}") from None
        top = {(number, ""): cells for number, cells in self._rows[:HEADER_WITHIN_LINES]}
        header_row, _ = self._choose_header(top, score, is_data)
        width = max(len(cells) for _, cells in self._rows)
        if self.has_header:
            self._rows = [row for row in self._rows if row[0] > header_row]
            self.unused += ["cells to the right of the header"] * (width > len(self.header))
        else:
            self.header = numbered_header(width)

    def batches(
        self, columns: Mapping[str, int], optional: Collection[str] = (), verb: str | None = None
    ) -> Iterator[Batch]:
        def column(at: int) -> pa.Array:
            return pa.array([cells[at] if at < len(cells) else "" for _, cells in self._rows], pa.string())

        lines = np.array([number for number, _ in self._rows], np.int64)
        yield Batch(lines, {name: column(at) for name, at in columns.items()})

    def _sheet(self, sheets: list[Any], score: HeaderScore, wanted: str | None) -> Any:
        scores = {
            sheet: max(found)
            for sheet in sheets
            if (found := [score(cells) for _, cells in islice(self._filled_rows(sheet), HEADER_WITHIN_LINES)])
        }
        if not scores:
            raise InputError(f"{self.path} is empty; it needs a header and at least one row")
        named = [sheet for sheet in scores if wanted is None or plain_name(sheet.title) == plain_name(wanted)]
        if not named:
            titles = ", ".join(sheet.title for sheet in scores)
            raise InputError(f"demand.sheet: {self.path} has no sheet '{wanted}' with cells; it has {titles}")
        best = max(named, key=scores.__getitem__)
        self.unused += [f"the sheet '{sheet.title}'" for sheet in scores if sheet is not best]
        if alike := [sheet.title for sheet in named if sheet is not best and scores[sheet] == scores[best]]:
            self.warnings.append(
                f"{self.path.name}: only the sheet '{best.title}' is read, though '{alike[0]}' looks like "
                "it; to read another, put it first, or for trips set demand.sheet"
            )
        return best

    def _filled_rows(self, sheet: Any) -> Iterator[NumberedRow]:
        sheet.reset_dimensions()  # The size that a sheet states may be wrong, either way.
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells = [_text(value) for value in values]
            self._cells += len(cells) or 1
            self._characters += sum(map(len, cells))
            if (
                self._cells > MOST_WORKBOOK_CELLS
                or self._characters > MOST_WORKBOOK_BYTES
                or number > EXCEL_ROWS
            ):
                raise InputError(
                    f"{self.path} is over the limit of {EXCEL_ROWS:,} rows, {MOST_WORKBOOK_CELLS:,} cells or "
                    f"{MOST_WORKBOOK_BYTES / 1e6:g} MB of text; {SAVE_AS_CSV}"
                )
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells


def _text(value: object) -> str:
    """As the readers of text expect it, whatever format the cell is shown in."""
    match value:
        case None:
            return ""
        case float() if value.is_integer():
            return str(int(value))
        case datetime.datetime():
            return str(value).removesuffix(" 00:00:00")
        case datetime.timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).strip(PADDING)


def _require_harmless(path: Path, file: IO[bytes]) -> None:
    """A part cannot unpack to more than its stated size. Excel writes no DOCTYPE, where entities live."""
    archive = zipfile.ZipFile(file)
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    most = min(MOST_WORKBOOK_BYTES, max(MOST_PACKING * path.stat().st_size, HARMLESS_BYTES // 8))
    if unpacked > most or len(parts) > MOST_PARTS:
        raise InputError(
            f"the workbook {path} unpacks to {unpacked / 1e6:,.0f} MB in {len(parts):,} parts. The limit is "
            f"{MOST_WORKBOOK_BYTES / 1e6:g} MB, {MOST_PACKING} times its size, and {MOST_PARTS:,} parts; "
            f"{SAVE_AS_CSV}"
        )
    for part in parts:
        if b"<!DOCTYPE" in archive.open(part).read(part.file_size).replace(b"\0", b""):  # In UTF-16 too.
            raise InputError(
                f"the workbook {path} declares XML entities or a DOCTYPE, which are not read; {SAVE_AS_CSV}"
            )
