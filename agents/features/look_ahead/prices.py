"""What a plan costs a taxi in riders to come, as seconds of its time. See docs/reference/policies.md.

The constants were fitted on day 2 of the Manhattan benchmark, for 1,000 taxis and for 500 together.
"""

from dataclasses import dataclass
from functools import cached_property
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
from agents.routing.zones import Zoning, zoning
from broker.protocol.messages import Call, LookAheadPrices
from broker.protocol.values import TaxiState
from scenarios.units import US_PER_S

ZONES, PERCENT = 256, 100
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
    prospects: Prospects,
) -> Any:
    """For each taxi that found a schedule, the `seconds_lost` that the new rider adds."""
    added_s = np.zeros(len(starts))
    for taxi, start in enumerate(starts):
        if searched[taxi]["outcome"] == BIDS:
            old, own, departure = start["open_stops"], rules[taxi], departure_of(start, dwell_us)
            held = follow(legs[taxi, searched[taxi]["routing"]], own, departure, np.arange(1, old + 1))
            new = found[taxi, :, : old + 2].copy()
            added_s[taxi] = seconds_lost(own, departure, start["edge"], new, start["now_us"], prospects)
            added_s[taxi] -= seconds_lost(own, departure, start["edge"], held, start["now_us"], prospects)
    return added_s


@dataclass(frozen=True, eq=False)
class LookAheadTerm(BidTerm):
    """What each schedule costs in riders to come, by one broadcast of prices, for as long as that lasts."""

    reason = "not_worth_it"
    adds_cost = True

    tables: "PriceTables"
    prospects: Prospects
    price: float
    """What a second of a taxi's time adds to a bid, in the units of the bid cost."""
    issued_us: int
    until_us: int

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        """A taxi declines a ride that would cost it more time than the call says that it is worth."""
        if now_us >= self.until_us:
            return
        outcomes, plans, rows = (
            searches.outcomes,
            (searches.starts, searches.rules, searches.legs),
            searches.bidding_rows(),
        )
        added_s = added_by_each(*plans, self.tables.dwell_us, outcomes, searches.schedules, self.prospects)
        # A step for each stop of the plan with the new rider, and of the plan without.
        outcomes["work"][rows] += 2 * searches.starts["open_stops"][rows] + 2
        if call.worth_s is not None:
            searches.rule_out(rows[added_s[rows] > call.worth_s], self.reason)
        searches.add_costs(self.price * added_s)

    def added_cost(self, state: TaxiState, problem: Problem, before: Longs, after: Longs) -> float:
        if problem.now_us >= self.until_us:
            return 0.0
        plan = problem.rules, problem.departure, self.tables.road_map.edge_index[state.reading.start.edge]
        lost_s = [seconds_lost(*plan, each, problem.now_us, self.prospects) for each in (before, after)]
        return self.price * (lost_s[1] - lost_s[0])


class PriceTables:
    """Makes bid terms of prices. Agents who heard the same broadcast share one, so they bid in one pass."""

    def __init__(self, atlas: Atlas, rules: Rules) -> None:
        self.road_map, self.dwell_us, self._cost_per_s = (
            atlas.router.road_map,
            rules.dwell_us,
            rules.cost_per_s,
        )
        self._terms: WeakValueDictionary[int, LookAheadTerm] = WeakValueDictionary()
        self.unheard = LookAheadTerm(self, Prospects(np.zeros(0, np.int32), np.zeros(0)), 0.0, -1, 0)
        """It stands in until the first prices come."""

    @cached_property
    def zones(self) -> Zoning:
        return zoning(self.road_map, self.road_map.turn_cm, ZONES)

    def term_of(self, prices: LookAheadPrices) -> LookAheadTerm:
        if (term := self._terms.get(prices.issued_us)) is None:
            prospects = Prospects(self.zones.zone_of, np.array(prices.richness) / PERCENT)
            term = LookAheadTerm(
                self, prospects, prices.price * self._cost_per_s, prices.issued_us, prices.until_us
            )
            self._terms[prices.issued_us] = term
        return term
