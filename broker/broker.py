"""Delivers signals, messages and alarms in one fixed order, in lock step with the nodes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from itertools import groupby, repeat
from operator import attrgetter, itemgetter
from typing import Protocol

from broker.alarms import Alarms
from broker.channels import Channel, InprocChannel
from broker.network.delivery_log import DeliveryLog
from broker.network.disclosure import Disclosure
from broker.network.link import DELIVERED, IN_FLIGHT, Link
from broker.network.traffic import Traffic
from broker.network.transit import DUE_US, LETTER, Transit
from broker.protocol.frames import Letter, Reply, Turn
from broker.protocol.messages import Message
from broker.protocol.port import Command, Drive, Signal
from broker.protocol.records import Record
from broker.protocol.values import TAXI_PREFIX, Reading, is_device
from broker.stalls import StallWatch
from broker.trace import TraceWriter

_SENDER, _RECEIVERS, _ADDRESS = attrgetter("sender"), attrgetter("receivers"), itemgetter(0)

MOST_EARLY = 512
OTHERS = "*"
"""Attach a channel here to serve every address that no other does."""


class Environment(Protocol):
    """The world, as far as the broker deals with it."""

    sense: Callable[[str], Reading]
    sense_all: Callable[[Sequence[str]], list[Reading]]

    def obey(self, address: str, command: Command) -> None: ...
    def witness(self, now_us: int, address: str, record: Record) -> None: ...


class Broker:
    """The clock and the post. At each instant come signals, then messages, and alarms when all is quiet.

    A round is delivered by sender, and each sender's messages in the order sent.
    """

    def __init__(self, trace: TraceWriter, fault: Callable[[str], Exception] = RuntimeError) -> None:
        """`fault` makes the error for a protocol that stops the clock, from the rest of a sentence."""
        self._stalls = StallWatch(fault)
        self.now_us = 0
        self._copies_sent = 0
        self.tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """By name, then by address."""
        self.cpu_s: defaultdict[Channel, float] = defaultdict(float)
        self._environment: Environment
        self._log = DeliveryLog(trace)
        self._transit: Transit | None = None
        self._channels: dict[str, Channel] = {}
        self._vehicles: set[str] = set()
        self._signals: list[tuple[str, Signal]] = []
        self._round: list[Letter] = []
        """With no link, the letters that arrive next."""
        self._alarms = Alarms()
        self._most_early: defaultdict[Channel, int] = defaultdict(lambda: MOST_EARLY)

    @property
    def messages_sent(self) -> int:
        return self._copies_sent + (self._transit.copies_sent if self._transit else 0)

    @property
    def traffic(self) -> Traffic:
        """The counts of the messages whose fate is known, which after `finish` is all."""
        self._log.catch_up()
        return self._log.traffic

    @property
    def disclosure(self) -> Disclosure:
        self._log.catch_up()
        return self._log.disclosure

    def traffic_of(self, operator: str) -> Traffic:
        """What its servers and taxis sent, and what was sent to them. With no name, all."""
        return self.traffic.shares.get(operator, self.traffic)

    def count_traffic(
        self, own_kinds: Sequence[type[Message]], operators: Mapping[str, Container[str]]
    ) -> None:
        """Also of these kinds, and apart for each operator, which is given with its agents' addresses."""
        self._log.traffic.expect(own_kinds)
        for kind in own_kinds:
            self._log.disclosure.expect(kind)
        for operator, agents in operators.items():
            self._log.traffic.count_apart(operator, agents).expect(own_kinds)

    def connect(self, environment: Environment, link: Link | None) -> None:
        """Join the world and the link. With no link, every message arrives at once."""
        self._environment, self._transit = environment, Transit(link, self._log) if link else None
        self._sense = environment.sense

    def attach(self, channel: Channel, addresses: list[str]) -> None:
        self._channels |= dict.fromkeys(addresses, channel)
        self._vehicles |= {address for address in addresses if address.startswith(TAXI_PREFIX)}

    def signal(self, address: str, signal: Signal) -> None:
        self._signals.append((address, signal))

    def after(self, delay_us: int, action: Callable[[int], None]) -> None:
        """Call `action` with the time after this delay, for what happens on the link without a letter."""
        assert self._transit
        self._transit.call_at(self.now_us + delay_us, action)

    def record(self, address: str, record: Record) -> None:
        self._log.record(self.now_us, address, record)
        self._environment.witness(self.now_us, address, record)

    def next_event_us(self, calm_until_us: int = 0) -> int:
        """The next instant to `settle`. Until `calm_until_us`, nothing happens in the world."""
        if self._signals:
            return self.now_us
        alarms, transit = self._alarms, self._transit
        if not transit:
            return alarms.next_us
        while (next_us := transit.next_us) < alarms.next_us:
            if next_us >= calm_until_us or not self._hear_early(transit, min(calm_until_us, alarms.next_us)):
                return min(transit.next_us, alarms.next_us)
        return alarms.next_us

    def settle(self) -> None:
        """Play out all that is due at `now_us`."""
        now_us, transit = self.now_us, self._transit
        while True:
            turns: dict[Channel, Turn] = {}
            answers: list[Letter] | None = None
            if self._signals:
                signals, self._signals = self._signals, []
                for entry in signals:
                    self._wake(turns, entry[0]).signals.append(entry)
            elif letters := self._round:
                self._round = []
                letters.sort(key=_SENDER)
                self._copies_sent += sum(map(len, map(_RECEIVERS, letters)))
                self._log.note(letters, now_us, DELIVERED, now_us, now_us)
                self._deliver(turns, letters)
            elif transit and transit.next_us == now_us:
                letters, answers = transit.unload(now_us)
                self._deliver(turns, letters)
            elif self._alarms.next_us <= now_us:
                beats, due = self._alarms.pop(now_us)
                for turn, taxis in self._wake_all(turns, beats) if beats else ():
                    turn.beats = taxis
                for alarm in due:
                    self._wake(turns, alarm[0]).alarms.append(alarm)
            else:
                return
            if turns or answers:
                self._stalls.watch(now_us, turns.values(), len(self._vehicles))
                reply = self._exchange(turns) if turns else Reply()
                if answers:
                    reply.letters = answers + reply.letters
                self._act_on(reply)

    def finish(self) -> None:
        """Account for the messages that are still on their way."""
        self._log.note(self._round, self.now_us, IN_FLIGHT, self.now_us)
        self._round = []
        if self._transit:
            self._transit.finish(self.now_us)

    def on_second(self) -> None:
        """A simulated second is over."""
        self._log.on_second(self.now_us)

    def flush(self) -> None:
        """Bring the trace up to date."""
        self._log.catch_up()

    def _hear_early(self, transit: Transit, before_us: int) -> bool:
        """Give one node the next arrivals together, if none can affect another. False if it takes none.

        On a link with delays, each letter arrives at an instant of its own. But nothing that is sent from
        the first of those on can arrive within the link's least delay, so those within it are independent.
        """
        if not (found := transit.next_arrival(before_us)):
            return False
        (first_us, sender, _, letter, _, _), before_us = found
        receiver, channels = letter.receivers[0], self._channels
        channel = channels.get(receiver)
        # A body's first byte is the length of its map.
        if not (type(channel) is InprocChannel and letter.body.startswith(kinds := channel.early_kinds, 1)):
            return False
        if receiver in self._vehicles:  # It answers. A server can act on that only by a further message.
            before_us = min(
                before_us, first_us + transit.link.least_delay_us * (1 if is_device(sender) else 2)
            )

        def is_wanted(letter: Letter) -> bool:
            receivers = letter.receivers
            return (
                len(receivers) == 1
                and channels.get(receivers[0]) is channel
                and letter.body.startswith(kinds, 1)
            )

        if not (parcels := transit.take_while(before_us, self._most_early[channel], is_wanted)):
            return False
        letters, turn = [*map(LETTER, parcels)], Turn(self.now_us)
        if receiver in self._vehicles:
            taxis = [letter.receivers[0] for letter in letters]
            turn.readings.update(zip(taxis, self._environment.sense_all(taxis), strict=True))
        heard, reply, sent_us = channel.offer_early(
            turn, letters, [*map(DUE_US, parcels), min(before_us, transit.next_us)]
        )
        self.cpu_s[channel] += reply.cpu_s
        # Offering many to a node that takes few would have it decode the same ones again and again.
        most = self._most_early[channel]
        self._most_early[channel] = min(8 * most, MOST_EARLY) if heard == len(parcels) else max(most // 2, 1)
        transit.settle_up(parcels, heard)
        transit.send_later(reply.letters, sent_us)
        reply.letters = []
        self._act_on(reply)
        return heard == len(parcels)

    def _wake(self, turns: dict[Channel, Turn], address: str) -> Turn:
        channel = self._channels.get(address) or self._channels[OTHERS]
        turn = turns.get(channel) or turns.setdefault(channel, Turn(self.now_us))
        if address in self._vehicles and address not in turn.readings:
            turn.readings[address] = self._sense(address)
        return turn

    def _wake_all(
        self, turns: dict[Channel, Turn], addresses: Sequence[str]
    ) -> Iterator[tuple[Turn, list[str]]]:
        """The turn of each node, and those of these addresses that are on it."""
        shares: defaultdict[Channel | None, list[str]] = defaultdict(list)
        for channel, alike in groupby(addresses, self._channels.get):
            shares[channel] += alike
        for channel, share in shares.items():
            turn = turns.setdefault(channel or self._channels[OTHERS], Turn(self.now_us))
            if taxis := [*filter(self._vehicles.__contains__, share)]:
                turn.readings.update(zip(taxis, self._environment.sense_all(taxis), strict=True))
            yield turn, share

    def _deliver(self, turns: dict[Channel, Turn], letters: list[Letter]) -> None:
        # Most rounds are many letters to one receiver, or one letter to many.
        for receivers, alike in groupby(letters, _RECEIVERS):
            if len(receivers) == 1:
                self._wake(turns, receivers[0]).letters.extend(alike)
                continue
            broadcasts = [*alike]
            for turn, share in self._wake_all(turns, receivers):
                turn.letters += [Letter(letter.sender, tuple(share), letter.body) for letter in broadcasts]

    def _exchange(self, turns: dict[Channel, Turn]) -> Reply:
        """All the nodes' replies as one."""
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
            merged.beats += reply.beats
            merged.decisions += reply.decisions
            merged.tallies += reply.tallies
        assert merged
        return merged

    def _act_on(self, reply: Reply) -> None:
        """Going by address hides how the agents are spread over nodes."""
        if reply.decisions:
            for address, decision in sorted(reply.decisions, key=_ADDRESS):
                self.record(address, decision)
        if reply.commands:
            # All of a turn's routes begin at one reading, which the first would outdate: the last counts.
            drives = {address: command for address, command in reply.commands if type(command) is Drive}
            for address, command in sorted(reply.commands, key=_ADDRESS):
                if type(command) is not Drive or command is drives[address]:
                    self._environment.obey(address, command)
        if not self._transit:
            self._round += reply.letters
        elif reply.letters:
            self._transit.send(sorted(reply.letters, key=_SENDER), repeat(self.now_us))
        if reply.alarms:
            reply.alarms.sort(key=_ADDRESS)
            self._alarms.set(reply.alarms, self.now_us)
        for address, first_us, every_us in reply.beats:
            self._alarms.start_beat(address, max(first_us, self.now_us), every_us)
        for address, name, amount in reply.tallies:
            self.tallies[name][address] += amount
