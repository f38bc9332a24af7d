"""The schedule search: steps 3 to 5 of the method, as a pure function of a small matrix.

Stops are numbered from 1. Index 0 of a matrix is where the taxi starts.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple
from numba import njit
from numpy.typing import NDArray

Longs = NDArray[np.int64]

UNLIMITED = 2**60
LIMITS = ("seats", "pickup_time", "dropoff_time", "ride_distance")
_SEATS, _PICKUP_TIME, _DROPOFF_TIME, _RIDE_DISTANCE = range(4)


class StopRule(Struct, frozen=True, gc=False):
    seats: int
    """Taken at a pickup; negative at a drop-off."""
    deadline_us: int
    pickup: int = 0
    """For a drop-off, its pickup; or 0 if the rider is aboard."""
    ride_cm: int = UNLIMITED
    """For a drop-off, how far it may lie from `pickup` along the schedule."""
    after: int = 0
    """Another stop that must come earlier."""


class Departure(Struct, frozen=True, gc=False):
    ready_us: int
    """When the taxi is at its start."""
    dwell_until_us: int
    """If later than `ready_us`, stops at the start share this dwell."""
    dwell_us: int
    free_seats: int
    driven_cm: int = 0
    """The part of `ride_cm` that riders aboard have used up by the start."""


class Schedule(Struct, frozen=True, gc=False):
    order: list[int]
    arrival_us: list[int]
    """For each stop of `order`."""
    dropoff_sum_cm: int
    """The first term of Eq. 5, summed over the riders. The second does not depend on the order."""
    work: int


class Blocked(Struct, frozen=True, gc=False):
    """No order is legal. This limit ended the order that got furthest; among equals, the lowest stop's."""

    limit: str
    stop: int
    work: int


def best_schedule(legs: Longs, rules: Sequence[StopRule], departure: Departure) -> Schedule | Blocked:
    """The legal order with the least detour (Eq. 4). Among equals, the first by stop number.

    `legs` is two matrices: distances in centimetres, and times in microseconds.
    `work` counts steps: one for each entry of the matrix, and one each time a stop is tried.
    """
    table = np.fromiter(chain.from_iterable(map(astuple, rules)), np.int64, 5 * len(rules)).reshape(-1, 5)
    found = np.empty((2, len(rules)), np.int64)
    cost, work, limit, stop = _search(legs, table, found, *astuple(departure))
    if cost == UNLIMITED:
        return Blocked(LIMITS[limit], stop, work)
    order, arrival_us = found.tolist()
    return Schedule(order, arrival_us, cost, work)


@njit(cache=True)
def _least_by_any_way(matrix: Longs) -> Longs:
    """Bounds taken from this hold even if the legs break the triangle inequality, as fastest routes can."""
    least = matrix.copy()
    for via in range(1, len(least)):
        for i in range(len(least)):
            for j in range(1, len(least)):
                least[i, j] = min(least[i, j], least[i, via] + least[via, j])
    return least


@njit(cache=True)
def _outlook(
    least_cm: Longs,
    least_us: Longs,
    rules: Longs,
    reached_cm: Longs,
    here: int,
    arrive_us: int,
    leave_us: int,
) -> tuple[int, int, int]:
    """A lower bound on what open drop-offs add to the cost; or a limit already lost, and its stop."""
    bound = 0
    for stop in range(1, len(least_cm)):
        if reached_cm[stop] >= 0:
            continue
        seats, deadline_us, pickup, ride_cm, _ = rules[stop - 1]
        if reached_cm[pickup] >= 0:
            ahead_cm, ahead_us = least_cm[here, stop], least_us[here, stop]
            ridden_cm = reached_cm[here] + ahead_cm - reached_cm[pickup]
        else:
            ridden_cm = least_cm[pickup, stop]
            ahead_cm = least_cm[here, pickup] + ridden_cm
            ahead_us = least_us[here, pickup] + least_us[pickup, stop]
        if (leave_us + ahead_us if ahead_cm else arrive_us) > deadline_us:
            return 0, _PICKUP_TIME if seats > 0 else _DROPOFF_TIME, stop
        if seats < 0:
            if ridden_cm > ride_cm:
                return 0, _RIDE_DISTANCE, stop
            bound += reached_cm[here] + ahead_cm
    return bound, -1, 0


@njit(cache=True)
def _search(
    legs: Longs,
    rules: Longs,
    best: Longs,
    ready_us: int,
    dwell_until_us: int,
    dwell_us: int,
    free_seats: int,
    driven_cm: int,
) -> tuple[int, int, int, int]:
    """Depth first over all orders, leaving a branch once it cannot be legal or cannot be cheaper."""
    count, distance_cm, time_us = len(rules), legs[0], legs[1]
    for rule in rules:
        rule[3] -= 0 if rule[2] else driven_cm
    least_cm, least_us = _least_by_any_way(distance_cm), _least_by_any_way(time_us)
    reached_cm = np.full(count + 1, -1, np.int64)  # By stop; -1 until it is in the order.
    order, arrive, leave, free, cost = np.zeros((5, count + 2), np.int64)  # By depth.
    reached_cm[0], arrive[0], leave[0], free[0] = 0, ready_us, max(ready_us, dwell_until_us), free_seats
    best_cost, work = UNLIMITED, count * (count + 1)
    _, limit, culprit = _outlook(least_cm, least_us, rules, reached_cm, 0, arrive[0], leave[0])
    furthest = -1
    depth = 1 if limit < 0 else 0
    while depth:
        if order[depth]:
            reached_cm[order[depth]] = -1
        here, stop = order[depth - 1], order[depth] + 1
        while stop <= count and (
            reached_cm[stop] >= 0 or reached_cm[rules[stop - 1, 2]] < 0 or reached_cm[rules[stop - 1, 4]] < 0
        ):
            stop += 1
        if stop > count:
            order[depth] = 0
            depth -= 1
            continue
        work += 1
        seats, deadline_us, pickup, ride_cm, _ = rules[stop - 1]
        order[depth], reached_cm[stop] = stop, reached_cm[here] + distance_cm[here, stop]
        if distance_cm[here, stop] == 0 and (here or dwell_until_us > ready_us):
            arrive[depth], leave[depth] = arrive[depth - 1], leave[depth - 1]
        else:
            arrive[depth] = leave[depth - 1] + time_us[here, stop]
            leave[depth] = arrive[depth] + dwell_us
        free[depth] = free[depth - 1] - seats
        cost[depth] = cost[depth - 1] + (reached_cm[stop] if seats < 0 else 0)

        bound, broken, at = 0, -1, stop
        if free[depth] < 0:
            broken = _SEATS
        elif arrive[depth] > deadline_us:
            broken = _PICKUP_TIME if seats > 0 else _DROPOFF_TIME
        elif seats < 0 and reached_cm[stop] - reached_cm[pickup] > ride_cm:
            broken = _RIDE_DISTANCE
        else:
            bound, broken, at = _outlook(
                least_cm, least_us, rules, reached_cm, stop, arrive[depth], leave[depth]
            )
        if broken >= 0:
            # A drop-off can always free the seats, so they are blamed only when nothing else is.
            reach = 0 if broken == _SEATS else depth
            if reach > furthest or (reach == furthest and at < culprit):
                furthest, limit, culprit = reach, broken, at
        elif cost[depth] + bound < best_cost:
            if depth == count:
                best_cost = cost[depth]
                best[0], best[1] = order[1 : count + 1], arrive[1 : count + 1]
            else:
                depth += 1
    return best_cost, work, limit, culprit
