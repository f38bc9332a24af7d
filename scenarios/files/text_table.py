"""Comma, semicolon, tab or bar separated text, with the true line number of every row."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.files.opening import encoding_of, head_bytes, open_bytes
from scenarios.files.progress import reading_bar
from scenarios.files.table import HEADER_WITHIN_LINES, PADDING, Batch, HeaderScore, IsData, Table
from scenarios.limits import HARMLESS_BYTES, MOST_ROWS, MOST_TABLE_BYTES

SEPARATORS = ",;\t|"
BATCH_CHARACTERS = 4_000_000
LONGEST_LINE = 1_000_000
MOST_LINES_IN_ROW = 50


class TextTable(Table):
    """A table of text. Arrow's CSV reader would neither take rows of several widths nor give lines."""

    row_word = "line"

    def __init__(self, path: Path, score: HeaderScore, is_data: IsData, encoding: str | None) -> None:
        super().__init__(path)
        if path.stat().st_size > MOST_TABLE_BYTES:
            raise InputError(f"{path} is over the limit of {MOST_TABLE_BYTES / 1e9:g} GB; split it by date")
        head = head_bytes(path, HARMLESS_BYTES // 2)
        self._encoding = encoding_of(head, encoding)
        top = head[:LONGEST_LINE].decode(self._encoding, "replace")
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", top)) > len(top) / 50:
            raise InputError(f"{path} is not a table of text; give a CSV file")
        if self._encoding == "cp1252" and not encoding:
            self.warnings.append(
                f"{path.name} is not UTF-8, so it is read as Windows-1252; if ids look wrong, set "
                "csv.encoding"
            )
        lines = re.split(r"\r\n?|\n", top, maxsplit=HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]
        readings = {
            (number, separator): [cell.strip(PADDING) for cell in _next_row([line], separator)[0]]
            for number, line in enumerate(lines, start=1)
            for separator in SEPARATORS
            if line.strip(PADDING + SEPARATORS)
        }
        self._header_line, self.separator = self._choose_header(readings, score, is_data)

    def batches(
        self, columns: Mapping[str, int], optional: Collection[str] = (), verb: str | None = None
    ) -> Iterator[Batch]:
        # A short row may be cut off or shifted, so only optional columns may be missing from its end.
        may_lack = {columns[name] for name in optional if name in columns}
        needed = [at for at, name in enumerate(self.header) if name and at not in may_lack]
        with open_bytes(self.path) as content, reading_bar(self.path, verb) as show:
            stream = io.TextIOWrapper(content, self._encoding, "replace")
            line = 1 + sum(1 for _ in islice(stream, self._header_line * self.has_header))
            while text := self._read_whole_rows(stream):
                texts = pc.split_pattern(pa.array([text.removesuffix("\n")]), "\n").flatten()
                lines = np.arange(line, line := line + len(texts))
                if line > MOST_ROWS:
                    raise InputError(f"{self.path} is over the limit of {MOST_ROWS:,} rows; split it by date")
                has_quotes = '"' in text
                rows = (
                    self._unquoted(texts.to_pylist())
                    if has_quotes
                    else pc.split_pattern(texts, self.separator)
                )
                filled = np.asarray(pc.utf8_length(pc.utf8_trim(texts, PADDING + self.separator + '"`'))) > 0
                yield self._batch(rows, lines, filled, columns, max(needed, default=0) + 1)
                show(content.raw.share_read)

    def _read_whole_rows(self, stream: IO[str]) -> str:
        parts = [stream.read(BATCH_CHARACTERS), stream.readline(LONGEST_LINE)]
        if len(parts[1]) == LONGEST_LINE:
            raise InputError(f"{self.path} has a line of over {LONGEST_LINE:,} characters; give a CSV file")
        while sum(part.count('"') for part in parts) % 2 and len(parts) <= MOST_LINES_IN_ROW:
            parts.append(stream.readline(LONGEST_LINE))
        return "".join(parts)

    def _unquoted(self, texts: list[str]) -> pa.Array:
        """The cells of the row that begins on each line: none within a row, and null at a stray quote."""
        rows: list[list[str] | None] = []
        while (at := len(rows)) < len(texts):
            cells, used = _next_row(texts[at : at + MOST_LINES_IN_ROW], self.separator)
            spanned, width = texts[at : at + used], len(self.header)
            is_stray = used > 1 and (
                "".join(spanned).count('"') % 2
                or len(cells) != width
                or sum(text.count(self.separator) >= width - 1 for text in spanned) > 1
            )
            rows += [None] if is_stray else [cells, *[[]] * (used - 1)]
        return pa.array(rows, pa.list_(pa.string()))

    def _batch(
        self,
        rows: pa.Array,
        lines: NDArray[np.int64],
        filled: NDArray[np.bool_],
        columns: Mapping[str, int],
        fewest: int,
    ) -> Batch:
        cells, offsets = rows.values, np.asarray(rows.offsets)
        first, width = offsets[:-1], np.diff(offsets)
        filled &= width > 0
        overlong = np.zeros(len(lines), np.bool_)
        if width.max(initial=0) > len(self.header):  # Some TLC files end each row with empty extra fields.
            written = np.cumsum(np.asarray(pc.utf8_length(pc.utf8_trim(cells, PADDING))) > 0)
            last_named = first + np.minimum(width, len(self.header)) - 1
            overlong = filled & (written[first + width - 1] > written[last_named])
        faults = {
            "unbalanced quotation marks": np.asarray(rows.is_null()),
            "fewer fields than the header": filled & (width < fewest),
            "more fields than the header": overlong,
        }
        whole = filled & (width >= fewest) & ~overlong

        def column(at: int) -> pa.Array:
            positions = pa.array(first[whole] + at, mask=width[whole] <= at)
            return pc.utf8_trim(pc.fill_null(cells.take(positions), ""), PADDING)

        broken = sorted((line, fault) for fault, has_it in faults.items() for line in lines[has_it].tolist())
        return Batch(lines[whole], {name: column(at) for name, at in columns.items()}, broken)


def _next_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Its cells, and how many of the lines it takes."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # A cell is too long.
        return next(reader), reader.line_num
    return [""], reader.line_num
