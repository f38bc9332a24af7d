"""Where the graph world's vehicles are, compiled, for one or for the whole fleet.

A course is a route laid out as a line, so that a place on it is one number: its offset from the start of the
first edge, with the ways through junctions. `steady` is the pace of every street, or 0 if each has its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.compiled import compiled
from agents.planning.search import Records
from agents.routing.kernels import Ints, Longs
from scenarios.maps.road_map import STOP_MARGIN_CM
from scenarios.units import US_PER_MS, US_PER_S

STRETCH = np.dtype(
    [
        *((name, np.int64) for name in ("edge", "turn", "length_cm", "from_cm", "from_us")),
        ("pace", np.float64),
    ]
)
"""One edge of a course, the turn off it, and the offset and time of its start."""
VEHICLE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("edge", "pos_cm", "odometer_cm", "changed_us"),
            *("stretches", "stop_cm", "base_cm", "base_us", "at", "start"),
        )
    ]
)
"""It stands at `edge` and `pos_cm`, or drives there along its `stretches`, passing `base_cm` at `base_us`.

While it drives, `odometer_cm` is as of offset 0. `at` and `start` are the stretches of its last reading.
"""
Sensed = tuple[int, int, int, int, int, int, int, int, int, int]
"""The fields of a `Reading`, with each place as edge number and position."""
NO_ROUTE, NO_ROOM = -1, -2


class Streets(NamedTuple):
    """The map, with the times of the present period."""

    first_turn: Ints
    turn_target: Ints
    turn_cm: Ints
    turn_ms: Ints
    length_cm: Ints
    pace: NDArray[np.float64]


@compiled
def _last_by(starts: Longs, value: int) -> int:
    """The last of these rising numbers that is at most `value`, or else the first."""
    low, high = 0, len(starts)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if starts[middle] <= value else (low, middle)
    return low


@compiled
def _since_start_us(course: Records, offset_cm: int) -> int:
    stretch = course[_last_by(course["from_cm"], offset_cm)]
    return int(stretch["from_us"] + round((offset_cm - stretch["from_cm"]) * stretch["pace"]))


@compiled
def _time_us(vehicle: Any, course: Records, steady: float, offset_cm: int) -> int:
    if steady:
        return int(vehicle["base_us"] + round((offset_cm - vehicle["base_cm"]) * steady))
    return int(
        vehicle["base_us"] + _since_start_us(course, offset_cm) - _since_start_us(course, vehicle["base_cm"])
    )


@compiled
def _offset_cm(vehicle: Any, course: Records, steady: float, at_us: int) -> int:
    """It never passes the stop."""
    since_us = at_us - vehicle["base_us"]
    if steady:
        return int(min(vehicle["base_cm"] + int(since_us // steady), vehicle["stop_cm"]))
    since_us += _since_start_us(course, vehicle["base_cm"])
    index = _last_by(course["from_us"], since_us)
    stretch = course[index]
    # The half undoes the rounding of times. A turn's time is rounded too, so the pace may overshoot its end.
    offset_cm = stretch["from_cm"] + int((since_us - stretch["from_us"] + 0.5) // stretch["pace"])
    return int(
        min(offset_cm, course[index + 1]["from_cm"] if index + 1 < len(course) else vehicle["stop_cm"])
    )


@compiled
def sense(vehicles: Records, courses: Records, steady: float, number: int, second_us: int) -> Sensed:
    vehicle = vehicles[number]
    at_us, last = max(vehicle["changed_us"], second_us), vehicle["stretches"] - 1
    if last < 0:
        edge, pos_cm = vehicle["edge"], vehicle["pos_cm"]
        return at_us, edge, pos_cm, 0, vehicle["odometer_cm"], edge, pos_cm, 0, at_us, 1
    course, stop_cm = courses[number, : last + 1], vehicle["stop_cm"]
    offset_cm = _offset_cm(vehicle, course, steady, at_us)
    at = _last_by(course["from_cm"], max(offset_cm, 0))
    at_cm = max(offset_cm, 0) - course[at]["from_cm"]
    if at_cm > course[at]["length_cm"]:  # Inside a junction.
        at, at_cm = at + 1, 0

    # The reading must hold until the next sample, so plans start beyond where the vehicle is by then.
    ahead_cm = _offset_cm(vehicle, course, steady, second_us + US_PER_S) + 1
    start = _last_by(course["from_cm"], ahead_cm)
    start_cm = max(ahead_cm - course[start]["from_cm"], STOP_MARGIN_CM)
    while start < last and start_cm > course[start]["length_cm"] - STOP_MARGIN_CM:
        start, start_cm = start + 1, STOP_MARGIN_CM
    ahead_cm = course[start]["from_cm"] + start_cm
    if ahead_cm >= stop_cm or start_cm > course[start]["length_cm"] - STOP_MARGIN_CM:
        start, start_cm, ahead_cm = last, vehicle["pos_cm"], stop_cm

    vehicle["at"], vehicle["start"] = at, start
    return (
        at_us,
        int(course[at]["edge"]),
        at_cm,
        round(US_PER_S / course[at]["pace"]),
        vehicle["odometer_cm"] + offset_cm,
        int(course[start]["edge"]),
        start_cm,
        ahead_cm - offset_cm,
        _time_us(vehicle, course, steady, ahead_cm),
        0,
    )


@compiled
def sense_each(
    vehicles: Records, courses: Records, steady: float, numbers: Longs, second_us: int, sensed: Longs
) -> None:
    for row, number in enumerate(numbers):
        for column, value in enumerate(sense(vehicles, courses, steady, number, second_us)):
            sensed[row, column] = value


@compiled
def odometer_cm(vehicles: Records, courses: Records, steady: float, number: int, now_us: int) -> int:
    vehicle = vehicles[number]
    course = courses[number, : vehicle["stretches"]]
    return int(vehicle["odometer_cm"] + (_offset_cm(vehicle, course, steady, now_us) if len(course) else 0))


@compiled
def _measure(course: Records, streets: Streets) -> None:
    from_cm = from_us = 0
    for stretch in course:
        stretch["length_cm"], stretch["pace"] = (
            streets.length_cm[stretch["edge"]],
            streets.pace[stretch["edge"]],
        )
        stretch["from_cm"], stretch["from_us"] = from_cm, from_us
        from_cm += streets.turn_cm[stretch["turn"]]
        from_us += streets.turn_ms[stretch["turn"]] * US_PER_MS


@compiled
def set_off(
    vehicles: Records,
    courses: Records,
    steady: float,
    number: int,
    streets: Streets,
    route: Longs,
    stop_cm: int,
    start: tuple[int, int, int],
) -> int:
    """Drive on from the last reading's start, given as position, time and odometer. Returns the arrival.

    The new motion passes through that very place and time, so that a plan which started there comes true.
    """
    vehicle, turns = vehicles[number], np.zeros(len(route), np.int32)
    for index, edge in enumerate(route[:-1]):
        turn, end = streets.first_turn[edge], streets.first_turn[edge + 1]
        while turn < end and streets.turn_target[turn] != route[index + 1]:
            turn += 1
        if turn == end:
            return NO_ROUTE
        turns[index] = turn
    kept = vehicle["start"] - vehicle["at"] if vehicle["stretches"] else 0
    if kept + len(route) > courses.shape[1]:
        return NO_ROOM

    course = courses[number, : kept + len(route)]
    for index in range(kept):
        course[index] = courses[number, vehicle["at"] + index]
    for index, edge in enumerate(route):
        course[kept + index]["edge"], course[kept + index]["turn"] = edge, turns[index]
    _measure(course, streets)
    if not vehicle["stretches"]:
        vehicle["changed_us"] = start[1]
    vehicle["edge"], vehicle["pos_cm"], vehicle["stop_cm"] = (
        route[-1],
        stop_cm,
        course[-1]["from_cm"] + stop_cm,
    )
    vehicle["stretches"], vehicle["at"], vehicle["start"] = len(course), 0, kept
    vehicle["base_cm"], vehicle["base_us"] = course[kept]["from_cm"] + start[0], start[1]
    vehicle["odometer_cm"] = start[2] - vehicle["base_cm"]
    return _time_us(vehicle, course, steady, vehicle["stop_cm"])


@compiled
def pull_over(vehicles: Records, number: int, now_us: int) -> None:
    vehicle = vehicles[number]
    vehicle["odometer_cm"] += vehicle["stop_cm"]
    vehicle["stretches"], vehicle["changed_us"] = 0, now_us


@compiled
def change_pace(vehicles: Records, courses: Records, number: int, streets: Streets, now_us: int) -> int:
    """Go on from where it is, at the new times. Returns the arrival."""
    vehicle = vehicles[number]
    course = courses[number, : vehicle["stretches"]]
    vehicle["base_cm"], vehicle["base_us"] = _offset_cm(vehicle, course, 0.0, now_us), now_us
    _measure(course, streets)
    return max(_time_us(vehicle, course, 0.0, vehicle["stop_cm"]), now_us + 1)
