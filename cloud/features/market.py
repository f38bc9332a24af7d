"""A batch in a market: who wins, and the Vickrey-Clarke-Groves bound on each winner's score."""

from collections.abc import Mapping, Sequence

import numpy as np

from agents.auction.states import Matching
from agents.computing import steps
from agents.features.market.payments import Paying
from broker.protocol.messages import Bid
from cloud.agent import CloudAgent
from cloud.batches import Batches
from cloud.matching import TIE_BREAK_PER_M
from cloud.service import CloudService

LEAST_GAIN = 1e-4
"""So that a bid at the very ceiling is still better than none."""


def winners(bids: Sequence[Bid], ceilings: Mapping[str, float], with_bounds: bool) -> list[tuple[Bid, float]]:
    """The bids that save most in all below their requests' ceilings, with no taxi or request twice.

    With each comes the highest score at which it would have won: its own, plus what the batch would lose
    without its taxi. A ceiling is what makes that finite, so a batch may leave a request to the next round.
    """
    from scipy.optimize import linear_sum_assignment

    rows = {request: row for row, request in enumerate(ceilings)}
    columns = {taxi: column for column, taxi in enumerate(sorted({bid.taxi for bid in bids}))}
    by_cell = {(rows[bid.request], columns[bid.taxi]): bid for bid in bids}
    gains = np.zeros((len(rows), len(columns)))
    for cell, bid in by_cell.items():
        saved = 0 if bid.price is None else ceilings[bid.request] - (bid.cost or 0)
        gains[cell] = saved + LEAST_GAIN - min(TIE_BREAK_PER_M * bid.approach_m, LEAST_GAIN / 2)
    best, chosen = linear_sum_assignment(gains, maximize=True), []
    for cell in filter(by_cell.__contains__, zip(best[0].tolist(), best[1].tolist(), strict=True)):
        bound = by_cell[cell].cost or 0
        if with_bounds:
            others = np.delete(gains, cell[1], axis=1)
            bound += gains[best].sum() - others[linear_sum_assignment(others, maximize=True)].sum()
        chosen.append((by_cell[cell], float(bound)))
    return chosen


class MarketBatches(CloudService):
    """It chooses each batch's winners in the matcher's place."""

    def __init__(self, batches: Batches, is_second_price: bool) -> None:
        batches.choose, self._is_second_price = self._choose, is_second_price

    def _choose(self, entrants: list[Matching], bids: list[Bid]) -> tuple[int, list[Bid]]:
        auctions = {each.auction.request: each.auction for each in entrants}
        chosen = winners(
            bids, {request: each.ceiling for request, each in auctions.items()}, self._is_second_price
        )
        for choice in chosen:
            next(p for p in auctions[choice[0].request].parts if isinstance(p, Paying)).batch_choice = choice
        matchings = 1 + len(chosen) * self._is_second_price
        work = matchings * steps.matching(len(entrants), len({bid.taxi for bid in bids}))
        return work, [bid for bid, _ in chosen]


def service(cloud: CloudAgent) -> MarketBatches | None:
    if (market := cloud.rules.market) and isinstance(cloud.matcher, Batches):
        return MarketBatches(cloud.matcher, market.payment == "second_price")
    return None
