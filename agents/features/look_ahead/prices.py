"""What a plan costs a taxi in riders to come, as seconds of its time. See docs/reference/policies.md.

The constants were fitted on day 2 of the Manhattan benchmark, for 1,000 taxis and for 500 together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from agents.compiled import compiled
from agents.planning.bids.bidding import BIDS, departure_of
from agents.planning.bids.searches import Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.problem import Problem
from agents.planning.search import ARRIVAL_US, ORDER, Departure, Longs, Records, follow
from agents.policy.operator import Rules
from agents.routing.atlas import Atlas
from agents.routing.kernels import Ints
from agents.routing.timed_kernels import Floats
from agents.routing.zones import zoning_by_distance
from broker.protocol.messages import Call, LookAheadPrices
from broker.protocol.values import Place, RideLimits, TaxiState, TripRequest
from scenarios.units import US_PER_S

PERCENT, FULL_PRICE = 100, 20.0
RIDER_S, RIDER_SHARE = 370, 0.25
"""Under full load a rider is worth this much of a taxi's time, and this share of their direct ride's."""
ENDING_S = 280.0
"""What it is worth to end a plan in a zone of usual demand, and not in one with none."""
PASSING, SEATS, SEATS_POWER = 0.2, 0.75, 1.5
"""The share of its time that a taxi wins back on its way through such a zone: always, and by free seats."""
RIGID, HALF_SLACK_S = 0.4, 80.0
"""Seats keep this share of their worth in a plan with no slack, and half of the rest with so much slack."""


class Prospects(NamedTuple):
    """Where requests are expected, as compiled steps take it."""

    zone_of: Ints
    """For each edge."""
    richness: Floats
    """For each zone. It is 1 where the usual request is made."""


@compiled
def seconds_lost(
    rules: Records, departure: Departure, start_edge: int, schedule: Longs, now_us: int, prospects: Prospects
) -> float:
    """The plan's time, less the share in which it can still take riders, less the worth of its end."""
    zone_of, richness = prospects
    order, arrival_us = schedule[ORDER], schedule[ARRIVAL_US]
    seats = departure.free_seats
    for stop in order:
        seats -= rules[stop - 1]["seats"]
    there = richness[zone_of[rules[order[-1] - 1]["edge"] if len(order) else start_edge]]
    lost_s, free, slack_s = -ENDING_S * there, seats, np.inf
    for turn in range(len(order) - 1, -1, -1):
        rule = rules[order[turn] - 1]
        here = richness[zone_of[rules[order[turn - 1] - 1]["edge"] if turn else start_edge]]
        free += rule["seats"]
        slack_s = max(min(slack_s, (rule["deadline_us"] - arrival_us[turn]) / US_PER_S), 0.0)
        flexible = RIGID + (1 - RIGID) * slack_s / (slack_s + HALF_SLACK_S)
        won_back = (PASSING + SEATS * (max(free, 0) / seats) ** SEATS_POWER * flexible) * (here + there) / 2
        lost_s += (arrival_us[turn] - (arrival_us[turn - 1] if turn else now_us)) / US_PER_S * (1 - won_back)
        there = here
    return float(lost_s)


@compiled
def added_by_each(
    starts: Records,
    rules: Records,
    legs: Longs,
    dwell_us: int,
    searched: Records,
    found: Longs,
    zone_of: Ints,
    richness: Floats,
) -> Any:
    """The `seconds_lost` that the new rider adds to each schedule. `richness` has a row for each, or one."""
    added_s = np.zeros(len(starts))
    for taxi, start in enumerate(starts):
        if searched[taxi]["outcome"] == BIDS:
            old, own, departure = start["open_stops"], rules[taxi], departure_of(start, dwell_us)
            held = follow(legs[taxi, searched[taxi]["routing"]], own, departure, np.arange(1, old + 1))
            new = found[taxi, :, : old + 2].copy()
            prospects = Prospects(zone_of, richness[taxi % len(richness)])
            added_s[taxi] = seconds_lost(own, departure, start["edge"], new, start["now_us"], prospects)
            added_s[taxi] -= seconds_lost(own, departure, start["edge"], held, start["now_us"], prospects)
    return added_s


