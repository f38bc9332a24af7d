"""Compiled tests that rule taxis out of a call. Each rests on lower bounds, so it errs toward calling."""

from typing import Any, NamedTuple

import numpy as np

from agents.compiled import compiled, inlined
from agents.planning.search import UNLIMITED, Records
from agents.routing.forecast import EDGE, FROM_CM, FROM_US
from agents.routing.kernels import Costs, Ints, Longs
from agents.routing.timed_kernels import Floats

OUTLOOK = np.dtype(
    [(name, np.int64) for name in ("edges", "row", "stands_cm", "holds_until_us", "free_seats", "open_stops")]
)
"""What one taxi's last report says. `row` is how far along its forecast it has been found to be.

`stands_cm` is where it stands, or `DRIVING`. After `holds_until_us` the report is only a last sighting.
"""
DRIVING = -1
OUT_OF_SERVICE = -1
"""As `free_seats`."""


class Measure(NamedTuple):
    """Least times or least distances, as a store's rows hold them."""

    rows: Costs
    row_of: Ints
    per_cost: float
    per_cm: Floats
    """For each edge."""


@inlined
def _least(measure: Measure, edge: int, pos_cm: int, goal: int, goal_cm: int) -> float:
    between = measure.rows[measure.row_of[goal], edge] * measure.per_cost
    return float(max(between + goal_cm * measure.per_cm[goal] - pos_cm * measure.per_cm[edge], 0.0))


@inlined
def whereabouts(outlook: Any, forecast: Longs, pace: Floats, at_us: int) -> tuple[int, int, int]:
    """The edge that a taxi has reached by then, and the time and the odometer as of that edge's start."""
    row = outlook["row"]
    while row + 1 < outlook["edges"] and forecast[row + 1, FROM_US] <= at_us:
        row += 1
    outlook["row"], edge, from_us = row, forecast[row, EDGE], forecast[row, FROM_US]
    if outlook["stands_cm"] != DRIVING:
        from_us = max(from_us, min(at_us, outlook["holds_until_us"]) - int(outlook["stands_cm"] * pace[edge]))
    return edge, from_us, forecast[row, FROM_CM]


class Zones(NamedTuple):
    """The fleet by where it lately was. Zone z has the taxis `members[first[z]:first[z + 1]]`."""

    centres: Ints
    first: Longs
    members: Longs
    leaves_us: Floats
    """For each member, rising within a zone. It reaches no place sooner than if it left the centre then."""
    of_taxi: Longs
    idle: Longs
    """How many of each zone's taxis have no task. Whoever changes an outlook keeps this up to date."""


@compiled
def sort_into_zones(
    taxis: Longs,
    outlooks: Records,
    forecasts: Longs,
    pace: Floats,
    zone_of: Ints,
    from_centre_us: Floats,
    centres: Ints,
    at_us: int,
) -> Zones:
    of_taxi, leaves_us = np.full(len(outlooks), -1), np.empty(len(taxis))
    first, idle = np.zeros(len(centres) + 1, np.int64), np.zeros(len(centres), np.int64)
    for number, taxi in enumerate(taxis):
        edge, from_us, _ = whereabouts(outlooks[taxi], forecasts[taxi], pace, at_us)
        of_taxi[taxi], leaves_us[number] = zone_of[edge], from_us - from_centre_us[edge]
        first[zone_of[edge] + 1] += 1
        idle[zone_of[edge]] += outlooks[taxi]["open_stops"] == 0
    for zone in range(len(centres)):
        first[zone + 1] += first[zone]
    members, in_order_us, filled = np.empty_like(taxis), np.empty_like(leaves_us), first.copy()
    for number in np.argsort(leaves_us):
        zone = of_taxi[taxis[number]]
        members[filled[zone]], in_order_us[filled[zone]] = taxis[number], leaves_us[number]
        filled[zone] += 1
    return Zones(centres, first, members, in_order_us, of_taxi, idle)


