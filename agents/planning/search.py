"""The schedule search: steps 3 to 5 of the method, as a pure function of a small matrix.

Stops are numbered from 1. `legs` is two matrices, of centimetres and of microseconds, whose index 0 is where
the taxi starts. A compiled function's schedule is three rows: the stops in order, the time at which each is
made, and the distance driven until then.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple
from numpy.typing import NDArray

from agents.compiled import compiled

Longs = NDArray[np.int64]
Records = NDArray[Any]

UNLIMITED = 2**60
LIMITS = ("seats", "pickup_time", "dropoff_time", "ride_distance")
SEATS, PICKUP_TIME, DROPOFF_TIME, RIDE_DISTANCE = range(4)
ORDER, ARRIVAL_US, REACHED_CM = range(3)


class StopRule(Struct, frozen=True, gc=False):
    """What one stop asks of a schedule. Compiled functions take a table of these, with the same names."""

    seats: int
    """Taken at a pickup; negative at a drop-off."""
    deadline_us: int
    pickup: int = 0
    """For a drop-off, its pickup; or 0 if the rider is aboard."""
    ride_cm: int = UNLIMITED
    """For a drop-off, how far it may lie from `pickup` along the schedule."""
    after: int = 0
    """Another stop that must come earlier."""
    earliest_us: int = 0
    """A taxi that comes sooner waits."""
    whole_ride_cm: int = 0
    """The rider's distance limit from door to door, of which a margin is a share."""
    edge: int = 0
    pos_cm: int = 0


STOP_RULE = np.dtype([(name, np.int64) for name in StopRule.__struct_fields__])


def rule_table(rules: Records | Sequence[StopRule]) -> Records:
    return rules if isinstance(rules, np.ndarray) else np.array([*map(astuple, rules)], STOP_RULE)


def in_order(table: Records, order: Iterable[int]) -> Records:
    """A copy, with these stops bound to come in this order."""
    bound, earlier = table.copy(), 0
    after = bound["after"]
    for stop in order:
        after[stop - 1], earlier = earlier, stop
    return bound


class Departure(NamedTuple):
    """How a taxi sets off on a schedule."""

    ready_us: int
    """When the taxi is at its start."""
    dwell_until_us: int
    """If later than `ready_us`, stops at the start share this dwell."""
    dwell_us: int
    free_seats: int
    driven_cm: int = 0
    """The part of `ride_cm` that riders aboard have used up by the start."""


class Weights(NamedTuple):
    """What an order costs. None is negative. The default is Eq. 4, less what no order changes."""

    dropoff_cm: float = 1.0
    """For each centimetre to each drop-off."""
    dropoff_us: float = 0.0
    pickup_us: float = 0.0
    end_cm: float = 0.0
    """For each centimetre to the last stop."""
    end_us: float = 0.0


DETOUR = Weights()


class Schedule(Struct, frozen=True, gc=False):
    order: list[int]
    arrival_us: list[int]
    reached_cm: list[int]
    """Both for each stop of `order`."""
    work: int = 0


class Blocked(Struct, frozen=True, gc=False):
    """No order is legal. This limit ended the order that got furthest; among equals, the lowest stop's."""

    limit: str
    stop: int
    work: int


def best_schedule(
    legs: Longs, rules: Records | Sequence[StopRule], departure: Departure, weights: Weights = DETOUR
) -> Schedule | Blocked:
    """The cheapest legal order. Among equals, the first by stop number.

    `work` counts steps: one for each entry of the matrix, and one each time a stop is tried.
    """
    found = np.empty((1, 3, len(rules)), np.int64)
    count, work, limit, stop = search_orders(legs, rule_table(rules), departure, weights, found, False)
    if not count:
        return Blocked(LIMITS[limit], stop, work)
    ((order, arrival_us, reached_cm),) = found.tolist()
    return Schedule(order, arrival_us, reached_cm, work)


