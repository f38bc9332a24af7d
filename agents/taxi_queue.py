"""The ranking of bids (step 6)."""

from collections import deque
from collections.abc import Iterable

from broker.messages import Bid


class RecommendedTaxiQueue:
    """Least detour first, then the shortest way to the passenger, then the taxi's id as text."""

    def __init__(self, bids: Iterable[Bid] = ()) -> None:
        self.ranking = tuple(sorted(bids, key=lambda bid: (bid.detour_m, bid.approach_m, bid.taxi)))
        self._untried = deque(self.ranking)

    def pop(self) -> Bid | None:
        return self._untried.popleft() if self._untried else None