class ScreeningQuery(NamedTuple):
    """One call, as the tests need it."""

    now_us: int
    slack_us: int
    """How far a taxi may be ahead of its forecast, or behind it, before it reports."""
    latest_us: int
    dwell_us: int
    seats: int
    """That must be free now."""
    most_open_stops: int
    """0 where rides are not shared."""
    holder: int
    """The taxi that is not to be called, or -1."""


@compiled
def nearest_in_reach(
    zones: Zones,
    outlooks: Records,
    forecasts: Longs,
    times: Measure,
    ride: Records,
    ask: ScreeningQuery,
    wanted: int,
    idle_wanted: int,
    able: Longs,
    drives_us: Floats,
) -> tuple[int, int, int]:
    """Steps 1 and 2, zone by zone outward from the rider, for as long as a taxi could be among the nearest.

    It finds the nearest `wanted` that have seats, and the nearest `idle_wanted` that have no task. `able`
    takes them, the nearest first, and `drives_us` their drives. It returns how many taxis it looked at, how
    many of those were near, and how many are able.
    """
    origin, origin_cm, by_us = ride[0]["edge"], ride[0]["pos_cm"], ask.latest_us + ask.slack_us
    away_us, soonest_us = np.empty(len(zones.centres)), np.full(len(zones.centres), np.inf)
    for zone, centre in enumerate(zones.centres):
        if zones.first[zone] < zones.first[zone + 1]:
            away_us[zone] = _least(times, centre, 0, origin, origin_cm) - ask.slack_us - ask.now_us
            soonest_us[zone] = zones.leaves_us[zones.first[zone]] + away_us[zone]
    looked_at = neighbours = count = 0
    farthest_us = farthest_idle_us = np.inf
    for zone in np.argsort(soonest_us):
        if soonest_us[zone] > min(by_us - ask.now_us, max(farthest_us, farthest_idle_us)):
            break
        for member in range(zones.first[zone], zones.first[zone + 1]):
            within_us = max(farthest_us, farthest_idle_us) if zones.idle[zone] else farthest_us
            if zones.leaves_us[member] + away_us[zone] > min(by_us - ask.now_us, within_us):
                break
            taxi, looked_at = zones.members[member], looked_at + 1
            outlook = outlooks[taxi]
            edge, from_us, _ = whereabouts(outlook, forecasts[taxi], times.per_cm, ask.now_us - ask.slack_us)
            drive_us = _least(times, edge, 0, origin, origin_cm)
            if from_us + drive_us > by_us or taxi == ask.holder:
                continue
            is_forecast = ask.now_us <= outlook["holds_until_us"]
            drive_us += (from_us - ask.now_us) * is_forecast
            if drive_us > (farthest_us if outlook["open_stops"] else within_us):
                continue
            neighbours += 1
            if is_forecast and (
                outlook["free_seats"] < ask.seats or outlook["open_stops"] > ask.most_open_stops
            ):
                continue
            row, count = count, count + 1
            while wanted < UNLIMITED and row and (drives_us[row - 1], able[row - 1]) > (drive_us, taxi):
                able[row], drives_us[row], row = able[row - 1], drives_us[row - 1], row - 1
            able[row], drives_us[row] = taxi, drive_us
            if count >= wanted:
                farthest_us, idle = drives_us[wanted - 1], 0
                for row in range(count):
                    idle += outlooks[able[row]]["open_stops"] == 0
                    if idle == idle_wanted:
                        farthest_idle_us = drives_us[row]
                        break
    return looked_at, neighbours, count


