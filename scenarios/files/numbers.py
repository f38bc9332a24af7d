"""Numbers as spreadsheets in any country write them."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.errors import InputError

PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are each a thousand in some countries, and a little over one in others."""
GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
MILLIONS = re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3}){2,}")
DEGREES = re.compile(r"(?i)(lon|lng|lat|itude)$")


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes its numbers."""

    path: Path
    decimal: str | None
    """The file's decimal mark, where the user or the file's own numbers settle it."""
    separator: str = ""
    may_group: Mapping[str, bool] = field(default_factory=dict)
    """The columns in which 1.200 may be a thousand, and whether the file's other numbers hint so."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each column, where the caller knows it by another."""
    warnings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, path: Path, columns: Mapping[str, Collection[str]], decimal: str | None, separator: str = ""
    ) -> "NumberStyle":
        """`columns` has some cells of each column that holds numbers."""
        marks: set[str] = set()
        if decimal is None:
            # Degrees are never in the thousands, so in them even 52.434 shows the decimal mark.
            in_degrees = {name for name in columns if DEGREES.search(name)}
            telling = {
                c for n in columns for c in columns[n] if n in in_degrees or not EITHER_WAY.fullmatch(c)
            }
            numbers = (cell for cell in telling if PLAIN.fullmatch(cell.replace(",", ".")))
            marks = {mark for cell in numbers for mark in ".," if mark in cell}
            marks |= {"," for cell in telling if MILLIONS.fullmatch(cell)}
            decimal = min(marks) if len(marks) == 1 else None
        digits = {
            name: {len(c) for c in cells if c.isdecimal() and c != "0"} for name, cells in columns.items()
        }
        may_group = {name: bool(n) for name, n in digits.items() if separator and max(n, default=0) < 4}
        return cls(path, decimal, separator, dict.fromkeys(columns, True) if len(marks) > 1 else may_group)

    def read(self, text: str, role: str = "", *, below_1000: bool = False) -> float:
        """The value, or NaN if the text is no finite number. Degrees, for one, are `below_1000`."""
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if not below_1000 and EITHER_WAY.fullmatch(text):
            mark = text[-4]
            if self.decimal is None:
                self._doubt(text, role)
            return float(text.replace(mark, "." if mark == (self.decimal or ".") else ""))
        if PLAIN.fullmatch(pointed := text.replace(",", ".")):
            return value if math.isfinite(value := float(pointed)) else math.nan
        if grouped := GROUPED.fullmatch(text):
            return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
        return math.nan

    def _doubt(self, text: str, role: str) -> None:
        """Programs write 1.234 for a little over one, so a point is refused only on a hint of more."""
        where = f" in the column '{self.names.get(role, role)}'" if role else ""
        mark = "comma" if "," in text else "point"
        doubt = f"'{text}'{where} may have a decimal {mark} or a thousands separator"
        fix = 'set csv.decimal to "," or "."'
        beside_whole_numbers = self.may_group.get(role)
        if "," in text or (beside_whole_numbers and (self.separator == ";" or text.endswith("0"))):
            raise InputError(f"{self.path}: {doubt}; {fix}")
        if beside_whole_numbers or (role in self.may_group and self.separator != ","):
            self.warnings.setdefault(role, f"{self.path.name}: {doubt}, and is read with the first; {fix}")
