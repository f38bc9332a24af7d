"""The cloud looks again for a better taxi for each rider who is not yet collected."""

from collections import deque

from agents.auction.auction import Assigned, Auction
from agents.features.reauctions import Reauction
from broker.protocol.messages import BookingEta, Review
from broker.protocol.values import id_at
from cloud.agent import CloudAgent
from cloud.service import CloudService
from scenarios.units import to_us


class Reauctions(CloudService):
    """Reviews each booking in turn, and challenges those that another taxi could better."""

    hears = (BookingEta,)

    def __init__(self, cloud: CloudAgent) -> None:
        terminal, parts = cloud.terminal, cloud.setup.policy.dispatch
        self._terminal, self._auctions, self._review = terminal, cloud.requests.auctions, cloud.review
        self._gain_us = to_us(parts.reauction_gain_s)
        self._due: deque[Auction] = deque()
        self._next = terminal.timer(self._review_next)
        terminal.every(to_us(parts.reauction_interval_s), self._begin_reviews)

    def _begin_reviews(self) -> None:
        self._due = deque(self._auctions.values())
        self._review_next()

    def _review_next(self) -> None:
        # A timer rings only when no message is due, so without delay each review settles before the next.
        while self._due:
            auction = self._due.popleft()
            if isinstance(state := auction.state, Assigned) and not state.challenge:
                self._next.set(self._terminal.now_us)
                self._review(state.taxi, Review(auction.request, auction.round))
                return

    def on_message(self, sender: str, standing: BookingEta) -> None:
        auction, beat_us = self._auctions.get(standing.request), standing.pickup_us - self._gain_us
        if (
            auction
            and isinstance(state := auction.state, Assigned)
            and (state.taxi, auction.round, state.challenge) == (id_at(sender), standing.round, None)
            and beat_us > max(self._terminal.now_us, auction.rider.earliest_us)
        ):
            Reauction(state, standing, beat_us).open()


def service(cloud: CloudAgent) -> Reauctions | None:
    return Reauctions(cloud) if cloud.setup.policy.dispatch.reauction else None
