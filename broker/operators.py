"""Several operators on one network. Each one's agents use the addresses that they would use alone."""

from collections.abc import Collection, Iterable
from typing import Any

from msgspec.structs import replace

from broker.channels import Channel
from broker.node import Node, Terminal
from broker.protocol.frames import Letter, Reply, Turn
from broker.protocol.messages import Message
from broker.protocol.port import InRange, Signal
from broker.protocol.records import Decision, Filtered, Ranked
from broker.protocol.values import CLOUD, NEARBY_SERVERS, NEARBY_TAXIS, by_radio, id_at, taxi_address


class Addresses:
    """One operator's addresses. Outside, its `cloud` is `cloud:NAME`, and `cloud:1` is `cloud:NAME.1`."""

    def __init__(self, operator: str, servers: Iterable[str], taxis: Collection[str]) -> None:
        """With no name, it is the only one, and nothing is renamed."""
        self.operator, self._taxis = operator, frozenset(taxis)
        named = {each: ".".join(filter(None, (f"{CLOUD}:{operator}", id_at(each)))) for each in servers}
        on_air = {group: f"{group}:{operator}" for group in (NEARBY_TAXIS, NEARBY_SERVERS)}
        on_air |= {by_radio(inner): by_radio(outer) for inner, outer in named.items()}
        self._outward = named | on_air if operator else {}
        self._inward = {outer: inner for inner, outer in self._outward.items()}
        self.agents = frozenset((*map(self.outward, named), *map(taxi_address, taxis)))
        """Its servers and taxis, as the network knows them."""
        self.groups = tuple(map(self.outward, on_air))
        """The addresses that stand for some of them on the radio."""

    def outward(self, address: str) -> str:
        return self._outward.get(address, address)

    def inward(self, address: str) -> str:
        return self._inward.get(address, address)

    def as_sensed(self, signal: Signal) -> Signal:
        """The signal without other operators' taxis."""
        if not isinstance(signal, InRange):
            return signal
        own = [number for number, taxi in enumerate(signal.taxis) if taxi in self._taxis]
        return InRange(tuple([signal.taxis[n] for n in own]), tuple([signal.places[n] for n in own]))

    def around(self, channel: Channel) -> Channel:
        return _RenamingChannel(channel, self) if self.operator else channel


class _RenamingChannel:
    """A channel to a node whose agents are all one operator's."""

    def __init__(self, channel: Channel, addresses: Addresses) -> None:
        self._channel, self._addresses = channel, addresses

    def send(self, turn: Turn) -> None:
        inward, as_sensed = self._addresses.inward, self._addresses.as_sensed
        signals = [(inward(address), as_sensed(signal)) for address, signal in turn.signals]
        letters = [
            Letter(inward(each.sender), tuple(map(inward, each.receivers)), each.body)
            for each in turn.letters
        ]
        alarms = [(inward(address), name) for address, name in turn.alarms]
        self._channel.send(replace(turn, signals=signals, letters=letters, alarms=alarms))

    def receive(self) -> Reply:
        reply, outward = self._channel.receive(), self._addresses.outward

        def renamed(entries: list[Any]) -> list[Any]:
            return [(outward(entry[0]), *entry[1:]) for entry in entries]

        reply.letters = [
            Letter(outward(e.sender), tuple(map(outward, e.receivers)), e.body) for e in reply.letters
        ]
        reply.alarms, reply.tallies = renamed(reply.alarms), renamed(reply.tallies)
        reply.decisions, reply.commands = renamed(reply.decisions), renamed(reply.commands)
        return reply


class CustomerTerminal(Terminal):
    """A passenger's terminal, as the app of one operator uses it."""

    __slots__ = ("_addresses",)

    def __init__(self, terminal: Terminal, addresses: Addresses) -> None:
        node: Node = terminal._node
        super().__init__(node, terminal.address)
        self._timer_numbers, self._addresses = terminal._timer_numbers, addresses

    def send(self, message: Message, *receivers: str) -> None:
        super().send(message, *map(self._addresses.outward, receivers))

    def record(self, decision: Decision) -> None:
        """Record it under the operator's name, as one phone may run the rounds of several at once."""
        if isinstance(decision, Filtered | Ranked):
            decision = replace(decision, operator=self._addresses.operator)
        super().record(decision)
