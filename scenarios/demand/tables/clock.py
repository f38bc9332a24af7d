"""What the time column of a trip table means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError
from scenarios.files import timestamps
from scenarios.files.names import plain_name, words_of
from scenarios.files.numbers import NumberStyle
from scenarios.files.table import SAMPLE_CELLS, Batch, Table, as_text, is_blank
from scenarios.files.timestamps import HOURS_FROM_1, LATEST_US, S_PER_DAY, Floats, Times, counts_from_1
from scenarios.settings.inputs import DemandSettings, TimeUnit
from scenarios.units import US_PER_S, clock_text

Kind = Literal["dated", "of_day", "seconds"]

UNIT_S: dict[TimeUnit, float] = {
    "s": 1,
    "min": 60,
    "h": 3600,
    "unix_s": 1,
    "unix_ms": 0.001,
    "unix_us": 1e-6,
    "unix_ns": 1e-9,
    "spreadsheet": S_PER_DAY,
    "hhmm": 36,
    "hh.mm": 3600,
}
UNIT_WORDS: dict[TimeUnit, str] = {"s": "s sec secs", "min": "minute minutes", "h": "h hour hours"}
DIGITS_ONLY = re.compile(r"(19|20)\d\d(0\d|1[012])[0-3]\d[012]\d[0-5]\d([0-5]\d)?")
"""A date and time such as 202405140800, which is too small a number for Unix time in any unit."""
SPREADSHEET_DAYS_IN_1970 = 25_569
DAY_US = S_PER_DAY * US_PER_S
YEAR_S = 365 * S_PER_DAY


@dataclass
class Clock:
    """Reads the time column of a trip table."""

    table: Table
    columns: dict[str, int]
    """`time`, and `date` if the day is in a column of its own. With neither, every row is at second 0."""
    style: NumberStyle
    kind: Kind = "seconds"
    unit: TimeUnit | None = None
    """Set when times are plain numbers."""
    date_order: str | None = None
    has_offsets: bool = False
    next_day_before_us: float = 0
    """A time of day before this one is after midnight."""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, table: Table, columns: dict[str, int], sample: Batch, style: NumberStyle, wanted: DemandSettings
    ) -> "Clock":
        if "time" not in columns:
            return cls(table, {}, style)
        clock = cls(table, {"time": columns["time"]}, style, date_order=wanted.date_order)
        written = as_text(sample.columns["time"]).to_pylist()
        texts = [text for text in written if not is_blank(text)][:SAMPLE_CELLS]
        are_dates = not wanted.time_unit and 2 * sum(bool(DIGITS_ONLY.fullmatch(t)) for t in texts) > len(
            texts
        )
        numbers = np.array([np.nan if are_dates else style.read(text, "time") for text in texts])
        dates = timestamps.date_texts(pa.array(texts, pa.string())).to_pylist()
        name = plain_name(table.header[columns["time"]])
        if 2 * np.isfinite(numbers).sum() >= len(texts) or (name == "times" and ":" not in "".join(texts)):
            clock.unit = wanted.time_unit or clock._evident_unit(numbers[np.isfinite(numbers)])
            clock.kind = "dated" if clock.unit.startswith(("unix", "spreadsheet")) else "seconds"
            if clock.unit.startswith("hh") or (clock.unit == "h" and "hour" in name):
                clock.kind = "dated" if "date" in columns else "of_day"
                if "date" in columns:
                    clock.columns["date"] = columns["date"]
                    clock._settle_date_order(sample)
        elif 2 * dates.count("") > len(dates) and "date" not in columns:
            clock.kind = "of_day"
        else:
            clock.kind = "dated"
            if 2 * dates.count("") > len(dates):
                clock.columns["date"] = columns["date"]
            elif texts == dates and np.isfinite(timestamps.read_dated(pa.array(texts), "dmy").wall_us).any():
                raise InputError(
                    f"{table.path}: '{table.header[columns['time']]}' has dates but no time of day; "
                    "name the column that has it with --set demand.columns.time=NAME"
                )
            clock._settle_date_order(sample)
        if clock.unit == "h" and clock.kind != "seconds":
            clock._refuse_hours_from_1()
        offsets_us = clock.read(sample).offset_us
        offsets = len(np.unique(offsets_us[np.isfinite(offsets_us)]))
        clock.has_offsets = offsets > 0
        if offsets > 2:
            clock.warnings.append(
                f"{table.path.name}: the times are read as in {offsets} time zones; if 08:00-09:00 is a "
                "period, not an offset, give its start and its end a column each"
            )
        return clock

    def read(self, batch: Batch) -> Times:
        if not self.columns:
            return Times.naive(np.zeros(len(batch.lines)))
        cells, dates = batch.columns["time"], batch.columns["date"] if "date" in self.columns else None
        if self.unit is not None:
            times = self._from_numbers(self._numbers(cells), self.unit)
            if dates is not None:
                days_us = timestamps.read_dated(timestamps.date_texts(dates), self.date_order).wall_us
                return Times.naive(days_us + times.wall_us)
        elif self.kind == "of_day":
            times = timestamps.read_time_of_day(cells)
        else:
            return timestamps.read_dated(cells, self.date_order, dates)
        if self.next_day_before_us:
            return Times.naive(times.wall_us + DAY_US * (times.wall_us < self.next_day_before_us))
        return times

    def all_times(self) -> Iterator[Times]:
        return map(self.read, self.table.batches(self.columns, verb="Scanning"))

    def spell(self, wall_us: float) -> str:
        if self.kind == "dated":
            return timestamps.spell_dated(wall_us)
        if self.kind == "seconds":
            return f"{wall_us / US_PER_S:.10g} s"
        return clock_text(wall_us / US_PER_S)

    def _numbers(self, cells: pa.Array) -> Floats:
        in_doubt = pa.types.is_string(cells.type) and (
            self.style.decimal == ","
            or (self.style.decimal is None and pc.any(pc.match_substring_regex(cells, r"\.\d{3}$")).as_py())
        )
        if not in_doubt:
            try:
                return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
            except pa.ArrowInvalid:
                pass  # Some cell is not a plain number.
        return timestamps.each_distinct(as_text(cells), lambda text: self.style.read(text, "time"))

    @staticmethod
    def _from_numbers(numbers: Floats, unit: TimeUnit) -> Times:
        numbers = np.where(np.abs(numbers) < LATEST_US / US_PER_S / UNIT_S[unit], numbers, np.nan)
        if unit == "spreadsheet":  # Its fractions of a day are rounded, so only whole seconds are meant.
            return Times.naive(np.round((numbers - SPREADSHEET_DAYS_IN_1970) * S_PER_DAY) * US_PER_S)
        if unit.startswith("hh"):
            hours, minutes = np.divmod(np.round(numbers * (100 if unit == "hh.mm" else 1), 6), 100)
            is_time = (hours >= 0) & (hours < timestamps.LATEST_HOUR) & (minutes < 60) & (minutes % 1 == 0)
            return Times.naive(np.where(is_time, (hours * 60 + minutes) * 60 * US_PER_S, np.nan))
        wall_us = np.round(numbers * (UNIT_S[unit] * US_PER_S))
        return Times(wall_us, np.zeros(len(wall_us))) if unit.startswith("unix") else Times.naive(wall_us)

    def _evident_unit(self, numbers: Floats) -> TimeUnit:
        name = self.table.header[self.columns["time"]]
        typical = float(np.median(numbers)) if len(numbers) else 0
        unit: TimeUnit
        for unit in ("unix_s", "unix_ms", "unix_us", "unix_ns"):
            if 10 * YEAR_S < typical * UNIT_S[unit] < 130 * YEAR_S:
                self.warnings.append(
                    f"{self.table.path.name}: '{name}' is read as Unix time, so demand.start is in UTC "
                    "unless it has an offset; to change that, set demand.time_unit"
                )
                return unit
        # FleetPy's rq_time is in seconds, and so is HIVE's departure_time.
        is_hives = {"request_id", "o_lat", "departure_time", "passengers"} <= {*self.table.header}
        if plain_name(name).endswith(("times", "seconds", "rqtime")) or is_hives or not len(numbers):
            return "s"
        for unit, words in UNIT_WORDS.items():
            if set(words_of(name)[-1:]) & set(words.split()):
                return unit
        raise InputError(
            f"{self.table.path}: '{name}' holds plain numbers such as {typical:.10g}, which may be seconds, "
            f"minutes or a spreadsheet's days; set demand.time_unit to one of {', '.join(UNIT_S)}"
        )

    def _refuse_hours_from_1(self) -> None:
        batches = self.table.batches(self.columns, verb="Scanning")
        if counts_from_1(
            {hour for batch in batches for hour in np.unique(self._numbers(batch.columns["time"]))}
        ):
            raise InputError(f"{self.table.path}: '{self.table.header[self.columns['time']]}' {HOURS_FROM_1}")

    def _settle_date_order(self, sample: Batch) -> None:
        column = "date" if "date" in self.columns else "time"

        def orders_in(batch: Batch) -> dict[str, set[str]]:
            dates = timestamps.date_texts(batch.columns[column]).unique().to_pylist()
            return {date: orders for date in dates if (orders := timestamps.possible_orders(date))}

        dates = timestamps.date_texts(sample.columns[column]).unique().to_pylist()
        if self.date_order or not any(map(timestamps.YEAR_LAST.fullmatch, dates)):
            return
        unclear = None
        for batch in self.table.batches(self.columns, verb="Scanning"):
            found = orders_in(batch)
            unclear = unclear or next(iter(found), None)
            proof = {min(orders): date for date, orders in found.items() if len(orders) == 1}
            if len(proof) == 2:
                raise InputError(
                    f"{self.table.path} mixes day-first dates ({proof['dmy']}) with month-first ones "
                    f"({proof['mdy']}); mend it, or set demand.date_order to dmy or mdy"
                )
            for self.date_order, date in proof.items():
                first = "day" if self.date_order == "dmy" else "month"
                self.warnings.append(
                    f"{self.table.path.name}: dates are read with the {first} first, as {date} shows; "
                    "to change that, set demand.date_order"
                )
                return
        if unclear:
            raise InputError(
                f"{self.table.path}: the date {unclear} may have the day or the month first; "
                "set demand.date_order to dmy or mdy"
            )
