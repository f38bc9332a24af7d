"""The stretch of a trip file's time that a run takes."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.tables.clock import Clock
from scenarios.demand.tables.midnight import settle_midnight
from scenarios.errors import InputError
from scenarios.files import timestamps
from scenarios.files.skips import OUTSIDE_WINDOW
from scenarios.files.timestamps import S_PER_DAY, Floats, Times
from scenarios.units import US_PER_S, to_us

US_PER_MINUTE = 60 * US_PER_S
MINUTES_PER_DAY = S_PER_DAY // 60
STRAY_DAY_SHARE = 0.01
"""Real files hold a few trips dated years early. A day this much quieter than the busiest is no start."""


@dataclass(frozen=True)
class Window:
    """Where a run begins on its file's clock, and how long it takes requests."""

    start_us: float
    """On the file's own clock."""
    offset_us: float
    """How far that clock is ahead of UTC at the start. Rows with another offset are converted."""
    duration_us: int
    warnings: tuple[str, ...] = ()
    clock_change: tuple[float, float] = (math.inf, 0)
    """For times with no offset: the time from which the clocks have been put forward, and by how much."""

    def since_start_us(self, times: Times) -> Floats:
        from_us, forward_us = self.clock_change
        ahead_us = np.nan_to_num(times.offset_us - self.offset_us) + forward_us * (times.wall_us >= from_us)
        return np.asarray(times.wall_us - ahead_us - self.start_us)

    def takes(self, asked_us: Floats, earliest_us: Floats, period_us: Floats) -> NDArray[np.bool_]:
        """The trips asked for within it, and those booked before it for a pickup within it."""
        first_us = np.where(asked_us < 0, earliest_us, asked_us)
        reaches_in = (period_us > 0) & (first_us + period_us > 0)
        return np.asarray(((first_us >= 0) | reaches_in) & (first_us < self.duration_us))


def rows_within(reading: DemandReading, rows: Iterable[Row], start_us: int, duration_us: int) -> list[Row]:
    """The rows that the window takes, with times from its start. The rest are counted as skipped."""
    taken = []
    for row in rows:
        asked_us, earliest_us = row.time_us - start_us, max(row.earliest_us, row.time_us) - start_us
        if 0 <= (earliest_us if asked_us < 0 else asked_us) < duration_us:
            time_us = max(asked_us, 0)
            taken.append(row._replace(time_us=time_us, earliest_us=earliest_us * (earliest_us > time_us)))
        else:
            reading.skips.add(OUTSIDE_WINDOW, [row.line])
    return taken


def take_window(reading: DemandReading, start_us: int, duration_us: int) -> None:
    """Keep the rows of a file of persons that lie in the window, and note its span."""
    rows = reading.rows
    reading.rows_read = len(rows) + reading.skips.counts.total()
    reading.rows, reading.start_s = rows_within(reading, rows, start_us, duration_us), start_us / US_PER_S
    times_us = [row.time_us for row in rows] or [0]
    spans_us = {"window": (start_us, start_us + duration_us), "covers": (min(times_us), max(times_us))}
    for name, (from_us, until_us) in spans_us.items():
        reading.facts[name] = f"{from_us / US_PER_S:.10g} s to {until_us / US_PER_S:.10g} s"


def choose_window(clock: Clock, start: str | None, duration_s: float) -> Window:
    duration_us = to_us(duration_s)
    if clock.kind == "of_day":
        settle_midnight(clock, None if start is None else undated_start_us(start), duration_us)
    if clock.kind == "seconds" or (clock.kind == "of_day" and start is not None):
        return Window(undated_start_us(start), 0, duration_us)
    offset_us, chosen = math.nan, start is None
    if start is None:
        start_us = first_trips_us(clock)
        if clock.has_offsets:
            start_us, offset_us = _first_instant(clock, start_us)
    elif not math.isnan(of_day_us := timestamps.read_time_of_day(pa.array([start])).wall_us[0]):
        day_us = S_PER_DAY * US_PER_S
        start_us, chosen = first_trips_us(clock) // day_us * day_us + of_day_us, True
    else:
        start_us, offset_us = _dated_start(clock, start)
    if clock.has_offsets and math.isnan(offset_us):
        offset_us = _offset_near(clock, start_us)
    why = "where its trips begin" if start is None else "on its first day"
    warning = (
        f"{clock.table.path.name}: second 0 is {clock.spell(start_us)}, {why}; "
        "to change that, set demand.start"
    )
    return Window(start_us, offset_us, duration_us, (warning,) if chosen else ())


