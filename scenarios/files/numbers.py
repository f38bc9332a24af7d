"""Numbers as spreadsheets in any country write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from scenarios.errors import InputError

PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are each a thousand in some countries, and a little over one in others."""
GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
BLANKS = {"", "na", "n/a", "nan", "null", "none", "\\n", "-"}


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


@dataclass(frozen=True)
class NumberStyle:
    path: Path
    decimal: str | None
    """The file's decimal mark, where the user or the file's own numbers settle it."""

    @classmethod
    def of(cls, path: Path, cells: Iterable[str], decimal: str | None) -> "NumberStyle":
        if decimal is None:
            telling = {cell for cell in cells if not EITHER_WAY.fullmatch(cell)}
            numbers = (cell for cell in telling if PLAIN.fullmatch(cell.replace(",", ".")))
            marks = {mark for cell in numbers for mark in ".," if mark in cell}
            decimal = marks.pop() if len(marks) == 1 else None
        return cls(path, decimal)

    def read(self, text: str, *, below_1000: bool = False) -> float:
        """The value, or NaN if the text is no finite number. Degrees, for one, are `below_1000`."""
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if not below_1000 and EITHER_WAY.fullmatch(text):
            mark = text[-4]
            if self.decimal is None and mark == ",":
                raise InputError(
                    f"{self.path}: '{text}' may have a decimal comma or a thousands separator; "
                    'set csv.decimal to "," or "."'
                )
            return float(text.replace(mark, "." if mark == (self.decimal or ".") else ""))
        if PLAIN.fullmatch(pointed := text.replace(",", ".")):
            return value if math.isfinite(value := float(pointed)) else math.nan
        if grouped := GROUPED.fullmatch(text):
            return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
        return math.nan
