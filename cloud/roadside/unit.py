"""A roadside unit: it runs the auctions of the phones near it, and lends its radio to the other units."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from agents.auction.listening import Listening
from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.recent import Recent
from broker.protocol.directory import TAXI, role_of
from broker.protocol.messages import Bid, Cancel, Decline, Dispatch, Message, StandardMessage
from broker.protocol.values import NEARBY_TAXIS, id_at, taxi_address
from cloud.calling import CallingCloud
from scenarios.units import to_us

FIRST_RING = 0.25
"""A request's first call goes out from the units within this share of the drive that its limit allows."""
MEMORY_US = to_us(3600)


class Transmit(Message, frozen=True):
    """To another unit: send this by radio, to `taxi` or else to all in range."""

    request: str
    message: StandardMessage
    taxi: str | None = None


class Overheard(Message, frozen=True):
    """To the unit that runs the auction: a taxi has said this."""

    request: str
    message: StandardMessage
    taxi: str


KINDS = (Transmit, Overheard)


@dataclass
class _Ways:
    """The units through which one auction reaches the taxis."""

    ring: list[str]
    called_us: dict[int, int] = field(default_factory=dict)
    """When each round's call went out."""
    heard_by: defaultdict[str, deque[str]] = field(default_factory=lambda: defaultdict(deque))
    """By taxi, those that have passed on its answers since the last call."""


class RoadsideUnit(CallingCloud):
    """A cloud that knows nothing of the fleet. Its calls go to whoever hears them."""

    def on_start(self) -> None:
        super().on_start()
        self._ways: Recent[str, _Ways] = Recent(self.terminal, MEMORY_US)
        self._auctioneers: Recent[str, str] = Recent(self.terminal, MEMORY_US)
        """By request, the unit for which this one last transmitted."""

    def on_restart(self) -> None:
        """Do nothing, as the phones will ask again."""

    def on_message(self, sender: str, message: Any) -> None:
        request = getattr(message, "request", None)
        if type(message) is Transmit:
            self._auctioneers.put(message.request, sender)
            self.terminal.send(message.message, taxi_address(message.taxi) if message.taxi else NEARBY_TAXIS)
        elif type(message) is Overheard:
            self._hear(sender, message)
        elif not (request and role_of(sender) == TAXI):
            super().on_message(sender, message)
        elif unit := self._auctioneers.get(request):
            self._send(Overheard(request, message, id_at(sender)), [unit])

    def solicit(self, filtering: Filtering) -> None:
        auction, round_, now_us = filtering.auction, filtering.round, self.terminal.now_us
        division, roads = self.setup.layout.division, self.setup.atlas.expected(now_us)
        drives_us = division.drives_us(roads)[:, division.edge_of(auction.rider.origin)]
        reach_us = max(self.search_for(filtering).latest_us - now_us, 0)
        # A taxi that is overdue may still be coming, from anywhere.
        is_near = drives_us <= (np.inf if round_.cause == "overdue" else reach_us)
        is_called = drives_us <= reach_us * FIRST_RING if round_.cause == "request" else is_near
        ring = {self.terminal.address, *(division.clouds[n] for n in np.flatnonzero(is_called).tolist())}
        round_.can_widen = bool((is_near > is_called).any())
        earlier = self._ways.get(auction.request)
        called_us = (earlier.called_us if earlier else {}) | {auction.round: now_us}
        self._ways.put(auction.request, _Ways(sorted(ring), called_us))
        self.computer.charge(steps.ROUND + steps.filtering(len(drives_us), len(ring)))
        auction.enter(Listening(filtering, self.computer))
        self._send(Transmit(auction.request, auction.call_for_bids()), sorted(ring))

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self.notify(taxi, dispatch)

    def call_off(self, taxi: str, cancel: Cancel) -> None:
        self.notify(taxi, cancel)

    def notify(self, taxi: str, message: Any) -> None:
        """Send through two units that heard the taxi, and next time through two others."""
        ways = self._ways.get(message.request) or _Ways([self.terminal.address])
        ways.heard_by[taxi].rotate(-2)
        units = {*islice(ways.heard_by[taxi], 2)}
        if type(message) is Cancel:  # By now it may have driven on.
            units.update(ways.ring)
        self._send(Transmit(message.request, message, taxi), sorted(units))

    def _hear(self, unit: str, heard: Overheard) -> None:
        message, ways = heard.message, self._ways.get(heard.request)
        if ways:
            if isinstance(message, Bid | Decline) and message.round in ways.called_us:
                self.computer.charge(steps.ranking(1))
                self.timeouts.on_late_answer(self.terminal.now_us - ways.called_us[message.round])
            ways.heard_by[heard.taxi].append(unit)
        super().on_message(taxi_address(heard.taxi), message)

    def _send(self, message: Transmit | Overheard, units: list[str]) -> None:
        here = self.terminal.address
        self.terminal.send(message, *(unit for unit in units if unit != here))
        if here in units:
            self.on_message(here, message)
