"""Batch matching: the requests of a window are called together, and assigned together.

A round gives each taxi at most one rider, since its bids were made one by one. Those who were outbid are
called again once the winners are dispatched, so one taxi can win several.
"""

from collections.abc import Callable, Iterable, Sequence

from agents.auction.auction import Auction, Held
from agents.auction.book import AuctionBook, State
from agents.auction.states import Collecting, Dispatching, Filtering, Matching, Offering
from agents.computing import steps
from agents.computing.computer import Computer, Work, nothing
from agents.policy.plugins import Plugin
from broker.node import Terminal
from broker.protocol.messages import Bid
from broker.protocol.records import Matched
from cloud.matching import cheapest_matching, own_matching
from cloud.unmatched import UnmatchedPassengerQueue
from scenarios.settings.dispatch import DispatchSettings
from scenarios.units import to_us

_BIDDING = (Filtering, Collecting)
SETTLING = (Offering, Dispatching)


class Batches:
    """Matches the requests of each window together. On a slow link, two batches may overlap."""

    def __init__(
        self, terminal: Terminal, computer: Computer, parts: DispatchSettings, plugin: Plugin | None
    ) -> None:
        self._terminal, self._computer, self._plugin = terminal, computer, plugin
        self._window_us = to_us(parts.batch_window_s or 1)
        self._window = terminal.timer(self._close_window)
        self._held: list[Auction] = []
        self.choose: Callable[[list[Matching], list[Bid]], tuple[int, list[Bid]]] = self._cheapest
        """From a batch's open bids to the steps that it took, and the winners. A service may replace it."""

    def admit(self, auction: Auction) -> None:
        closes_us = -(-self._terminal.now_us // self._window_us) * self._window_us
        self._held.append(auction)
        self._window.set(closes_us)
        auction.hold("awaiting_batch", closes_us)

    def rematch(self, unmatched: UnmatchedPassengerQueue) -> None:
        unmatched.begin_match()
        for auction in (auctions := list(iter(unmatched.pop, None))):
            self._enrol(auction, "rematch")
            auction.rematch(in_batch=True)
        self._match_once_all_have_bids(auctions)

    def _close_window(self) -> None:
        held, self._held = self._held, []
        self._start([auction for auction in held if isinstance(auction.state, Held)], "request")

    def _start(self, auctions: Sequence[AuctionBook], cause: str) -> None:
        for auction in auctions:
            self._enrol(auction, cause)
            auction.begin_round(cause, in_batch=True)
        self._match_once_all_have_bids(auctions)

    def _enrol(self, auction: AuctionBook, cause: str) -> None:
        """This auction is about to begin a round in a batch."""

    def _match_once_all_have_bids(self, auctions: Sequence[AuctionBook]) -> None:
        def match() -> Work:
            return self._match([each.state for each in auctions if isinstance(each.state, Matching)])

        if auctions:
            self._once_past(auctions, _BIDDING, lambda: self._computer.submit(match))

    def _once_past(
        self, auctions: Sequence[AuctionBook], states: tuple[type[State], ...], then: Callable[[], None]
    ) -> None:
        """Do this once none of these auctions is in any of these states."""

        def look() -> None:
            if not any(isinstance(auction.state, states) for auction in auctions):
                for auction in auctions:
                    auction.watchers.remove(look_when_quiet)
                then()

        def look_when_quiet() -> None:
            timer.set(self._terminal.now_us)

        timer = self._terminal.timer(look)
        for auction in auctions:
            auction.watchers.append(look_when_quiet)
        look_when_quiet()

    def _match(self, entrants: list[Matching]) -> Work:
        bids = [bid for entrant in entrants for bid in entrant.open_bids()]
        if not bids:
            return 0, nothing
        work, chosen = self.choose(entrants, bids)
        return work + steps.ranking(len(bids)), lambda: self._award(
            entrants, {bid.request: bid for bid in chosen}
        )

    def _cheapest(self, entrants: list[Matching], bids: list[Bid]) -> tuple[int, list[Bid]]:
        chosen = own_matching(self._plugin, bids) if self._plugin else cheapest_matching(bids)
        return steps.matching(len(entrants), len({bid.taxi for bid in bids})), chosen

    def _award(self, entrants: list[Matching], chosen: dict[str, Bid]) -> None:
        winners, outbid = [], []
        for entrant in still_waiting(entrants):
            auction, bid = entrant.auction, chosen.get(entrant.auction.request)
            self._terminal.record(
                Matched(auction.request, auction.round, len(entrants), bid.taxi if bid else None)
            )
            if bid:
                winners.append(auction)
                entrant.award(bid)
            elif chosen:
                outbid.append(entrant)
            else:
                auction.give_up("not_matched")
        if outbid:
            self._once_past(winners, SETTLING, lambda: self._call_again(outbid))

    def _call_again(self, outbid: list[Matching]) -> None:
        self._start([each.auction for each in still_waiting(outbid)], "outbid")


def still_waiting(entrants: Iterable[Matching]) -> list[Matching]:
    return [entrant for entrant in entrants if entrant.auction.state is entrant]
