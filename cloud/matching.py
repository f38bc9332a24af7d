"""Choosing among a batch's bids, so that no request and no taxi is chosen twice."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.auction.taxi_queue import price
from agents.policy.plugins import Plugin
from broker.protocol.messages import Bid
from scenarios.units import US_PER_S

TIE_BREAK_PER_M = 1e-9


def prices_of(bids: Sequence[Bid]) -> NDArray[np.float64]:
    """The bids' costs. As in the queue, one that names no cost is dearer than all that do."""
    prices = np.array([price(bid) for bid in bids], np.float64)
    if (is_priced := np.array([bid.cost is not None for bid in bids])).any():
        prices[~is_priced] += prices[is_priced].max() - prices.min() + 1
    return prices


def cheapest_matching(bids: Sequence[Bid]) -> list[Bid]:
    """The bids that serve most requests at the least cost; among equals, with the shortest approaches."""
    from scipy.optimize import linear_sum_assignment

    requests = {request: row for row, request in enumerate(dict.fromkeys(bid.request for bid in bids))}
    taxis = {taxi: column for column, taxi in enumerate(sorted({bid.taxi for bid in bids}))}
    prices = prices_of(bids) + TIE_BREAK_PER_M * np.array([bid.approach_m for bid in bids])
    # With costs between 0 and 1, no saving makes up for one more request left out.
    prices /= np.abs(prices).max() or 1
    cells = [requests[bid.request] for bid in bids], [taxis[bid.taxi] for bid in bids]
    costs = np.full((len(requests), len(taxis)), len(requests) + 1.0)
    numbers = np.full(costs.shape, -1)
    costs[cells], numbers[cells] = (prices + 1) / 2, range(len(bids))
    return [bids[number] for number in numbers[linear_sum_assignment(costs)].tolist() if number >= 0]


@dataclass(frozen=True, slots=True)
class Tender:
    """A bid as a matcher plug-in sees it."""

    request: str
    taxi: str
    cost: float
    pickup_s: float
    dropoff_s: float
    detour_m: int
    approach_m: int


def own_matching(plugin: Plugin, bids: Sequence[Bid]) -> list[Bid]:
    by_tender = {_tender(bid): bid for bid in bids}
    chosen = plugin(list(by_tender))
    if not isinstance(chosen, list | tuple | set) or not all(
        isinstance(one, Tender) and one in by_tender for one in chosen
    ):
        raise plugin.fault(
            f"returned {chosen!r:.80}, and should return a list of some of the bids it was given"
        )
    for party in ("request", "taxi"):
        for name, count in Counter(getattr(tender, party) for tender in chosen).most_common(1):
            if count > 1:
                raise plugin.fault(f"chose the {party} {name} twice in one round")
    return [by_tender[tender] for tender in chosen]


def _tender(bid: Bid) -> Tender:
    times_s = bid.pickup_us / US_PER_S, bid.dropoff_us / US_PER_S
    return Tender(bid.request, bid.taxi, price(bid), *times_s, bid.detour_m, bid.approach_m)