def undated_start_us(start: str | None) -> float:
    """Read `demand.start` for a file that counts seconds, or gives only the time of day."""
    if start is None:
        return 0
    try:
        start_us = float(start) * US_PER_S
    except ValueError:
        start_us = timestamps.read_time_of_day(pa.array([start])).wall_us[0]
    if not math.isfinite(start_us):
        raise InputError(
            f"demand.start = {start!r}: this file's times have no dates, so give seconds or a time like 08:00"
        )
    return round(start_us)


def first_trips_us(clock: Clock) -> float:
    """The whole minute in which the file's trips begin."""
    trips_on: Counter[float] = Counter()
    first_minute_on: dict[float, float] = {}
    for times in clock.all_times():
        minutes = np.sort(times.wall_us[np.isfinite(times.wall_us)] // US_PER_MINUTE)
        days = np.unique(minutes // MINUTES_PER_DAY, return_index=True, return_counts=True)
        for day, first, count in zip(*(part.tolist() for part in days), strict=True):
            trips_on[day] += count
            first_minute_on[day] = min(minutes[first], first_minute_on.get(day, math.inf))
    fewest = STRAY_DAY_SHARE * max(trips_on.values(), default=0) * (not clock.next_day_before_us)
    minutes_of_real_days = (first_minute_on[day] for day, count in trips_on.items() if count >= fewest)
    return float(min(minutes_of_real_days, default=0)) * US_PER_MINUTE


def _dated_start(clock: Clock, start: str) -> tuple[float, float]:
    read = timestamps.read_dated(pa.array([start]), clock.date_order)
    start_us, offset_us = float(read.wall_us[0]), float(read.offset_us[0])
    if math.isnan(start_us):
        raise InputError(f"demand.start = {start!r}: it should be a date and time like '2013-03-01 08:00'")
    if not (math.isnan(offset_us) or clock.has_offsets):
        raise InputError(
            f"demand.start = {start!r}: the times in {clock.table.path} have no time zone, so leave it out"
        )
    return start_us, offset_us


def _first_instant(clock: Clock, from_us: float) -> tuple[float, float]:
    """Its minute and offset. When the clocks go back, it is not the time that reads lowest."""
    first = (math.inf, from_us, math.nan)
    for times in clock.all_times():
        instants_us = np.where(times.wall_us >= from_us, times.wall_us - times.offset_us, np.nan)
        if np.isnan(times.offset_us[times.wall_us >= from_us]).any():
            return from_us, math.nan
        if np.isfinite(instants_us).any():
            at = np.nanargmin(instants_us)
            first = min(first, (instants_us[at], times.wall_us[at], times.offset_us[at]))
    return float(first[1] // US_PER_MINUTE * US_PER_MINUTE), float(first[2])


def _offset_near(clock: Clock, wall_us: float) -> float:
    """A file that spans a change to summer time has two offsets, and the start has that of its neighbours."""
    nearest = (math.inf, 0.0)
    for times in clock.all_times():
        gaps_us = np.where(np.isnan(times.offset_us), np.nan, np.abs(times.wall_us - wall_us))
        if np.isfinite(gaps_us).any():
            at = np.nanargmin(gaps_us)
            nearest = min(nearest, (gaps_us[at], times.offset_us[at]))
    return float(nearest[1])
