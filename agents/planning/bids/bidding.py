"""The compiled steps of a bid, each for any number of taxis: filter, set limits, search, price.

An array's first index is the taxi. A taxi's stops are its open ones and then the new rider's two, and its
rows are padded to the longest plan among them.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.compiled import compiled
from agents.planning.costs import detour_cm, weighted_cost
from agents.planning.margins import Margins, as_it_stands, deadline_in_hand, keep_in_hand
from agents.planning.search import (
    ARRIVAL_US,
    LIMITS,
    ORDER,
    REACHED_CM,
    RIDE_DISTANCE,
    Departure,
    Longs,
    Records,
    Weights,
    search_orders,
)

REASONS = (*LIMITS, "too_far", "out_of_service", "busy", "no_seats", "no_schedule")
TOO_FAR, OUT_OF_SERVICE, BUSY, NO_SEATS, NO_SCHEDULE, RULED_OUT, BIDS = range(len(LIMITS), len(REASONS) + 2)
NO_PLACE = -1

SEARCHED = np.dtype([(name, np.int64) for name in ("outcome", "work", "culprit", "routing")])
"""`outcome` is `BIDS`, `RULED_OUT` by a bid term, or an index of `REASONS` with a stop as its `culprit`."""
PRICE = np.dtype(
    [
        *((name, np.int64) for name in ("detour_cm", "pickup_us", "dropoff_us", "ride_cm")),
        ("cost", np.float64),
    ]
)


@compiled
def departure_of(start: Any, dwell_us: int) -> Departure:
    ready_us, driven_cm = max(start["now_us"], start["start_us"]), start["odometer_cm"] + start["start_in_cm"]
    return Departure(ready_us, start["dwell_until_us"], dwell_us, start["free_seats"], driven_cm)


@compiled
def places_of(starts: Records) -> Longs:
    places = np.empty((len(starts), 2), np.int64)
    for taxi, start in enumerate(starts):
        places[taxi, 0], places[taxi, 1] = start["edge"], start["pos_cm"]
    return places


@compiled
def filter_each(
    starts: Records,
    approach_us: Longs,
    ride: Records,
    beat_us: int,
    margins: Margins,
    seats: int,
    sharing: bool,
) -> Longs:
    """Steps 1 and 2, exactly: why each taxi declines, or `BIDS` if it goes on. It needs `seats` free now."""
    outcomes = np.full(len(starts), BIDS)
    for taxi, start in enumerate(starts):
        pickup, now_us, latest_us = ride[0], start["now_us"], beat_us
        if beat_us < 0:
            latest_us = deadline_in_hand(
                margins[0], margins[1], pickup["deadline_us"], now_us, pickup["earliest_us"]
            )
        if max(now_us, start["start_us"]) + approach_us[taxi] > latest_us:
            outcomes[taxi] = TOO_FAR
        elif not start["in_service"]:
            outcomes[taxi] = OUT_OF_SERVICE
        elif start["open_stops"] and not sharing:
            outcomes[taxi] = BUSY
        elif start["free_seats"] < seats:
            outcomes[taxi] = NO_SEATS
    return outcomes


@compiled
def add_ride(
    starts: Records, open_rules: Records, ride: Records, outcomes: Longs
) -> tuple[Records, Records, Longs]:
    """The starts, the stop rules and the places of the taxis that search, with the new ride added."""
    searching = starts[outcomes == BIDS]
    most = len(ride)
    for start in searching:
        most = max(most, start["open_stops"] + len(ride))
    rules = np.empty((len(searching), most), open_rules.dtype)
    places = np.full((len(searching), most + 1, 2), NO_PLACE, np.int64)
    taxi = first = 0
    for start, outcome in zip(starts, outcomes):  # noqa: B905
        old = start["open_stops"]
        if outcome == BIDS:
            places[taxi, 0, 0], places[taxi, 0, 1] = start["edge"], start["pos_cm"]
            for row in range(old + len(ride)):
                rules[taxi, row] = open_rules[first + row] if row < old else ride[row - old]
                rule = rules[taxi, row]
                rule["pickup"] += old if row >= old and rule["pickup"] else 0
                places[taxi, row + 1, 0], places[taxi, row + 1, 1] = rule["edge"], rule["pos_cm"]
            taxi += 1
        first += old
    return searching, rules, places


class CallTerms(NamedTuple):
    """What is the same for every taxi that hears one call."""

    dwell_us: int
    beat_us: int
    """-1 unless it is a re-auction."""
    exact_stops: int


@compiled
def set_limits(
    starts: Records, rules: Records, legs: Longs, terms: CallTerms, margins: Margins, weights: Weights
) -> Any:
    """Make the rules those that a bid is held to. Returns what each plan costs without the new rider."""
    held_costs = np.empty(len(starts))
    for taxi, start in enumerate(starts):
        old, departure = start["open_stops"], departure_of(start, terms.dwell_us)
        own = rules[taxi, : old + 2]
        routing, held = as_it_stands(legs[taxi], own, departure, np.arange(1, old + 1), margins)
        held_costs[taxi] = weighted_cost(legs[taxi, routing], own, held, weights, start["now_us"])
        keep_in_hand(legs[taxi], own, departure, held, margins, start["now_us"], True)
        if terms.beat_us >= 0:
            own[old]["deadline_us"] = terms.beat_us
        # A stop within braking distance stays first. With too many stops to try every order, all keep theirs.
        is_at_first = own[0]["edge"] == start["edge"] and own[0]["pos_cm"] == start["pos_cm"]
        for row in range(1, old + 2):
            if row < old and old + 2 > terms.exact_stops:
                own[row]["after"] = row
            elif old and is_at_first and not start["standing"]:
                own[row]["after"] = 1
    return held_costs


@compiled
def search_each(
    starts: Records,
    rules: Records,
    legs: Longs,
    terms: CallTerms,
    weights: Weights,
    searched: Records,
    found: Longs,
) -> None:
    """Steps 3 to 5: on the fastest routes; or on the shortest, if a distance limit stood in the way."""
    for taxi, start in enumerate(starts):
        own, result = rules[taxi, : start["open_stops"] + 2], searched[taxi]
        departure = departure_of(start, terms.dwell_us)
        for routing in range(legs.shape[1]):
            legal, work, limit, result["culprit"] = search_orders(
                legs[taxi, routing], own, departure, weights, found[taxi : taxi + 1], False
            )
            result["outcome"], result["routing"] = BIDS if legal else limit, routing
            result["work"] += work
            if result["outcome"] != RIDE_DISTANCE:
                break


@compiled
def price_each(
    starts: Records,
    rules: Records,
    legs: Longs,
    weights: Weights,
    searched: Records,
    found: Longs,
) -> Records:
    """The `PRICE` of each schedule that was found. Its `cost` is that of the whole plan."""
    prices = np.zeros(len(starts), PRICE)
    for taxi, start in enumerate(starts):
        if searched[taxi]["outcome"] != BIDS:
            continue
        count, price, own_legs = start["open_stops"] + 2, prices[taxi], legs[taxi, searched[taxi]["routing"]]
        schedule = found[taxi, :, :count].copy()
        price["detour_cm"] = detour_cm(own_legs, rules[taxi], schedule)
        price["cost"] = weighted_cost(own_legs, rules[taxi], schedule, weights, start["now_us"])
        for turn, stop in enumerate(schedule[ORDER]):
            if stop == count - 1:
                price["pickup_us"], price["ride_cm"] = schedule[ARRIVAL_US, turn], -schedule[REACHED_CM, turn]
            elif stop == count:
                price["dropoff_us"] = schedule[ARRIVAL_US, turn]
                price["ride_cm"] += schedule[REACHED_CM, turn]
    return prices