def legal_schedules(
    legs: Longs, rules: Records | Sequence[StopRule], departure: Departure
) -> list[Schedule] | Blocked:
    """Every legal order, for a cost that the search cannot bound. Each carries the whole search's work."""
    room, count = 0, 16
    while count > room:
        room = count
        found = np.empty((room, 3, len(rules)), np.int64)
        count, work, limit, stop = search_orders(legs, rule_table(rules), departure, DETOUR, found, True)
    if not count:
        return Blocked(LIMITS[limit], stop, work)
    return [Schedule(order, times, reached, work) for order, times, reached in found[:count].tolist()]


@compiled
def follow(legs: Longs, rules: Records, departure: Departure, order: Longs) -> Longs:
    """The schedule of this order, whatever limits it breaks."""
    schedule = np.empty((3, len(order)), np.int64)
    here, so_far_cm, arrive_us = 0, 0, departure.ready_us
    leave_us = max(arrive_us, departure.dwell_until_us)
    for turn, stop in enumerate(order):
        doors_open = legs[0, here, stop] == 0 and (here > 0 or leave_us > arrive_us)
        earliest_us = rules[stop - 1]["earliest_us"]
        arrive_us, leave_us = _visit(
            doors_open, legs[1, here, stop], earliest_us, arrive_us, leave_us, departure.dwell_us
        )
        here, so_far_cm = stop, so_far_cm + legs[0, here, stop]
        schedule[ORDER, turn], schedule[ARRIVAL_US, turn], schedule[REACHED_CM, turn] = (
            stop,
            arrive_us,
            so_far_cm,
        )
    return schedule


@compiled
def _visit(
    doors_open: bool, drive_us: int, earliest_us: int, arrived_us: int, left_us: int, dwell_us: int
) -> tuple[int, int]:
    """When a stop is made and left, from those times of the stop before. Stops at one place share a dwell."""
    if doors_open and (earliest_us < left_us or earliest_us <= arrived_us):
        return max(arrived_us, earliest_us), left_us
    arrive_us = left_us + drive_us if left_us + drive_us > earliest_us else earliest_us
    return arrive_us, arrive_us + dwell_us


@compiled
def _least_by_any_way(legs: Longs, size: int) -> Longs:
    """Bounds taken from this hold even if the legs break the triangle inequality, as fastest routes can."""
    least = legs.copy()
    for via in range(1, size):
        for i in range(size):
            to_via_cm, to_via_us = least[0, i, via], least[1, i, via]
            for j in range(1, size):
                least[0, i, j] = min(least[0, i, j], to_via_cm + least[0, via, j])
                least[1, i, j] = min(least[1, i, j], to_via_us + least[1, via, j])
    return least


@compiled
def _outlook(
    least: Longs,
    rules: Records,
    reached_cm: Longs,
    here: int,
    arrive_us: int,
    leave_us: int,
    ready_us: int,
    driven_cm: int,
    weights: Weights,
) -> tuple[float, int, int]:
    """A lower bound on what is yet to be added to the cost; or a limit already lost, and its stop."""
    per_dropoff_cm, per_dropoff_us, per_pickup_us, per_end_cm, per_end_us = weights
    bound, end_cm, end_us = 0.0, reached_cm[here], arrive_us
    for stop in range(1, len(reached_cm)):
        if reached_cm[stop] >= 0:
            continue
        rule = rules[stop - 1]
        seats, deadline_us, pickup = rule["seats"], rule["deadline_us"], rule["pickup"]
        if reached_cm[pickup] >= 0:
            ahead_cm, ahead_us = least[0, here, stop], least[1, here, stop]
            ridden_cm = reached_cm[here] + ahead_cm - (reached_cm[pickup] if pickup else -driven_cm)
        else:
            ridden_cm = least[0, pickup, stop]
            ahead_cm = least[0, here, pickup] + ridden_cm
            ahead_us = least[1, here, pickup] + least[1, pickup, stop]
        at_cm, at_us = reached_cm[here] + ahead_cm, leave_us + ahead_us if ahead_cm else arrive_us
        if at_us > deadline_us:
            return 0.0, PICKUP_TIME if seats > 0 else DROPOFF_TIME, stop
        if seats >= 0:
            bound += per_pickup_us * (at_us - ready_us)
        elif ridden_cm > rule["ride_cm"]:
            return 0.0, RIDE_DISTANCE, stop
        else:
            bound += per_dropoff_cm * at_cm + per_dropoff_us * (at_us - ready_us)
        end_cm, end_us = max(end_cm, at_cm), max(end_us, at_us)
    return bound + per_end_cm * end_cm + per_end_us * (end_us - ready_us), -1, 0


