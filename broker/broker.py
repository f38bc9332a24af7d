"""Delivers signals, messages and alarms in one fixed order, in lock step with the nodes."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from operator import attrgetter, itemgetter
from typing import Protocol

from broker.alarms import NEVER, Alarms
from broker.channels import Channel
from broker.frames import Letter, Reply, Turn
from broker.link import DELIVERED, DUPLICATE, IN_FLIGHT, Link
from broker.messages import Header, decode_header, encode
from broker.port import Command, Signal
from broker.records import Record
from broker.trace import RECORD, TraceWriter
from broker.traffic import KINDS_WITH_PLACES, Traffic
from broker.values import TAXI_PREFIX, Reading

_SENDER, _ADDRESS = attrgetter("sender"), itemgetter(0)

OTHERS = "*"
"""Attach a channel here to serve every address that no other does."""


class Surroundings(Protocol):
    """The world, as far as the broker deals with it."""

    sense: Callable[[str], Reading]

    def obey(self, address: str, command: Command) -> None: ...
    def witness(self, now_us: int, address: str, record: Record) -> None: ...


_Parcel = tuple[str, Letter, Header, int, str]
"""Sender, letter, its header, the time of sending, and its fate if it arrives."""


class Broker:
    """At each instant: the world's signals, then rounds of messages, and an alarm only when all is quiet.

    A round is delivered by sender, and each sender's messages in the order sent.
    """

    def __init__(self, trace: TraceWriter) -> None:
        self.now_us = 0
        self.traffic = Traffic()
        self.tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """By name, then by address."""
        self.cpu_s: defaultdict[Channel, float] = defaultdict(float)
        self._surroundings: Surroundings
        self._trace = trace
        self._link: Link | None = None
        self._channels: dict[str, Channel] = {}
        self._vehicles: set[str] = set()
        self._signals: list[tuple[str, Signal]] = []
        self._parcels: dict[int, list[_Parcel]] = {}
        self._parcel_times_us: list[int] = []
        self._alarms = Alarms()

    def connect(self, surroundings: Surroundings, link: Link | None) -> None:
        """With no link, every message arrives at once."""
        self._surroundings, self._link = surroundings, link
        self._sense = surroundings.sense

    def attach(self, channel: Channel, addresses: list[str]) -> None:
        self._channels |= dict.fromkeys(addresses, channel)
        self._vehicles |= {address for address in addresses if address.startswith(TAXI_PREFIX)}

    def signal(self, address: str, signal: Signal) -> None:
        self._signals.append((address, signal))

    def record(self, address: str, record: Record) -> None:
        body = encode(record)
        header = decode_header(body)
        self._trace.write(self.now_us, None, address, (None,), header.kind, header.request, RECORD, body)
        self._surroundings.witness(self.now_us, address, record)

    def next_event_us(self) -> int:
        if self._signals:
            return self.now_us
        return min(self._parcel_times_us[0] if self._parcel_times_us else NEVER, self._alarms.next_us())

    def settle(self) -> None:
        """Play out all that is due at `now_us`."""
        while True:
            turns: dict[Channel, Turn] = {}
            if self._signals:
                signals, self._signals = self._signals, []
                for entry in signals:
                    self._wake(turns, entry[0]).signals.append(entry)
            elif self.now_us in self._parcels:
                heapq.heappop(self._parcel_times_us)
                self._deliver(turns, sorted(self._parcels.pop(self.now_us), key=_ADDRESS))
            elif due := self._alarms.pop_due(self.now_us):
                for alarm in due:
                    self._wake(turns, alarm[0]).alarms.append(alarm)
            else:
                return
            self._act_on(self._exchange(turns))

    def finish(self) -> None:
        """Account for the messages that are still on their way."""
        for at_us in sorted(self._parcels):
            for _, letter, header, sent_us, _ in self._parcels.pop(at_us):
                self._note_fate(letter, header, sent_us, None, IN_FLIGHT)
        self._parcel_times_us.clear()

    def _wake(self, turns: dict[Channel, Turn], address: str) -> Turn:
        channel = self._channels.get(address) or self._channels[OTHERS]
        turn = turns.get(channel) or turns.setdefault(channel, Turn(self.now_us))
        if address in self._vehicles:
            turn.readings[address] = self._sense(address)
        return turn

    def _deliver(self, turns: dict[Channel, Turn], parcels: list[_Parcel]) -> None:
        for sender, letter, header, sent_us, fate in parcels:
            self._note_fate(letter, header, sent_us, self.now_us, fate)
            if header.kind in KINDS_WITH_PLACES and header.request is not None:
                self.traffic.count_disclosure(header.request, letter.receivers)
            if len(letter.receivers) == 1:
                self._wake(turns, letter.receivers[0]).letters.append(letter)
                continue
            shares: dict[int, tuple[Turn, list[str]]] = {}
            for address in letter.receivers:
                turn = self._wake(turns, address)
                (shares.get(id(turn)) or shares.setdefault(id(turn), (turn, [])))[1].append(address)
            for turn, receivers in shares.values():
                turn.letters.append(Letter(sender, tuple(receivers), letter.body))

    def _exchange(self, turns: dict[Channel, Turn]) -> Reply:
        """All the nodes' replies as one, in an order that hides how agents are spread over nodes."""
        for channel, turn in turns.items():
            channel.send(turn)
        merged = None
        for channel in turns:
            reply = channel.receive()
            self.cpu_s[channel] += reply.cpu_s
            if merged is None:
                merged = reply
                continue
            merged.letters += reply.letters
            merged.commands += reply.commands
            merged.alarms += reply.alarms
            merged.decisions += reply.decisions
            merged.tallies += reply.tallies
        assert merged
        merged.letters.sort(key=_SENDER)
        for entries in (merged.commands, merged.alarms, merged.decisions):
            entries.sort(key=_ADDRESS)
        return merged

    def _act_on(self, reply: Reply) -> None:
        for address, decision in reply.decisions:
            self.record(address, decision)
        for address, command in reply.commands:
            self._surroundings.obey(address, command)
        if reply.letters:
            self._post(reply.letters)
        for address, name, at_us in reply.alarms:
            self._alarms.set(address, name, None if at_us is None else max(at_us, self.now_us))
        for address, name, amount in reply.tallies:
            self.tallies[name][address] += amount

    def _post(self, letters: list[Letter]) -> None:
        now_us, sent, sent_bytes = self.now_us, self.traffic.sent, self.traffic.sent_bytes
        parcels = [
            (letter.sender, letter, decode_header(letter.body), now_us, DELIVERED) for letter in letters
        ]
        for _, letter, header, _, _ in parcels:
            sent[header.kind] += len(letter.receivers)
            sent_bytes[header.kind] += len(letter.receivers) * len(letter.body)
            if self._link:
                self._carry(self._link, letter, header)
        if not self._link:
            self._due_at(now_us).extend(parcels)

    def _carry(self, link: Link, letter: Letter, header: Header) -> None:
        for receiver in letter.receivers:
            single = Letter(letter.sender, (receiver,), letter.body)
            outcome = link.carry(self.now_us, letter.sender, receiver, len(letter.body))
            if isinstance(outcome, str):
                self._note_fate(single, header, self.now_us, None, outcome)
                continue
            self.traffic.duplicated += len(outcome) - 1
            for at_us, fate in zip(outcome, (DELIVERED, DUPLICATE), strict=False):
                self._due_at(at_us).append((letter.sender, single, header, self.now_us, fate))

    def _due_at(self, at_us: int) -> list[_Parcel]:
        if at_us not in self._parcels:
            self._parcels[at_us] = []
            heapq.heappush(self._parcel_times_us, at_us)
        return self._parcels[at_us]

    def _note_fate(
        self, letter: Letter, header: Header, sent_us: int, delivered_us: int | None, fate: str
    ) -> None:
        sender, receivers = letter.sender, letter.receivers
        self.traffic.fates[fate] += len(receivers)
        self._trace.write(
            sent_us, delivered_us, sender, receivers, header.kind, header.request, fate, letter.body
        )
