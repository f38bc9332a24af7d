"""Fewer or more requests than a file has, with the same pattern in time and space."""

import dataclasses

import numpy as np

from scenarios.demand.trips import Trip
from scenarios.errors import InputError
from scenarios.files.progress import counting
from scenarios.limits import MOST_REQUESTS
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.units import to_us

COPY_SHIFT_S = 300


def wanted_count(available: int, settings: Settings) -> int:
    wanted = settings.demand
    if wanted.sample is not None and wanted.sample > available:
        raise InputError(
            f"demand.sample = {wanted.sample}: the window has only {available:,} usable trips; "
            "lower it, or add requests with demand.scale"
        )
    count = wanted.sample or round(available * wanted.scale)
    if not 1 <= count <= MOST_REQUESTS:
        raise InputError(
            f"demand.scale = {wanted.scale:g} turns {available:,} trips into {count:,}; "
            f"choose one that gives 1 to {MOST_REQUESTS:,}"
        )
    return count


def sampled(available: int, count: int, seed: int) -> set[int]:
    """Which trips to keep. A larger sample holds every smaller one."""
    return set(array_stream(seed, "sample").permutation(available)[:count].tolist())


def copies(trips: list[Trip], count: int, settings: Settings) -> list[Trip]:
    """Copy each trip equally often, give or take one, a few minutes earlier or later."""
    rng = array_stream(settings.seed, "copies")
    order, taken = rng.permutation(len(trips)).tolist(), {trip.id for trip in trips}
    last_us = to_us(settings.duration_s) - 1
    made = []
    for number, draw in enumerate(counting(rng.random(count).tolist(), count, "Copying trips")):
        turn, at = divmod(number, len(trips))
        trip = trips[order[at]]
        name = f"{trip.id}~{turn + 2}"
        while name in taken:
            name += "~"
        taken.add(name)
        low_us, high_us = np.clip(trip.time_us + np.array([-1, 1]) * to_us(COPY_SHIFT_S), 0, last_us).tolist()
        time_us = int(low_us + draw * (high_us - low_us)) // 1000 * 1000
        earliest_us = trip.earliest_us + time_us - trip.time_us if trip.is_booked else 0
        made.append(dataclasses.replace(trip, id=name, time_us=time_us, earliest_us=earliest_us))
    return made
