"""What a learner knows at one moment, and the same as an array of numbers from -1 to 1."""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from agents.features.learning.grid import REACH, SIDE, Grid
from agents.taxi.agent import TaxiAgent
from scenarios.units import CM_PER_M, US_PER_S

OWN = (
    *("time", "x", "y", "aboard", "booked", "stops", "plan"),
    *("next_east", "next_north", "last_east", "last_north", "standing", "available", "charge"),
)
OBSERVATION_SIZE = len(OWN) + 2 * SIDE**2
HALF_COUNT, HALF_PLAN_M = 4, 2000
"""A figure with no upper bound is scaled as x / (x + this)."""
_IS_AWAY = attrgetter("is_away")


class View(NamedTuple):
    """What one taxi senses and has heard. Points are metres from the map's south-western corner."""

    taxi: str
    now_s: float
    at_m: list[int]
    seats: int
    aboard: int
    booked: int
    stops_m: list[list[int]]
    plan_m: float
    standing: bool
    available: bool
    charge: float
    demand: Sequence[float]
    idle: Sequence[float]


def view_of(taxi: TaxiAgent, grid: Grid, demand: Sequence[float] = (), idle: Sequence[float] = ()) -> View:
    """It leaves `taxi.state` alone, which would number a report that is never sent."""
    terminal, plan, reading = taxi.terminal, taxi.plan, taxi.terminal.reading
    aboard, booked, plan_cm = 0, 0, reading.start_in_cm if plan.stops else 0
    for booking in taxi.bookings.values():
        if booking.boarded_at_cm is None:
            booked += booking.rider.seats
        else:
            aboard += booking.rider.seats
    stops = [*map(plan.place_of, plan.stops)]
    for start, goal in pairwise([reading.start, *stops]):
        plan_cm += taxi.shared.atlas.router.distance_cm(start, goal)
    battery = taxi.rules.battery
    return View(
        taxi.taxi_id,
        terminal.now_us / US_PER_S,
        grid.point_m[reading.at.edge],
        taxi.seats,
        aboard,
        booked,
        [grid.point_m[stop.edge] for stop in stops],
        plan_cm / CM_PER_M,
        reading.standing,
        terminal.is_on and not (taxi.driver.is_broken or any(map(_IS_AWAY, taxi.parts))),
        min((reading.charge_wh or 0) / (taxi.profile.battery_wh or battery.capacity_wh), 1) if battery else 1,
        demand,
        idle,
    )


def scaled(view: View, grid: Grid, duration_s: float) -> list[float]:
    """In the order of `OWN`, and then the two windows."""
    (x_m, y_m), stops_m, half_m = view.at_m, view.stops_m or [view.at_m], REACH * grid.cell_m
    ways_m = stops_m[0][0] - x_m, stops_m[0][1] - y_m, stops_m[-1][0] - x_m, stops_m[-1][1] - y_m
    return [
        view.now_s / duration_s,
        x_m / grid.size_m[0],
        y_m / grid.size_m[1],
        view.aboard / view.seats,
        view.booked / (view.booked + view.seats),
        len(view.stops_m) / (len(view.stops_m) + HALF_COUNT),
        view.plan_m / (view.plan_m + HALF_PLAN_M),
        *[way_m / (abs(way_m) + half_m) for way_m in ways_m],
        view.standing,
        view.available,
        view.charge,
        *scaled_counts([*view.demand, *view.idle]),
    ]


def scaled_counts(counts: Sequence[float]) -> list[float]:
    return [count / (count + HALF_COUNT) if count else 0.0 for count in counts]
