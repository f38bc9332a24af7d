"""The agents' side of the lock step: hands each turn to the agents, and gathers what they do."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, Protocol

from broker.cpu_clock import CpuClock
from broker.protocol.frames import Letter, Reply, Turn
from broker.protocol.message_reader import MessageReader, bundle
from broker.protocol.messages import Message, Status, encode
from broker.protocol.port import Command, Signal
from broker.protocol.records import Decision
from broker.protocol.status_writer import StatusWriter
from broker.protocol.values import Reading

_NO_TURN, _NO_REPLY = Turn(0), Reply()


class Listener(Protocol):
    """An agent, as its node wakes it. Its timers wake it too."""

    def on_message(self, sender: str, message: Message) -> None: ...
    def on_signal(self, signal: Signal) -> None: ...


class Node:
    """The agents behind one socket."""

    def __init__(self, own_kinds: Sequence[type[Message]] = ()) -> None:
        self.listeners: dict[str, Listener] = {}
        self.timers: dict[tuple[str, str], Timer] = {}
        """Those that are set, by their alarm in the broker."""
        self.turn, self.reply = _NO_TURN, _NO_REPLY
        self._between = _NO_TURN
        self.heard_together: dict[type, Callable[[str, Any, Sequence[str]], None]] = {}
        """For these kinds, one function takes the sender, the message and all its receivers."""
        self.afterwards: list[Callable[[], object]] = []
        """Each is called once, when all have heard the letter in hand, or else at the turn's end."""
        self.on_beat: dict[str, Callable[[], object]] = {}
        self._read, self._cpu_s = MessageReader(own_kinds).read, CpuClock().now_s

    def show_between_turns(self, turn: Turn) -> None:
        """While no agent is awake, their terminals give this clock and these readings."""
        self.turn = self._between = turn

    def join(self, address: str, listener: Listener) -> "Terminal":
        self.listeners[address] = listener
        return Terminal(self, address)

    def handle(self, turn: Turn, bodies: bytes | None = None) -> Reply:
        """`bodies` is the bundle of the turn's letters, if they have come as one."""
        began_s = self._cpu_s()
        self.turn, self.reply = turn, Reply(number=turn.number)
        # A passenger who has gone may still be written to.
        find, afterwards = self.listeners.get, self.afterwards
        for address, signal in turn.signals:
            if listener := find(address):
                listener.on_signal(signal)
        if letters := turn.letters:
            for letter, message in zip(letters, self._read(letters, bodies or bundle(letters)), strict=True):
                if hear_together := self.heard_together.get(type(message)):
                    hear_together(letter.sender, message, letter.receivers)
                else:
                    for address in letter.receivers:
                        if listener := find(address):
                            listener.on_message(letter.sender, message)
                while afterwards:
                    afterwards.pop()()
        for address in turn.beats:
            self.on_beat[address]()
        for alarm in turn.alarms:
            # An earlier timer of this turn may have cleared it, or put it off.
            if (timer := self.timers.get(alarm)) and timer.due_us <= turn.now_us:
                del self.timers[alarm]
                timer.action()
        while afterwards:
            afterwards.pop()()
        # Letting go now, while all this is in the processor's cache, costs far less than after SUMO's step.
        reply, self.turn, self.reply = self.reply, self._between, _NO_REPLY
        reply.cpu_s = max(self._cpu_s() - began_s, 0.0)
        return reply


class Timer:
    """Does one thing at a simulated time. Setting it again moves it."""

    __slots__ = ("_alarm", "_node", "action", "due_us")

    def __init__(self, node: Node, alarm: tuple[str, str], action: Callable[[], object]) -> None:
        self.action, self.due_us = action, 0
        self._node, self._alarm = node, alarm

    def set(self, at_us: int) -> None:
        """A time that has passed means now, once no message is due."""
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
        """A radio that is switched off sends nothing."""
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
        """For a taxi's reports: one action for the rest of the run, which costs less than a timer."""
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
        self._node.reply.tallies.append((self.address, name, amount))

    def close(self) -> None:
        """The agent has gone. Its timers are its own to clear."""
        del self._node.listeners[self.address]
