"""The ranking of bids (step 6)."""

from collections import deque
from collections.abc import Sequence
from operator import attrgetter

from broker.protocol.messages import Bid


def price(bid: Bid) -> float:
    return bid.detour_m + (bid.markup or 0) if bid.cost is None else bid.cost


def _rank(bid: Bid) -> tuple[bool, float, int, str]:
    """A bid's place in the queue. One that names no cost comes after all that do."""
    return bid.cost is None, price(bid), bid.approach_m, bid.taxi


_rank_by_detour = attrgetter("detour_m", "approach_m", "taxi")


class RecommendedTaxiQueue:
    """Least cost or detour first, then the shortest way to the passenger, then the taxi's id as text."""

    def __init__(self, bids: Sequence[Bid] = ()) -> None:
        has_costs = any(bid.cost is not None or bid.markup for bid in bids)
        self.ranking = tuple(sorted(bids, key=_rank if has_costs else _rank_by_detour))
        self.untried = deque(self.ranking)

    def put_first(self, bid: Bid) -> None:
        """Offer this bid next, in place of any other of that taxi."""
        self.untried = deque([bid, *(other for other in self.untried if other.taxi != bid.taxi)])

    def pop(self) -> Bid | None:
        return self.untried.popleft() if self.untried else None
