"""A taxi's bookings, and the order in which it will make their stops."""

from collections.abc import Callable

from agents.planning.tables import place_of
from agents.policy.operator import LONGEST_SLIP_US, Rules
from broker.node import Terminal
from broker.protocol.messages import Confirm, Handback, Refuse
from broker.protocol.values import Booking, Place, Stop

Dispatcher = Callable[[Confirm | Refuse | Handback], object]
"""Passes the taxi's word on a booking to whoever made it."""


class TaxiPlan:
    def __init__(self, terminal: Terminal, rules: Rules) -> None:
        self.bookings: dict[str, Booking] = {}
        self.dispatchers: dict[str, Dispatcher] = {}
        """Both by request."""
        self.stops: tuple[Stop, ...] = ()
        self.dwell_until_us = 0
        self._terminal, self._closed_rounds = terminal, dict[str, tuple[int, int]]()
        self._copies_last_us = LONGEST_SLIP_US + (rules.retries + 1) * rules.timeout_us

    def not_aboard(self) -> list[Booking]:
        return [booking for booking in self.bookings.values() if booking.boarded_at_cm is None]

    def place_of(self, stop: Stop) -> Place:
        return place_of(stop, self.bookings[stop.request].rider)

    def earliest_us(self, stop: Stop) -> int:
        return self.bookings[stop.request].rider.earliest_us if stop.is_pickup else 0

    def forget(self, request: str) -> None:
        self.close_round(request, self.bookings.pop(request).round)
        del self.dispatchers[request]
        self.stops = tuple(stop for stop in self.stops if stop.request != request)

    def close_round(self, request: str, round_: int) -> None:
        """Remember, for as long as a copy could be under way, not to act on this round's dispatch."""
        now_us = self._terminal.now_us
        closed = self._closed_rounds = {r: c for r, c in self._closed_rounds.items() if c[1] > now_us}
        closed[request] = max(round_, closed.get(request, (0, 0))[0]), now_us + self._copies_last_us

    def is_closed(self, request: str, round_: int) -> bool:
        return round_ <= self._closed_rounds.get(request, (-1, 0))[0]