def worth_s(ride_s: float, price: float) -> float:
    """The most of its time that a taxi should give for a direct ride of this length."""
    return (RIDER_S + RIDER_SHARE * ride_s) / math.sqrt(price / FULL_PRICE)


@dataclass(frozen=True, eq=False)
class LookAheadTerm(BidTerm):
    """What each schedule costs in riders to come, by one broadcast of prices, for as long as that lasts."""

    reason = "not_worth_it"
    adds_cost = True

    tables: "PriceTables"
    prospects: Prospects
    price: float
    until_us: int
    pool: "OwnTerms | None" = None

    @property
    def pooled(self) -> BidTerm:
        return self.pool or self

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        if now_us < self.until_us:
            self.tables.apply([self], searches, call, now_us)

    def added_cost(self, state: TaxiState, problem: Problem, before: Longs, after: Longs) -> float:
        if problem.now_us >= self.until_us:
            return 0.0
        plan = problem.rules, problem.departure, self.tables.road_map.edge_index[state.reading.start.edge]
        lost_s = [seconds_lost(*plan, each, problem.now_us, self.prospects) for each in (before, after)]
        return self.price * self.tables.cost_per_s * (lost_s[1] - lost_s[0])


class OwnTerms(BidTerm):
    """Stands for the terms of taxis that each have prices of their own, so that they bid in one pass."""

    adds_cost = True

    def __init__(self) -> None:
        self.by_taxi: dict[str, LookAheadTerm] = {}

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        terms = [self.by_taxi[taxi] for taxi, _, _ in searches.taxis]
        terms[0].tables.apply(terms, searches, call, now_us)


class PriceTables:
    """Makes bid terms of prices. Agents who heard the same broadcast share one, so they bid in one pass."""

    def __init__(self, atlas: Atlas, rules: Rules) -> None:
        self.atlas, self.road_map = atlas, atlas.router.road_map
        self.dwell_us, self.cost_per_s = rules.dwell_us, rules.cost_per_s
        self._terms: WeakValueDictionary[int, LookAheadTerm] = WeakValueDictionary()
        self.zones = zoning_by_distance(self.road_map)
        self.unheard = LookAheadTerm(
            self, Prospects(self.zones.zone_of, np.zeros(len(self.zones.centres))), 0.0, 0
        )
        """It stands in while there are no prices."""

    def zone_of(self, place: Place) -> int:
        return int(self.zones.zone_of[self.road_map.edge_index[place.edge]])

    def ride_s(self, trip: RideLimits | TripRequest, now_us: int) -> float:
        """How long the ride alone would take a taxi."""
        drive_us = self.atlas.expected(now_us).least_us(trip.origin, trip.destination)
        return (drive_us + 2 * self.dwell_us) / US_PER_S

    def term_of(self, prices: LookAheadPrices) -> LookAheadTerm:
        if (term := self._terms.get(prices.issued_us)) is None:
            term = self._terms[prices.issued_us] = self.new_term(prices, prices.until_us)
        return term

    def new_term(self, prices: LookAheadPrices, until_us: int, pool: OwnTerms | None = None) -> LookAheadTerm:
        prospects = Prospects(self.zones.zone_of, np.array(prices.richness) / PERCENT)
        return LookAheadTerm(self, prospects, prices.price, until_us, pool)

    def apply(self, terms: Sequence[LookAheadTerm], searches: Searches, call: Call, now_us: int) -> None:
        """With a term for each taxi, or one. A taxi declines a ride that costs more time than it is worth."""
        outcomes, rows, prices = searches.outcomes, searches.bidding_rows(), [term.price for term in terms]
        plans = searches.starts, searches.rules, searches.legs
        richness = np.array([term.prospects.richness for term in terms])
        added_s = added_by_each(
            *plans, self.dwell_us, outcomes, searches.schedules, self.zones.zone_of, richness
        )
        # A step for each stop of the plan with the new rider, and of the plan without.
        outcomes["work"][rows] += 2 * searches.starts["open_stops"][rows] + 2
        if call.worth_s is not None:
            ride_s = 0.0 if call.worth_s else self.ride_s(call.rider, now_us)
            most_s = [call.worth_s or worth_s(ride_s, price) for price in prices]
            searches.rule_out(rows[(added_s > most_s)[rows]], LookAheadTerm.reason)
        searches.add_costs(np.multiply(prices, self.cost_per_s) * added_s)
