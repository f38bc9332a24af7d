"""Rows that stand for a period or an area: counts of trips, rounded times, and centroids."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from scenarios.demand.rows import DemandReading
from scenarios.demand.tables.clock import Clock
from scenarios.demand.tables.layout import ColumnRoles
from scenarios.demand.window import Window
from scenarios.files.names import plain_name
from scenarios.files.table import Batch
from scenarios.settings.inputs import DemandSettings
from scenarios.settings.trip_columns import EARLIEST, PERIOD_END, USUAL_NAMES
from scenarios.units import US_PER_S, to_us

ROUNDING_STEPS_S = (3600, 1800, 1200, 900, 600, 300, 120, 60)
ROUNDING_STEPS_DEGREES = (0.01, 0.001)
FEWEST_ROUNDED = 8
"""A handful of trips at round times or places is a test that someone typed."""


def rounding_step_us(clock: Clock, sample: Batch, wanted: DemandSettings) -> int:
    """The step to which the times were rounded, or 0. Unless the user says so, trips must also coincide."""

    def step_of(times_us: list[float]) -> int:
        steps_us = map(to_us, ROUNDING_STEPS_S)
        return next((step for step in steps_us if not np.mod(times_us, step).any()), 0)

    sampled_us = clock.read(sample).wall_us
    if wanted.spread is False or not step_of(sampled_us[np.isfinite(sampled_us)].tolist()):
        return 0
    trips_at: Counter[float] = Counter()
    for times in clock.all_times():
        trips_at.update(times.wall_us[np.isfinite(times.wall_us)].tolist())
    coincide = trips_at.total() >= max(FEWEST_ROUNDED, 2 * len(trips_at))
    return step_of(list(trips_at)) if len(trips_at) > 1 and (coincide or wanted.spread) else 0


def period_us(layout: ColumnRoles, clock: Clock, window: Window, step_us: int, wanted: DemandSettings) -> int:
    """The period of each row that gives no end of its own. It is 0 for trips that keep their times."""
    if "count" not in layout.columns:
        if wanted.spread is None and _may_be_meant(layout, clock):
            step_us = 0
        return to_us(wanted.period_s) if wanted.period_s and (step_us or wanted.spread) else step_us
    if wanted.period_s is not None:
        return to_us(wanted.period_s)
    times_us = np.unique(np.concatenate([np.unique(window.since_start_us(t)) for t in clock.all_times()]))
    times_us = times_us[np.isfinite(times_us)]
    to_the_end_us = window.duration_us - times_us[0] if len(times_us) else 0
    longest_us = to_us(3600) if clock.unit == "h" else math.inf
    return int(min(np.diff(times_us).min() if len(times_us) > 1 else max(to_the_end_us, 0), longest_us))


def _may_be_meant(layout: ColumnRoles, clock: Clock) -> bool:
    """People book for round times, and an experiment in seconds may release its requests in batches."""
    is_booking = plain_name(layout.names.get("time", "")) in USUAL_NAMES[EARLIEST]
    return is_booking or (clock.unit == "s" and not _places_are_named(layout, "centroid"))


def _places_are_named(layout: ColumnRoles, *words: str) -> bool:
    return any(word in name.lower() for name in layout.names.values() for word in words)


def period_warnings(
    layout: ColumnRoles, reading: DemandReading, step_us: int, period_us: int, wanted: DemandSettings
) -> Iterator[str]:
    names, path, period = layout.names, reading.path, _spell(period_us)
    if "count" in names:
        within = f"the {period} from its '{names['time']}'" if "time" in names else f"the first {period}"
        within = f"its period, up to '{names[PERIOD_END]}'" if PERIOD_END in names else within
        rounded = ", with fractions rounded at random" * any(row.trips % 1 for row in reading.rows)
        reading.facts["times"] = f"at random within {within}"
        if wanted.period_s and "count" in wanted.columns:
            return  # The user has said both.
        yield (
            f"{path.name}: '{names['count']}' is read as the number of trips in each row{rounded}, and their "
            f"times are drawn at random within {within}; to change that, set demand.period_s, or "
            "demand.columns.count=none"
        )
    elif period_us:
        reading.facts["times"] = f"each moved to a random time in the {period} that follow"
        if wanted.spread is None:
            yield (
                f"{path.name}: '{names['time']}' is rounded to {_spell(step_us)}, so each trip gets a "
                f"random time in the {period} that follow; to keep the file's, set demand.spread=false"
            )
    elif step_us:
        yield (
            f"{path.name}: the times in '{names['time']}' are {_spell(step_us)} apart, and are taken as "
            "meant. If they were rounded, set demand.spread=true"
        )
    elif wanted.spread:
        yield f"{path.name}: the times show no rounding, so are kept; to spread them, set demand.period_s"


def settle_rounded_places(
    layout: ColumnRoles, reading: DemandReading, are_periods: bool, wanted: DemandSettings
) -> None:
    """Note in `reading` whether its points stand for areas, unless the user has said."""
    if reading.place_kind in ("edge", "node", "zone") or wanted.spread is not None:
        return
    points = {place for row in reading.rows for place in (row.origin, row.destination)}
    trips = sum(row.trips for row in reading.rows)
    are_heaped = len(points) <= trips / 2 and not _places_are_named(layout, "station", "stop")
    if are_heaped and len(points) >= FEWEST_ROUNDED and reading.place_kind != "x_y":
        degrees = np.array(list(points))
        steps = (
            step for step in ROUNDING_STEPS_DEGREES if np.allclose(degrees / step, np.rint(degrees / step), 0)
        )
        reading.spread_degrees = next(steps, 0)
    if reading.spread_degrees:
        found = f"rounded to {reading.spread_degrees:g} degrees"
    elif trips >= FEWEST_ROUNDED and (_places_are_named(layout, "centroid") or (are_heaped and are_periods)):
        reading.spread_m, found = wanted.spread_m, f"centroids, only {len(points):,} in all"
    if reading.spread_degrees or reading.spread_m:
        reading.warnings.append(
            f"{reading.path.name}: the places are {found}, so each is moved at random to a street nearby; to "
            "keep the file's, set demand.spread=false"
        )


def _spell(span_us: int) -> str:
    minutes, rest = divmod(span_us, 60 * US_PER_S)
    return f"{span_us / US_PER_S:g} s" if rest else f"{minutes} minute{'s' * (minutes != 1)}"