@compiled
def search_orders(
    legs: Longs, rules: Records, departure: Departure, weights: Weights, found: Longs, every: bool
) -> tuple[int, int, int, int]:
    """Depth first over all orders, leaving a branch once it cannot be legal or cannot be cheaper.

    `found` takes the best order, or with `every` as many legal ones as it has room for. It returns their
    count, the work done, and with none the limit that stood in the way and its stop.
    """
    count, least = len(rules), _least_by_any_way(legs, len(rules) + 1)
    ready_us, dwell_until_us, dwell_us, free_seats, driven_cm = departure
    per_dropoff_cm, per_dropoff_us, per_pickup_us, _, _ = weights
    reached_cm = np.full(count + 1, -1, np.int64)  # By stop; -1 until it is in the order.
    order, arrive, leave, free = np.zeros((4, count + 2), np.int64)  # By depth.
    cost = np.zeros(count + 2)
    reached_cm[0], arrive[0], leave[0], free[0] = 0, ready_us, max(ready_us, dwell_until_us), free_seats
    best_cost, legal, work = np.inf, 0, count * (count + 1)
    _, limit, culprit = _outlook(
        least, rules, reached_cm, 0, arrive[0], leave[0], ready_us, driven_cm, weights
    )
    furthest = -1
    depth = 1 if limit < 0 else 0
    while depth:
        if order[depth]:
            reached_cm[order[depth]] = -1
        here, stop = order[depth - 1], order[depth] + 1
        while stop <= count and (
            reached_cm[stop] >= 0
            or reached_cm[rules[stop - 1]["pickup"]] < 0
            or reached_cm[rules[stop - 1]["after"]] < 0
        ):
            stop += 1
        if stop > count:
            order[depth] = 0
            depth -= 1
            continue
        work += 1
        rule = rules[stop - 1]
        seats, pickup, earliest_us = rule["seats"], rule["pickup"], rule["earliest_us"]
        order[depth], reached_cm[stop] = stop, reached_cm[here] + legs[0, here, stop]
        doors_open = legs[0, here, stop] == 0 and (here > 0 or dwell_until_us > ready_us)
        arrive[depth], leave[depth] = _visit(
            doors_open, legs[1, here, stop], earliest_us, arrive[depth - 1], leave[depth - 1], dwell_us
        )
        free[depth] = free[depth - 1] - seats
        if seats < 0:
            added = per_dropoff_cm * reached_cm[stop] + per_dropoff_us * (arrive[depth] - ready_us)
        else:
            added = per_pickup_us * (arrive[depth] - ready_us)
        cost[depth] = cost[depth - 1] + added

        ridden_cm = reached_cm[stop] - (reached_cm[pickup] if pickup else -driven_cm)
        bound, broken, at = 0.0, -1, stop
        if free[depth] < 0:
            broken = SEATS
        elif arrive[depth] > rule["deadline_us"]:
            broken = PICKUP_TIME if seats > 0 else DROPOFF_TIME
        elif seats < 0 and ridden_cm > rule["ride_cm"]:
            broken = RIDE_DISTANCE
        else:
            bound, broken, at = _outlook(
                least, rules, reached_cm, stop, arrive[depth], leave[depth], ready_us, driven_cm, weights
            )
        if broken >= 0:
            # A drop-off can always free the seats, so they are blamed only when nothing else is.
            reach = 0 if broken == SEATS else depth
            if reach > furthest or (reach == furthest and at < culprit):
                furthest, limit, culprit = reach, broken, at
        elif cost[depth] + bound < best_cost:
            if depth < count:
                depth += 1
                continue
            if not every:
                best_cost, legal = cost[depth] + bound, 0
            for turn in range(count if legal < len(found) else 0):
                found[legal, 0, turn], found[legal, 1, turn] = order[turn + 1], arrive[turn + 1]
                found[legal, 2, turn] = reached_cm[order[turn + 1]]
            legal += 1
    return legal, work, limit, culprit
