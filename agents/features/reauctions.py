"""A second auction for a rider who has a taxi. A cloud may hold one, and so may the rider's phone."""

from agents.auction.auction import Assigned
from agents.auction.book import Round
from agents.auction.reassignment import Reassignment
from agents.auction.taxi_queue import price
from broker.protocol.messages import Bid, BookingEta
from broker.protocol.records import Challenged


class Reauction(Reassignment):
    """The other taxis are called, and one takes over if it does better than the holder."""

    beat_us: int

    def __init__(self, assigned: Assigned, standing: BookingEta, beat_us: int) -> None:
        super().__init__(assigned, standing.pickup_us)
        self.beat_us = beat_us
        self.holder_cost = standing.cost if standing.pickup_us <= self.rider.pickup_by_us else None

    def open(self) -> None:
        self._assigned.challenge, self._assigned.auction.round = self, self.round + 1
        terms = self.holder, self._holder_pickup_us, self.beat_us, self.holder_cost
        self.terminal.record(Challenged(self.request, self.round + 1, *terms))
        self.begin_round("reauction")

    def _earlier_round(self, cause: str) -> Round | None:
        """Who did no better last time does none now, unless its plan changed or the holder slipped."""
        last = self._assigned.last_challenge
        if not last or self.beat_us > last[0]:
            return None
        return Round(cause, False, asked=last[1].asked)

    def will_do(self, bid: Bid) -> bool:
        if not super().will_do(bid) or bid.pickup_us > self.beat_us:
            return False
        is_comparable = bid.cost is not None or self.limits.rules.bid_cost == "detour"
        return self.holder_cost is None or (is_comparable and price(bid) <= self.holder_cost)

    def give_up(self, reason: str) -> None:
        if (round_ := self.state.round) and not self._has_offered:
            self._assigned.last_challenge = self.beat_us, round_
        super().give_up(reason)
