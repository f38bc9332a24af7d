"""The app on a passenger's phone, which keeps asking for a taxi until they are collected or gone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, assert_never

from msgspec.structs import replace

from agents.auction.setup import Setup
from agents.computing.computer import Computer
from agents.planning.bids.meeting import as_settled
from broker.node import Terminal
from broker.protocol import port
from broker.protocol.messages import (
    Accept,
    Assigned,
    Message,
    Offer,
    Override,
    Pending,
    Rejected,
    Request,
    ToPassenger,
    Unmatched,
)
from broker.protocol.values import RideLimits, TripRequest

Reply = Callable[[Accept | Override], None]


class Passenger(Protocol):
    """What an app knows of its passenger, and may tell them."""

    request_id: str
    taxi_id: str | None
    terminal: Terminal
    computer: Computer

    @property
    def wish(self) -> TripRequest: ...
    @property
    def state(self) -> str: ...
    def consider(self, offer: Offer, reply: Reply) -> None: ...
    def on_unmatched(self) -> None: ...
    def leave(self, status: str, reason: str) -> None: ...
    def vanish(self) -> None: ...


class App(ABC):
    """The base of every app. An architecture gives passengers the kind that knows whom to ask."""

    def __init__(self, passenger: Passenger, setup: Setup) -> None:
        self.passenger, self.terminal = passenger, passenger.terminal
        self.setup, self.limits = setup, setup.limits
        self.rules = rules = setup.limits.rules
        self._rider: RideLimits | None = None
        self._round = 0
        """Both as last heard."""
        self._next_asking = self.terminal.timer(self.ask)
        # Long enough for a call, its repeats, and the way there and back.
        self._quiet_us = (1 + max(rules.call_retries, 1)) * rules.bid_window_us + 2 * rules.timeout_us
        self._pause_us = self._quiet_us

    @abstractmethod
    def ask(self) -> None:
        """Make the request, or make it again."""

    @abstractmethod
    def on_message(self, sender: str, message: Message) -> None: ...

    def on_signal(self, signal: port.Signal) -> None:  # noqa: B027
        """Hear the answer to a `Scan`."""

    def start(self) -> None:
        """Begin asking, as the passenger has just arrived."""
        self.ask()

    def hang_up(self, carrier: str | None = None) -> None:
        """Stop asking. The passenger has gone, in the taxi `carrier` or on foot."""
        self.ask_again_at(None)

    def cancel(self) -> None:
        """Tell whoever should know that the passenger has given up, and then let them vanish."""
        self.passenger.vanish()

    def on_stranded(self, ridden_cm: int) -> None:
        """Ask again for a rider who was set down early. Only the limits of drop-off and ride still bind."""
        if self._rider:
            wish = self.passenger.wish
            rider = as_settled(self._rider, wish)
            left_cm = max(rider.max_ride_cm - ridden_cm, 0)
            self._rider = replace(
                rider, origin=wish.origin, pickup_by_us=rider.dropoff_by_us, max_ride_cm=left_cm, leg=wish.leg
            )
        self.ask()

    def operator_of(self, taxi: str) -> str:
        """The name of this taxi's operator, which is empty where there is only one."""
        return ""

    def request(self) -> Request:
        """The request to send, with the limits and the round as last heard."""
        return Request(self.passenger.request_id, self.passenger.wish, self._rider, self._round)

    def on_news(self, news: ToPassenger, reply: Reply, late_us: int = 0) -> None:
        """Act on the auction's word. The next counts as lost `late_us` after it is due, unless that is 0."""
        passenger, rules, now_us = self.passenger, self.rules, self.terminal.now_us
        if isinstance(news, Rejected):
            passenger.leave("rejected", news.reason)
        elif isinstance(news, Pending) and news.until_us is not None:
            self.ask_again_at(max(now_us, news.until_us) + self._quiet_us)
        elif isinstance(news, Pending):
            self._pause_us = min(2 * self._pause_us, max(rules.rematch_interval_us, self._quiet_us))
            self.ask_again_at(now_us + self._pause_us)
        elif late_us and news.round < self._round:
            self.ask_again_at(now_us + late_us)  # Overtaken, or from before a restart.
        else:
            self._round, self._pause_us = news.round, self._quiet_us
            if isinstance(news, Offer):
                self._rider = news.rider
                self.ask_again_at(now_us + rules.answer_us + late_us if late_us else None)
                passenger.consider(news, reply)
            elif isinstance(news, Assigned):
                self._rider, passenger.taxi_id = news.rider, news.taxi
                self.ask_again_at(max(now_us, news.rider.pickup_by_us) + rules.rematch_interval_us)
            elif isinstance(news, Unmatched):
                self.ask_again_at(rules.next_rematch_us(now_us) + late_us)
                passenger.on_unmatched()
            else:
                assert_never(news)

    def ask_again_at(self, at_us: int | None) -> None:
        """Have `ask` called then, and not at any time that was set before. None means never."""
        if at_us is None:
            self._next_asking.clear()
        else:
            self._next_asking.set(at_us)
