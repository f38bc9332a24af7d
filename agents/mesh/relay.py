"""How a message crosses several hops: along a path while one is known, and else to all in range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from random import Random

from msgspec.structs import replace

from agents.computing.recent import Recent
from agents.computing.timeouts import Timeouts
from agents.mesh.kinds import (
    BestBids,
    Cargo,
    Flooded,
    Path,
    Receipt,
    Relayed,
    RelayedCall,
    RelayedDispatch,
)
from agents.mesh.options import BACKOFF_SLOT_US, BACKOFF_SLOTS, Options
from agents.policy.operator import Rules
from broker.node import Terminal, Timer
from broker.protocol import messages
from broker.protocol.directory import TAXI, role_of
from broker.protocol.messages import Message
from broker.protocol.values import NEARBY_TAXIS
from scenarios.units import to_us

ENOUGH_COPIES = 3
"""A taxi that has heard a broadcast this often would reach few others by repeating it."""
PATH_LASTS_US = to_us(10)
"""Beyond the time that an auction needs. After that, its taxis have driven apart."""


@dataclass(slots=True)
class _Copies:
    count: int = 1


class HopTimeouts(Timeouts):
    """Time-outs that only grow. A quick answer from one neighbour says nothing of a longer path."""

    def wait_us(self, usual_us: int, repeats: int = 0) -> int:
        return max(usual_us, super().wait_us(usual_us, repeats))


@dataclass(frozen=True, slots=True)
class _Hop:
    """A message that awaits its receipt."""

    message: BestBids | Relayed
    neighbour: str
    sent_us: int
    repeats: int = 0


class Relay:
    """One device's part in carrying messages. It hands each that is for the device to `deliver`, once."""

    def __init__(
        self, terminal: Terminal, rules: Rules, options: Options, deliver: Callable[[str, Message], None]
    ) -> None:
        self._terminal, self._deliver = terminal, deliver
        self._options, self._retries = options, rules.retries
        self._random = Random(f"{rules.seed} {terminal.address}")
        self._numbers = count(1)
        self._unanswered: dict[int, tuple[_Hop, Timer]] = {}
        self._timeouts = HopTimeouts(options.adapts)
        auction_us = (rules.retries + 2) * options.answers_due_us(0) + rules.bid_window_us
        self._heard: Recent[tuple[object, ...], _Copies] = Recent(
            terminal, auction_us + options.lateness_us + PATH_LASTS_US
        )
        self._paths: Recent[str, Path] = Recent(terminal, auction_us + rules.answer_us + PATH_LASTS_US)

    def learn(self, path: Path) -> None:
        """Remember a path from this device to another."""
        self._paths.put(path[-1], path)

    def extend(self, device: str, neighbour: str) -> None:
        """Lengthen the path to a device by one of its neighbours."""
        if path := self._paths.get(device):
            self.learn(path[: path.index(neighbour) + 1] if neighbour in path else (*path, neighbour))

    def send(self, message: Cargo, to: str) -> None:
        path = self._paths.get(to)
        if isinstance(message, messages.Dispatch):
            # It is never flooded, which would tell the trip to all. The phone turns to the next bid.
            if path:
                self.hand_over(RelayedDispatch(message.request, message, path), path[1])
        elif path:
            self.hand_over(Relayed(message.request, message, path), path[1])
        else:
            self._flood(message, (self._terminal.address,), to)

    def hand_over(self, message: BestBids | Relayed, neighbour: str) -> None:
        """Send it one hop, and again until a receipt comes or the retries are used up."""
        message = replace(message, number=next(self._numbers))
        self._terminal.send(message, neighbour)
        if self._retries:
            self._await_receipt(_Hop(message, neighbour, self._terminal.now_us))

    def stop(self) -> None:
        """Repeat nothing more, and forget the paths."""
        for _, timer in self._unanswered.values():
            timer.clear()
        self._unanswered.clear()
        self._paths.clear()

    def on_message(self, sender: str, message: Message) -> None:
        if isinstance(message, Receipt):
            self._on_receipt(message)
        elif isinstance(message, BestBids | Relayed):
            if self._retries:
                self._terminal.send(Receipt(message.request, message.number), sender)
            if self._first_copy((sender, message.number)):
                self._on_hop(sender, message)
        elif isinstance(message, Flooded):
            self._on_flooded(message)

    def is_repeat(self, call: RelayedCall) -> bool:
        """Whether this taxi has heard the call before, as it has most of those that reach it."""
        if copies := self._heard.get((call.request, call.rider.leg, call.round)):
            copies.count += 1
        return copies is not None

    def on_call(self, call: RelayedCall, is_worth_relaying: Callable[[], bool]) -> Path:
        """Repeat a call that is new to this taxi, and return its path from the phone."""
        self._heard.put((call.request, call.rider.leg, call.round), copies := _Copies())
        path = *call.path, self._terminal.address
        self.learn(path[::-1])
        if len(path) <= self._options.hops and is_worth_relaying():
            self._repeat(replace(call, path=path), copies, NEARBY_TAXIS)
        return path

    def _first_copy(self, key: tuple[object, ...]) -> _Copies | None:
        if copies := self._heard.get(key):
            copies.count += 1
            return None
        self._heard.put(key, copies := _Copies())
        return copies

    def _await_receipt(self, hop: _Hop) -> None:
        wait_us = self._timeouts.wait_us(self._options.hop_timeout_us, hop.repeats)
        timer = self._terminal.timer(partial(self._on_no_receipt, hop, wait_us))
        timer.set(self._terminal.now_us + wait_us)
        self._unanswered[hop.message.number] = hop, timer

    def _on_receipt(self, receipt: Receipt) -> None:
        if receipt.number in self._unanswered:
            hop, timer = self._unanswered.pop(receipt.number)
            timer.clear()
            if not hop.repeats:
                self._timeouts.on_answer(self._terminal.now_us - hop.sent_us)

    def _on_no_receipt(self, hop: _Hop, waited_us: int) -> None:
        message, neighbour = hop.message, hop.neighbour
        del self._unanswered[message.number]
        if not hop.repeats:
            self._timeouts.on_silence(waited_us)
        if hop.repeats < self._retries:
            self._terminal.tally("retries")
            self._terminal.send(message, neighbour)
            self._await_receipt(_Hop(message, neighbour, hop.sent_us, hop.repeats + 1))
        elif type(message) is Relayed and not isinstance(message.message, messages.Bid):
            so_far = message.path[: message.path.index(neighbour)]
            self._flood(message.message, so_far, message.path[-1])

    def _on_hop(self, sender: str, message: BestBids | Relayed) -> None:
        if isinstance(message, BestBids):
            self._deliver(sender, message)
        elif ahead := message.path[message.path.index(self._terminal.address) + 1 :]:
            self.hand_over(message, ahead[0])
        else:
            self._arrive(message.message, message.path)

    def _flood(self, message: Cargo, path: Path, to: str) -> None:
        flooded = Flooded(message.request, message, path, to, path[-1], next(self._numbers))
        self._first_copy((flooded.source, flooded.number))
        self._terminal.send(flooded, *_hearers(to))

    def _on_flooded(self, flooded: Flooded) -> None:
        address = self._terminal.address
        if address in flooded.path or not (copies := self._first_copy((flooded.source, flooded.number))):
            return
        path = *flooded.path, address
        if flooded.to == address:
            self._arrive(flooded.message, path)
        elif len(path) <= self._options.hops:
            self._repeat(replace(flooded, path=path), copies, *_hearers(flooded.to))

    def _arrive(self, message: Cargo, path: Path) -> None:
        self.learn(path[::-1])
        self._deliver(path[0], message)

    def _repeat(self, message: Message, copies: _Copies, *receivers: str) -> None:
        def unless_others_have() -> None:
            if copies.count < ENOUGH_COPIES:
                self._terminal.send(message, *receivers)

        backoff_us = self._random.randrange(BACKOFF_SLOTS) * BACKOFF_SLOT_US
        self._terminal.timer(unless_others_have).set(self._terminal.now_us + backoff_us)


def _hearers(to: str) -> tuple[str, ...]:
    return (NEARBY_TAXIS,) if role_of(to) == TAXI else (NEARBY_TAXIS, to)
