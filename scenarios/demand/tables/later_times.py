"""A second column of times, on the clock of the first: earliest pickups, or the ends of periods."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from scenarios.demand.tables.clock import DAY_US, UNIT_S, Clock
from scenarios.demand.window import Window
from scenarios.errors import InputError
from scenarios.files import timestamps
from scenarios.files.skips import Skips
from scenarios.files.table import Batch, as_text, is_blank
from scenarios.files.timestamps import Floats, Times
from scenarios.settings.trip_columns import EARLIEST, EARLIEST_DATE

_BACKWARDS = "earliest pickups"


@dataclass
class LaterTimes:
    """Reads one such column, if the table has it."""

    clock: Clock
    window: Window
    role: str
    position: int | None
    """Of the column, if the table has it."""
    _doubts: Skips = field(init=False)

    def __post_init__(self) -> None:
        self._doubts = Skips(self.clock.table.row_word)
        if self.position is None or self.clock.unit is None or UNIT_S[self.clock.unit] == 1:
            return
        table = self.clock.table
        name, time_name = table.header[self.position], table.header[self.clock.columns["time"]]
        if name.lower().endswith("_s") and not time_name.lower().endswith("_s"):
            raise InputError(
                f"{table.path}: '{name}' is named as seconds, but '{time_name}' is read as "
                f"{self.clock.unit}; give both in one unit, and name the column {self.role}"
            )

    def read(self, batch: Batch, asked_us: Floats) -> Floats:
        """Since the window's start, like `asked_us`, which stands in for an empty cell. NaN if unreadable."""
        if self.position is None:
            return asked_us
        clock, texts = self.clock, as_text(batch.columns[self.role])
        empty = (
            timestamps.each_distinct(
                texts, lambda text: is_blank(text) or not clock.style.read(text, self.role)
            )
            > 0
        )
        if clock.kind == "dated" and clock.unit is None:
            times, undated = self._on_its_day(batch, texts)
        else:
            times = clock.read(Batch(batch.lines, {**batch.columns, "time": texts}))
            undated = np.full(len(texts), clock.kind == "of_day" or "date" in clock.columns)
        earliest_us = self.window.since_start_us(times)
        earliest_us[undated & (earliest_us < asked_us - DAY_US / 2)] += DAY_US  # After midnight.
        if not clock.has_offsets:
            earliest_us[np.isfinite(times.offset_us)] = np.nan  # Nothing says which zone the request is in.
        return np.where(empty, asked_us, earliest_us)

    def note_backwards(self, lines: list[int]) -> None:
        self._doubts.add(_BACKWARDS, lines)

    @property
    def warnings(self) -> Iterator[str]:
        if self._doubts.counts and self.position is not None:
            table = self.clock.table
            yield (
                f"{table.path.name}: {self._doubts.summary()} come before their requests, which are taken "
                "as wanted at once; "
                f"'{table.header[self.position]}' should be a time on the clock of "
                f"'{table.header[self.clock.columns['time']]}', not a duration"
            )

    def _on_its_day(self, batch: Batch, texts: pa.Array) -> tuple[Times, NDArray[np.bool_]]:
        """A time of day alone is on its own date, or else the request's. Also says which cells had none."""
        asked = self.clock.read(batch)
        dated = timestamps.read_dated(texts, self.clock.date_order)
        of_day_us = timestamps.read_time_of_day(texts).wall_us
        undated = np.isfinite(of_day_us)
        wall_us = np.where(undated, asked.wall_us // DAY_US * DAY_US + of_day_us, dated.wall_us)
        if self.role == EARLIEST and EARLIEST_DATE in batch.columns:
            dates = as_text(batch.columns[EARLIEST_DATE])
            has_date = undated & (timestamps.each_distinct(dates, is_blank) == 0)
            on_date_us = timestamps.read_dated(texts, self.clock.date_order, dates).wall_us
            wall_us, undated = np.where(has_date, on_date_us, wall_us), undated & ~has_date
        return Times(wall_us, np.where(np.isnan(dated.offset_us), asked.offset_us, dated.offset_us)), undated
