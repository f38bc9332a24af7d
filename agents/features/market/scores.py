"""A bid's score: its price, plus the time that it adds for riders (Che, 1993).

A score is kept in seconds of a rider's time, as the policy's other parts count their costs in those.
"""

from dataclasses import dataclass

from msgspec.structs import replace

from agents.planning.bids.searches import Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.costs import whole_metres
from agents.planning.problem import Problem
from agents.planning.search import REACHED_CM, Longs
from agents.policy.operator import Market
from agents.routing.router import Router
from broker.protocol.messages import Bid, Terms
from broker.protocol.values import RideLimits, TaxiState
from scenarios.units import CM_PER_KM

DECIMALS = 4
"""Of money."""


def cost_at(rate: float, bid: Bid | Terms, market: Market) -> float:
    """The added distance at this rate for each km, plus what the taxi gives up in riders to come."""
    return round(rate * bid.added_m / 1000 + (bid.ahead or 0) * market.value_per_s, DECIMALS)


def time_cost(bid: Bid, market: Market) -> float:
    """The riders' time in a bid, in money."""
    return (bid.cost or 0) * market.value_per_s - (bid.price or 0)


def asking(price: float, bid: Bid, market: Market) -> Bid:
    """The same schedule at another price."""
    score = round((time_cost(bid, market) + price) / market.value_per_s, 3)
    return replace(bid, ask=(price, bid.added_m), cost=score)


def marked_up(bid: Bid, markup_s: int, market: Market) -> Bid:
    """The same schedule, dearer by the worth of so much of a rider's time."""
    if not markup_s:
        return bid
    price = round((bid.price or 0) + markup_s * market.value_per_s, DECIMALS)
    return replace(asking(price, bid, market), markup=float(markup_s))


def reserve_for(rider: RideLimits, router: Router, market: Market) -> float:
    direct_km = router.distance_cm(rider.origin, rider.destination) / CM_PER_KM
    return round(market.reserve + market.reserve_per_km * direct_km, DECIMALS)


@dataclass(frozen=True)
class Scoring(BidTerm):
    """The search costs a plan at the usual rate. This names that price, or the one at a declared rate."""

    market: Market

    def amend(self, bid: Bid, searches: Searches, row: int) -> Bid:
        market, state = self.market, searches.taxis[row][1]
        old, legs_cm = len(state.stops), searches.legs[row, searches.outcomes["routing"][row], 0]
        added_cm = searches.schedules.item(row, REACHED_CM, old + 1) - int(legs_cm.diagonal(1)[:old].sum())
        bid = replace(bid, ask=(0.0, whole_metres(added_cm)))
        bid = replace(bid, ask=(cost_at(market.cost_per_km, bid, market), bid.added_m))
        if state.cost_per_km is None:
            return bid
        return marked_up(asking(cost_at(state.cost_per_km, bid, market), bid, market), state.markup_s, market)

    def added_cost(self, state: TaxiState, problem: Problem, before: Longs, after: Longs) -> float:
        if state.cost_per_km is None:
            return 0.0
        added_km = int(after[REACHED_CM, -1] - before[REACHED_CM, -1:].sum()) / CM_PER_KM
        return (state.cost_per_km - self.market.cost_per_km) * added_km / self.market.value_per_s
