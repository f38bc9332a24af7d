"""The agents' side of the lock step: hands each turn to the agents, and gathers what they do."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import count, repeat
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

from broker.cpu_clock import CpuClock
from broker.protocol.frames import Letter, Reply, Turn
from broker.protocol.message_reader import MessageReader, bundle
from broker.protocol.messages import Message, Status, encode, kind_of
from broker.protocol.port import Command, Signal
from broker.protocol.records import Decision
from broker.protocol.status_writer import StatusWriter
from broker.protocol.values import Reading

_NO_TURN, _NO_REPLY = Turn(0), Reply()
_SENDER = attrgetter("sender")


class Listener(Protocol):
    """An agent, as its node wakes it. Its timers wake it too."""

    def on_message(self, sender: str, message: Message) -> None: ...
    def on_signal(self, signal: Signal) -> None: ...


class Batch(NamedTuple):
    """Messages of one kind as columns, with a row for each receiver."""

    senders: Sequence[str]
    receivers: Sequence[str]
    messages: Sequence[Any]
    at_us: Sequence[int]
    """When each arrives. Rows that lie ahead of the clock may only be answered, with `send_all`, or timed."""


class EarlyHearer(NamedTuple):
    """A listener that can be given some messages ahead of their time."""

    is_silent_on: Callable[[str, Any], bool]
    """Whether a message from this sender would change only what the listener knows."""
    on_message: Callable[[str, Message], None]
    steps: int
    takes_us: int
    """These two are what each message costs it."""


class HeardEarly(NamedTuple):
    """What a node made of letters that it was given ahead of their time."""

    letters: int
    """It has heard so many of them, from the first on."""
    reply: Reply
    sent_us: list[int]
    """For each of the reply's letters."""


class Node:
    """The agents behind one socket."""

    def __init__(self, own_kinds: Sequence[type[Message]] = ()) -> None:
        self.listeners: dict[str, Listener] = {}
        self.hearing_steps: dict[str, int] = {}
        """What each message costs those listeners who do not charge for it themselves."""
        self.timers: dict[tuple[str, str], Timer] = {}
        """Those that are set, by their alarm in the broker."""
        self.turn, self.reply = _NO_TURN, _NO_REPLY
        self._between, self._sent_us = _NO_TURN, list[int]()
        self.takes_columns: dict[type, Callable[[Batch], int]] = {}
        """For these kinds, one function hears for all. It returns how many rows it has taken."""
        self.early_hearers: dict[str, EarlyHearer] = {}
        self.early_kinds: tuple[bytes, ...] = ()
        """How the bodies begin that either of those two may take early."""
        self.afterwards: list[Callable[[], object]] = []
        """Each is called once, when all have heard the letter in hand, or else at the turn's end."""
        self.on_beat: dict[str, Callable[[], object]] = {}
        self._read, self._cpu_s = MessageReader(own_kinds).read, CpuClock().now_s

    def hear_early(self, *kinds: type[Message]) -> None:
        self.early_kinds += tuple(encode("kind") + encode(kind_of(kind)) for kind in kinds)

    def show_between_turns(self, turn: Turn) -> None:
        """While no agent is awake, their terminals give this clock and these readings."""
        self.turn = self._between = turn

    def join(self, address: str, listener: Listener) -> "Terminal":
        self.listeners[address] = listener
        return Terminal(self, address)

    def send_all(
        self, senders: Iterable[str], receiver: str, messages: Iterable[Message], at_us: Iterable[int]
    ) -> None:
        """Each of these agents sends its own message, at its own time."""
        self.reply.letters += map(Letter, senders, repeat((receiver,)), map(encode, messages))
        self._sent_us += at_us

    def handle(self, turn: Turn, bodies: bytes | None = None) -> Reply:
        """Wake the agents for one instant. `bodies` is the bundle of its letters, if they came as one."""
        began_s = self._cpu_s()
        self.turn = turn
        self.reply = reply = Reply(number=turn.number)
        for address, signal in turn.signals:
            # A passenger who has gone may still be written to.
            if listener := self.listeners.get(address):
                listener.on_signal(signal)
        if letters := turn.letters:
            self._hear(letters, self._read(letters, bodies or bundle(letters)))
        for address in turn.beats:
            self.on_beat[address]()
        for alarm in turn.alarms:
            # An earlier timer of this turn may have cleared it, or put it off.
            if (timer := self.timers.get(alarm)) and timer.due_us <= turn.now_us:
                del self.timers[alarm]
                timer.action()
        while self.afterwards:
            self.afterwards.pop()()
        # Letting go now, while all this is in the processor's cache, costs far less than after SUMO's step.
        self.turn, self.reply = self._between, _NO_REPLY
        self._sent_us.clear()
        reply.cpu_s = max(self._cpu_s() - began_s, 0.0)
        return reply

    def handle_early(
        self, turn: Turn, bodies: bytes, numbers: list[int], letters: list[Letter], at_us: list[int]
    ) -> HeardEarly:
        """Hear letters of later instants, each at its own time, up to the first that could affect another.

        Each has one receiver. The turn has one letter for each body, and `numbers` says which is whose.
        `at_us` ends with the time of whatever happens next.
        """
        began_s, self.turn, self.reply, heard = self._cpu_s(), turn, Reply(), 0
        messages = [*map(self._read(turn.letters, bodies).__getitem__, numbers)]
        if take := self.takes_columns.get(type(messages[0])):
            heard = take(
                Batch([*map(_SENDER, letters)], [each.receivers[0] for each in letters], messages, at_us[:-1])
            )
            while self.afterwards:
                self.afterwards.pop()()
        elif hearer := self.early_hearers.get(address := letters[0].receivers[0]):
            is_silent_on, on_message, steps, takes_us = hearer
            for letter, message, from_us, next_us in zip(letters, messages, at_us, at_us[1:], strict=False):
                turn.now_us = from_us + takes_us
                if (
                    (takes_us and turn.now_us >= next_us)
                    or letter.receivers[0] != address
                    or not is_silent_on(letter.sender, message)
                ):
                    break
                on_message(letter.sender, message)
                heard += 1
            self.reply.tallies.append((address, "work", heard * steps))
        early = HeardEarly(heard, self.reply, self._sent_us)
        self.turn, self.reply, self._sent_us = self._between, _NO_REPLY, []
        early.reply.cpu_s = max(self._cpu_s() - began_s, 0.0)
        return early

    def _hear(self, letters: list[Letter], messages: list[Message]) -> None:
        find, takes_columns, afterwards = self.listeners.get, self.takes_columns, self.afterwards
        heard: list[str] = []
        for letter, message in zip(letters, messages, strict=True):
            if takes_columns and (take := takes_columns.get(type(message))):
                rows = len(letter.receivers)
                take(
                    Batch(
                        [letter.sender] * rows, letter.receivers, [message] * rows, [self.turn.now_us] * rows
                    )
                )
            else:
                for address in letter.receivers:
                    if listener := find(address):
                        heard.append(address)
                        listener.on_message(letter.sender, message)
            while afterwards:
                afterwards.pop()()
        for address, times in Counter(heard).items() if len(heard) > 8 else zip(heard, repeat(1)):
            if steps := self.hearing_steps.get(address):
                self.reply.tallies.append((address, "work", times * steps))


