"""The one reader of taxis, stations, stops, nodes, edges and their times, from a table or from XML.

Each kind of file lists its columns, with the names and units that other tools give them. So a new spelling is
one more word in that list.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import BadRowError, InputError
from scenarios.files.names import plain_name
from scenarios.files.numbers import NumberStyle
from scenarios.files.table import VALUE, IsData, are_mostly_numbers, as_text, holds_values, is_blank
from scenarios.files.tables import open_table
from scenarios.files.timestamps import Floats, clock_seconds
from scenarios.files.unused import MOST_NAMES, listed
from scenarios.limits import MOST_GRAPH_BYTES, MOST_MAP_CELLS

Units = Mapping[str, float]
"""From the endings that a column's name may have, to what one of that unit is in the product's own."""
METRES = {"m meters metres": 1, "km": 1000, "mi miles": 1609.344, "ft feet": 0.3048}
SECONDS = {"s sec secs seconds": 1, "min mins minutes": 60, "h hr hours": 3600, "ms": 0.001}
METRES_PER_S = {"ms mps": 1, "kph kmh kmph": 1 / 3.6, "mph": 0.44704}
WITH_UNIT = re.compile(r"(.*\d) ?([A-Za-z/%]+)")
T = TypeVar("T")
TRUE = {"true", "1", "1.0", "yes", "y", "t", "wahr", "vrai", "ja"}
FALSE = {"false", "0", "0.0", "no", "n", "f", "falsch", "faux", "nein"}
TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}


@dataclass(frozen=True)
class Column:
    """The plain names that one role's column may have, with spaces between them. `_` is no word."""

    names: str
    """If a file has two of these, they must agree."""
    others: str = ""
    """The first of these is taken if the file has none of `names`."""
    units: Units = field(default_factory=dict)
    vague: str = ""
    """As `others`, but these could be in several units, so need an ending that says which."""
    limits: tuple[float, float] | None = None
    """For a column of numbers, the least and the most."""

    @cached_property
    def endings(self) -> dict[str, float]:
        return {ending: factor for endings, factor in self.units.items() for ending in endings.split()}

    @cached_property
    def spellings(self) -> dict[str, float]:
        """Every name from the likeliest down, with its unit. That is NaN where the name leaves it open."""
        plain = {"": 1.0} | self.endings
        stems = [(stem, plain) for stem in f"{self.names} {self.others}".split()]
        stems += [(stem, units) for units in (self.endings, {"": math.nan}) for stem in self.vague.split()]
        spelt = [(stem.strip("_") + end, unit) for stem, units in stems for end, unit in units.items()]
        spelt = [(name, unit) for name, unit in spelt if name]
        return dict(spelt) | dict(reversed(spelt))


@dataclass(frozen=True)
class RecordKind:
    """One kind of file: the setting that names it, what its rows are, and its columns by role."""

    setting: str
    things: str
    most_rows: int
    columns: Mapping[str, Column]
    advice: str = ""
    """What to give in place of an XML file that has none of them."""
    optional: Collection[str] = ()
    """The roles that may be missing from the end of a row."""

    @cached_property
    def known(self) -> set[str]:
        return {name for column in self.columns.values() for name in column.spellings}


