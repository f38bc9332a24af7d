"""Requests that found no taxi (step 8), and the paper's way of matching: one request at a time."""

from collections import deque

from agents.auction.auction import Auction, Unmatched
from broker.node import Terminal


class UnmatchedPassengerQueue:
    """The requests that wait for a rematch. Each rematch takes all who wait then, oldest first."""

    def __init__(self) -> None:
        self._waiting: dict[str, Auction] = {}
        self._due: deque[Auction] = deque()

    def add(self, auction: Auction) -> None:
        self._waiting[auction.request] = auction

    def begin_match(self) -> None:
        self._due += sorted(
            self._waiting.values(), key=lambda auction: auction.wish.asked_us if auction.wish else 0
        )
        self._waiting.clear()

    def pop(self) -> Auction | None:
        """The next of this match. Those who have left or found a taxi meanwhile are passed over."""
        while self._due:
            auction = self._due.popleft()
            if isinstance(auction.state, Unmatched):
                return auction
        return None


class OneAtATime:
    """Gives each request its round as soon as it comes, and again at each rematch."""

    def __init__(self, terminal: Terminal) -> None:
        self._terminal, self._next = terminal, terminal.timer(self._rematch_next)

    def admit(self, auction: Auction) -> None:
        auction.begin_round("request")

    def rematch(self, unmatched: UnmatchedPassengerQueue) -> None:
        self._unmatched = unmatched
        unmatched.begin_match()
        self._rematch_next()

    def _rematch_next(self) -> None:
        # A timer rings only when no message is due, so without delay each request settles before the next.
        if auction := self._unmatched.pop():
            self._next.set(self._terminal.now_us)
            auction.rematch()
