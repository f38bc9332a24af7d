"""Rows that stand for a period: counts of trips, and times that were rounded."""

import numpy as np

from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.window import rows_within
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.units import to_us

NO_TRIPS = "count of 0"


def spread_over_periods(reading: DemandReading, settings: Settings) -> None:
    """Turn each such row into its trips, at random times. A count of 2.3 is 3 with a chance of 0.3."""
    rows = reading.rows
    if not any(row.period_us or row.trips != 1 for row in rows):
        return
    rng = array_stream(settings.seed, "periods")
    reading.require_within_limit(int(min(sum(row.trips for row in rows), 1e18)))
    counts = np.floor([row.trips for row in rows] + rng.random(len(rows))).astype(int).tolist()
    are_counts = any(row.trips != 1 for row in rows)
    made: list[Row] = []
    for row, count in zip(rows, counts, strict=True):
        reading.skips.add(NO_TRIPS, [row.line] * (not count))
        reading.copies += max(count - 1, 0)
        for number, draw in enumerate(sorted(rng.random(count).tolist()), start=1):
            later_us = int(draw * row.period_us) // 1000 * 1000
            name = f"{row.id}.{number}" if row.id and are_counts else row.id
            made.append(
                row._replace(id=name, time_us=row.time_us + later_us, earliest_us=row.earliest_us + later_us)
            )
    reading.rows = sorted(rows_within(reading, made, 0, to_us(settings.duration_s)), key=Row.order)