class Records:
    """A file's rows, held whole and by column. A column counts as used once its role has been read."""

    def __init__(self, path: Path, kind: RecordKind) -> None:
        self.path, self.kind = path, kind
        self.header: list[str] = []
        self.cells: list[list[str]] = []
        self.lines: list[int] = []
        self.has_header, self.row_word, self.is_table = True, "line", False
        self.style = NumberStyle(path, ".")
        self.used: dict[str, int] = {}
        self.passed_over: dict[str, None] = {}
        """What the file holds beside its columns."""
        self._warnings: list[str] = []
        self._kept: dict[str, list[str] | None] = {}

    @classmethod
    def of_table(
        cls,
        path: Path,
        kind: RecordKind,
        encoding: str | None,
        decimal: str | None,
        is_data: IsData = holds_values,
        names: list[str] | None = None,
    ) -> "Records":
        """`is_data` tells a first row from a header in which no name is known. `names` replace the header."""
        records = cls(path, kind)
        if path.stat().st_size > MOST_GRAPH_BYTES:
            raise records.error(
                f"is over the limit of {MOST_GRAPH_BYTES / 1e9:g} GB; cut it to the study area"
            )
        table = open_table(
            path, lambda row: len(kind.known & set(map(plain_name, row))), encoding, None, is_data
        )
        if names and len(names) != len(table.header):
            raise records.error(
                f"has {len(table.header)} columns, and {len(names)} are named; name each, in order"
            )
        records.header, records.cells = names or table.header, [[] for _ in table.header]
        records.has_header, records.row_word, records.is_table = (
            table.has_header or bool(names),
            table.row_word,
            True,
        )
        records.passed_over, records._warnings = dict.fromkeys(table.unused), table.warnings
        optional = [str(at) for role in kind.optional for at in records._candidates(role)]
        for batch in table.batches({str(at): at for at in range(len(table.header))}, optional):
            for line, fault in batch.broken:
                raise records.refusal(line, fault)
            records.lines += batch.lines.tolist()
            records._require_within_limit(min(kind.most_rows, MOST_MAP_CELLS // len(table.header)))
            for column, cells in zip(records.cells, batch.columns.values(), strict=True):
                column += as_text(cells).to_pylist()
        if records.lines and plain_name(records.cells[0][-1]) in TOTALS:
            records._warnings.append(f"{path.name}: its last row holds totals, and is left out")
            records.keep(list(range(len(records.lines) - 1)))
        if not records.lines:
            raise records.error(f"has a header but no {kind.things}; add a row for each")
        # Ids such as `3.7` say nothing of the decimal mark.
        texts = {name for each in kind.columns.values() if not each.limits for name in each.spellings}
        measures = {
            name: set(cells)
            for name, cells in zip(records.header, records.cells, strict=True)
            if (plain := plain_name(name)) not in texts and (plain in kind.known or plain[-1:].isdecimal())
        }
        records.style = NumberStyle.of(path, measures, decimal, table.separator)
        return records

    def add(self, line: int, texts: Mapping[str, str]) -> None:
        """Add a row from XML. Of an attribute that has no role, only the name is kept."""
        for name, text in texts.items():
            if name not in self._kept and len(self._kept) < MOST_NAMES:
                self.header.append(name)
                self.cells.append([])
                self._kept[name] = self.cells[-1] if plain_name(name) in self.kind.known else None
            if (column := self._kept.get(name)) is not None:
                if len(column) < len(self.lines):
                    column += [""] * (len(self.lines) - len(column))
                column.append(text)
        self.lines.append(line)
        self._require_within_limit(self.kind.most_rows)

    def keep(self, rows: list[int]) -> None:
        """Drop every other row."""
        self.cells = [[cells[row] if row < len(cells) else "" for row in rows] for cells in self.cells]
        self.lines = [self.lines[row] for row in rows]

    def __contains__(self, role: str) -> bool:
        return bool(self._candidates(role))

    def unit_of(self, role: str) -> float:
        """NaN if the file has no such column, or its name leaves the unit open."""
        return self.kind.columns[role].spellings.get(plain_name(self.name_of(role)), math.nan)

    def name_of(self, role: str) -> str:
        return self.header[self._candidates(role)[0]] if role in self else ""

    def texts(self, role: str) -> list[str]:
        """The cells of a role's column, which are all empty if the file has none."""
        if not (found := self._candidates(role)):
            return [""] * len(self.lines)
        if role not in self.used:
            self._require_agreement(role, *found)
            self.used[role] = found[0]
        return self._padded(found[0])

    def ids(self, role: str) -> list[str]:
        """A table that once had a gap in its ids writes them like `12.0`."""
        ids = [unicodedata.normalize("NFC", text) for text in self.texts(role)]
        are_floats = self.is_table and all(text.endswith(".0") and text[:-2].isdecimal() for text in ids)
        return [text[:-2] for text in ids] if are_floats else ids

    @property
    def blanks(self) -> Floats:
        return np.full(len(self.lines), np.nan)

    def holds_numbers(self, role: str) -> bool:
        return role in self and are_mostly_numbers(self._padded(self._candidates(role)[0]))

    def numbers(self, role: str, whole: bool = False, words: Mapping[str, float] = {}) -> Floats:
        """In the product's own unit, with NaN for a blank. `words` are texts that stand for numbers."""
        if not any(self.texts(role)):
            return self.blanks
        return self.numbers_at(self.used[role], self.kind.columns[role], whole, words)

    def times_s(self, role: str, like: str = "") -> tuple[Floats, NDArray[np.bool_]]:
        """Times of day or numbers, and which rows have the first. `like` has the unit, if this has none."""
        if not any(texts := self.texts(role)):
            return self.blanks, np.zeros(len(self.lines), np.bool_)
        column, distinct = self.kind.columns[role], list(set(texts))
        clocks_s = {
            text.lower(): s for text, s in zip(distinct, clock_seconds(distinct), strict=True) if s >= 0
        }
        unit = self.unit_of(like) if like and math.isnan(self.unit_of(role)) else None
        times_s = self.numbers_at(self.used[role], column, words=clocks_s, unit=unit)
        return times_s, np.array([text.lower() in clocks_s for text in texts])

    def answers(self, role: str) -> list[bool | None]:
        """For a column of yes and no. Any other text is None."""
        return self.each(
            self.texts(role), lambda text: text.lower() in TRUE if text.lower() in TRUE | FALSE else None
        )

    def filled(self, role: str) -> Floats:
        """As `numbers`, for a column that may have no blank."""
        for row in np.flatnonzero(np.isnan(values := self.numbers(role))):
            raise self.refusal(self.lines[row], f"'{self.name_of(role) or role}' is empty")
        return values

    def numbers_at(
        self,
        at: int,
        column: Column,
        whole: bool = False,
        words: Mapping[str, float] = {},
        unit: float | None = None,
    ) -> Floats:
        """A cell may name its own unit, as in `22 kW`."""
        name, (low, high) = self.header[at], column.limits or (-math.inf, math.inf)

        def value_of(text: str) -> float:
            if is_blank(text) or text.lower() in words:
                return words.get(text.lower(), math.nan)
            digits, factor = text, unit or column.spellings.get(plain_name(name), 1)
            if (found := WITH_UNIT.fullmatch(text)) and (
                ending := plain_name(found[2]) or "%"
            ) in column.endings:
                digits, factor = found[1], column.endings[ending]
            elif math.isnan(factor) and VALUE.fullmatch(text) and ":" not in text:
                names = (f"{name}_{endings.split()[0]}" for endings in column.units)
                raise self.error(
                    f"has a column '{name}' that does not say its unit; name it {' or '.join(names)}"
                )
            value = self.style.read(digits, name, below_1000=max(high, -low) / factor < 1000) * factor
            if math.isnan(value) or (whole and value % 1):
                raise BadRowError(f"bad {name}", f"{text[:40]!r} is not a {'whole ' * (value > 0)}number")
            if not low <= value <= high:
                raise BadRowError(
                    f"bad {name}", f"{text} is not between {low / factor:,.10g} and {high / factor:,.10g}"
                )
            return value

        return np.array(self.each(self._padded(at), value_of), float)

    def each(self, texts: list[str], read: Callable[[str], T]) -> list[T]:
        """What `read` makes of each row's text. Each distinct text is read once."""
        values = {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = read(text)
            except BadRowError as bad:
                raise self.refusal(self.lines[texts.index(text)], bad) from None
        return [values[text] for text in texts]

    @contextmanager
    def at_row(self, row: int) -> Iterator[None]:
        """Adds the file and the line to a fault that is found in this row."""
        try:
            yield
        except BadRowError as bad:
            raise self.refusal(self.lines[row], bad) from None

    @property
    def unused(self) -> list[str]:
        spare = (at for at, name in enumerate(self.header) if name and at not in self.used.values())
        return [*("column " * (not self.has_header) + self.header[at] for at in spare), *self.passed_over]

    @property
    def facts(self) -> dict[str, str]:
        """How the file was understood."""
        columns = listed([f"{role} = {self.header[at]}" for role, at in self.used.items()])
        return {"columns": columns} | ({"unused": listed(self.unused)} if self.unused else {})

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self.style.warnings.values()]

    @property
    def its_columns(self) -> str:
        return f"its columns are: {listed(self.header)}" if self.has_header else "it has no header"

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.kind.setting}: {self.path} {fault}")

    def refusal(self, line: int, fault: object) -> InputError:
        return InputError(
            f"{self.kind.setting}: {self.path}, {self.row_word} {line}: {fault}; mend or remove it"
        )

    def _candidates(self, role: str) -> list[int]:
        rank = {name: number for number, name in enumerate(self.kind.columns[role].spellings)}
        plain = {at: plain_name(name) for at, name in enumerate(self.header)}
        return sorted((at for at in plain if plain[at] in rank), key=lambda at: rank[plain[at]])

    def _padded(self, at: int) -> list[str]:
        return self.cells[at] + [""] * (len(self.lines) - len(self.cells[at]))

    def _require_agreement(self, role: str, best: int, *others: int) -> None:
        column = self.kind.columns[role]
        stems = [stem for stem in column.vague.split() if plain_name(self.header[best]).startswith(stem)]
        rivals = {*Column(column.names, units=column.units).spellings, plain_name(self.header[best])}
        rivals |= {stem + ending for stem in stems for ending in column.endings}
        for at in (at for at in others if plain_name(self.header[at]) in rivals):
            agree = self.cells[best] == self.cells[at]
            if column.limits and not agree:
                ours, theirs = self.numbers_at(best, column), self.numbers_at(at, column)
                agree = np.allclose(ours, theirs, 0.02, equal_nan=True)
            self.used[f"{role} again"] = at
            if not agree:
                raise self.error(
                    f"has '{self.header[best]}' and '{self.header[at]}', which mean the same; keep one"
                )

    def _require_within_limit(self, most: int) -> None:
        if len(self.lines) > most:
            raise self.error(f"is over the limit of {most:,} {self.kind.things}; remove some")
