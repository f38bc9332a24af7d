"""A phone's bid window, for a call that taxis relay."""

from agents.auction import states
from agents.computing import steps
from agents.computing.computer import Computer
from agents.mesh.calls import best_of
from agents.mesh.kinds import BestBids, RelayedCall, RoutedBid
from agents.mesh.relay import Relay
from broker.protocol.messages import Message
from broker.protocol.values import NEARBY_TAXIS


class CollectingRelayed(states.Collecting):
    """Steps 3 to 5 over relays. Nobody knows who has heard the call, so the window closes by the clock.

    If no bid has come by `closes_us`, it stays open for a late one until `latest_us`.
    """

    def __init__(
        self, filtering: states.Filtering, relay: Relay, computer: Computer, closes_us: int, latest_us: int
    ) -> None:
        super().__init__(filtering.auction, filtering.round, taxis=())
        self._relay, self._computer = relay, computer
        self._closes_us, self._latest_us = closes_us, latest_us
        self._bids: list[RoutedBid] = []

    def begin(self) -> None:
        auction = self.auction
        path, overridden = (self._terminal.address,), tuple(sorted(auction.overridden))
        self._terminal.send(
            RelayedCall(auction.request, auction.round, auction.rider, path, overridden, auction.worth_s),
            NEARBY_TAXIS,
        )
        auction.timer.set(self._closes_us)

    def on_message(self, sender: str, message: Message) -> None:
        if isinstance(message, BestBids) and message.round == self.auction.round:
            now_us = self._terminal.now_us
            if not self._bids and now_us > self._closes_us:
                # The other bids are likely to be late too, so they get as long again.
                self.auction.timer.set(min(2 * now_us - self._closes_us, self._latest_us))
            self._bids += message.bids

    def on_timeout(self) -> None:
        if not self._bids and self._terminal.now_us < self._latest_us:
            self.auction.timer.set(self._latest_us)
            return
        bids = best_of(self._bids, len(self._bids))
        for each in bids:
            self._relay.learn(each.path)
        self._computer.charge(steps.ROUND + steps.ranking(len(self._bids)))
        self.rank([each.bid for each in bids])