class Timer:
    """Does one thing at a simulated time. Setting it again moves it."""

    __slots__ = ("_alarm", "_node", "action", "due_us")

    def __init__(self, node: Node, alarm: tuple[str, str], action: Callable[[], object]) -> None:
        self.action, self.due_us = action, 0
        self._node, self._alarm = node, alarm

    def set(self, at_us: int) -> None:
        """Ring at this time. One that has passed means now, once no message is due."""
        node, alarm = self._node, self._alarm
        node.timers[alarm], self.due_us = self, at_us
        node.reply.alarms.append((alarm[0], alarm[1], at_us))

    def clear(self) -> None:
        if self._node.timers.pop(self._alarm, None):
            self._node.reply.alarms.append((*self._alarm, None))


class Terminal:
    """One agent's only contact with anything else: its clock, radio, sensors and controls."""

    __slots__ = ("_node", "_statuses", "_timer_numbers", "address", "is_on", "servers")

    def __init__(self, node: Node, address: str) -> None:
        self._node = node
        self._statuses = StatusWriter()
        self._timer_numbers = count()
        self.address = address
        self.is_on = True
        """An agent that is switched off sends and hears nothing, and counts no work."""
        self.servers: tuple[str, ...] = ()
        """Whom a taxi reports to. An architecture may change that as the taxi goes."""

    @property
    def now_us(self) -> int:
        return self._node.turn.now_us

    @property
    def is_awake(self) -> bool:
        """Whether the agent is in a turn, and so may act."""
        return self._node.reply is not _NO_REPLY

    @property
    def reading(self) -> Reading:
        return self._node.turn.readings[self.address]

    def send(self, message: Message, *receivers: str) -> None:
        if not (receivers and self.is_on):
            return
        body = self._statuses.encode(message.state) if type(message) is Status else encode(message)
        self._node.reply.letters.append(Letter(self.address, receivers, body))

    def command(self, command: Command) -> None:
        self._node.reply.commands.append((self.address, command))

    def timer(self, action: Callable[[], object]) -> Timer:
        """A new timer, which is not yet set."""
        return Timer(self._node, (self.address, str(next(self._timer_numbers))), action)

    def every(self, interval_us: int, action: Callable[[], object]) -> None:
        """Do this at each multiple of the interval from now on."""

        def ring() -> None:
            timer.set(self.now_us + interval_us)
            action()

        timer = self.timer(ring)
        timer.set((self.now_us // interval_us + 1) * interval_us)

    def beat(self, first_us: int, interval_us: int, action: Callable[[], object]) -> None:
        """Do this at regular times for the rest of the run. It costs less than a timer."""
        self._node.on_beat[self.address] = action
        self._node.reply.beats.append((self.address, first_us, interval_us))

    def clear_timers(self) -> None:
        for alarm, timer in list(self._node.timers.items()):
            if alarm[0] == self.address:
                timer.clear()

    def record(self, decision: Decision) -> None:
        """Write a decision into the trace."""
        self._node.reply.decisions.append((self.address, decision))

    def tally(self, name: str, amount: int = 1) -> None:
        """Add to one of the summary's counts."""
        if self.is_on:
            self._node.reply.tallies.append((self.address, name, amount))

    def close(self) -> None:
        """Stop listening, as the agent has gone. Its timers are its own to clear."""
        del self._node.listeners[self.address]