@compiled
def could_serve(
    taxis: Longs,
    outlooks: Records,
    forecasts: Longs,
    plans: Records,
    times: Measure,
    distances: Measure,
    ride: Records,
    ask: ScreeningQuery,
    eases_limits: bool,
    enough: int,
    verdicts: Any,
) -> tuple[int, int]:
    """Whether each open stop, taken alone, fits before, within or after the new ride.

    If one does not, then no order of them all is legal. It stops once `enough` taxis have passed, and
    returns how many taxis and how many stops it tried.
    """
    o, o_cm, d, d_cm, tried = ride[0]["edge"], ride[0]["pos_cm"], ride[1]["edge"], ride[1]["pos_cm"], 0
    direct_us, direct_cm = _least(times, o, o_cm, d, d_cm), _least(distances, o, o_cm, d, d_cm)
    dwell_us = ask.dwell_us

    def leg_us(edge: int, pos_cm: int, goal: int, goal_cm: int) -> float:
        """From making one stop to making the next. Stops at one place share a dwell."""
        drive_us = _least(times, edge, pos_cm, goal, goal_cm)
        return drive_us + dwell_us if drive_us else 0.0

    for number, taxi in enumerate(taxis):
        if not enough:
            return number, tried
        outlook, verdicts[number], enough = outlooks[taxi], True, enough - 1
        if ask.now_us > outlook["holds_until_us"]:
            continue
        x, x_us, x_cm = whereabouts(outlook, forecasts[taxi], times.per_cm, ask.now_us - ask.slack_us)
        pickup_us = max(x_us - ask.slack_us + _least(times, x, 0, o, o_cm), ride[0]["earliest_us"])
        pickup_cm = x_cm + _least(distances, x, 0, o, o_cm)
        last, last_cm, planned_us, planned_cm = x, 0, float(x_us + 2 * ask.slack_us), float(x_cm)
        for stop in plans[taxi, : outlook["open_stops"]]:
            s, s_cm, deadline_us, tried = stop["edge"], stop["pos_cm"], float(stop["deadline_us"]), tried + 1
            # Only for a rider aboard is the distance limit an odometer reading.
            odometer_cm = np.inf if stop["pickup"] else float(stop["ride_cm"])
            if eases_limits:  # A taxi that will break a limit anyway is held only to its plan.
                planned_us = max(planned_us + leg_us(last, last_cm, s, s_cm), stop["earliest_us"])
                planned_cm += _least(distances, last, last_cm, s, s_cm)
                last, last_cm, deadline_us = s, s_cm, max(deadline_us, planned_us)
                odometer_cm = np.inf if planned_cm >= odometer_cm else odometer_cm

            later_us = x_us - ask.slack_us + _least(times, x, 0, s, s_cm) + leg_us(s, s_cm, o, o_cm)
            if later_us <= ask.latest_us and later_us + direct_us <= ride[1]["deadline_us"]:
                continue
            if (
                pickup_us + direct_us + leg_us(d, d_cm, s, s_cm) <= deadline_us
                and pickup_cm + direct_cm + _least(distances, d, d_cm, s, s_cm) <= odometer_cm
            ):
                continue
            within_us, within_cm = pickup_us + leg_us(o, o_cm, s, s_cm), _least(distances, o, o_cm, s, s_cm)
            if not (
                within_us <= deadline_us
                and within_us + leg_us(s, s_cm, d, d_cm) <= ride[1]["deadline_us"]
                and pickup_cm + within_cm <= odometer_cm
                and within_cm + _least(distances, s, s_cm, d, d_cm) <= ride[1]["ride_cm"]
            ):
                verdicts[number], enough = False, enough + 1
                break
    return len(taxis), tried


@compiled
def goals_of(taxis: Longs, outlooks: Records, plans: Records, ride: Records) -> Longs:
    """The places to which `could_serve` looks up ways, as a store's `fetch` takes them."""
    places = np.full((len(taxis), plans.shape[1] + 3, 2), -1, np.int64)
    for number, taxi in enumerate(taxis):
        places[number, 1, 0], places[number, 2, 0] = ride[0]["edge"], ride[1]["edge"]
        for row in range(min(outlooks[taxi]["open_stops"], plans.shape[1])):
            places[number, row + 3, 0] = plans[taxi, row]["edge"]
    return places
