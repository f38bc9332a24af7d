"""Watching the agents of a user's architecture, so that a mistake is an error that names it."""

from collections.abc import Collection, Sequence
from functools import reduce
from operator import or_
from typing import Any

import msgspec

from agents.policy.plugins import Plugin
from broker.node import Node
from broker.protocol.directory import Directory
from broker.protocol.frames import TALLIES, Letter, Reply, Turn
from broker.protocol.messages import MESSAGE_KINDS, Message, StandardMessage, decode_header, kind_of
from broker.protocol.values import BY_RADIO, NEARBY, PASSENGER_PREFIX, STATION_PREFIX, is_cloud, taxi_address


def node_for(architecture: Any, plugin: Plugin, directory: Directory) -> Node:
    """A node for an architecture's agents, which checks their messages if it is a user's."""
    if not directory.checked:
        return Node(architecture.kinds)
    return _CheckedNode(architecture.kinds, architecture.tallies, plugin, directory)


class _CheckedNode(Node):
    """A node that checks each message as it is sent, when the error can still say who sent it."""

    def __init__(
        self, kinds: Sequence[type[Message]], tallies: Collection[str], plugin: Plugin, directory: Directory
    ) -> None:
        super().__init__(kinds)
        self._plugin, self._directory = plugin, directory
        self._kinds, self._tallies = {*MESSAGE_KINDS, *map(kind_of, kinds)}, {*TALLIES, *tallies}
        union: Any = reduce(or_, kinds, StandardMessage)
        self._decode = msgspec.msgpack.Decoder(union).decode
        self._addresses = {*directory.servers, *map(taxi_address, directory.taxis)}

    def handle(self, turn: Turn, bodies: bytes | None = None) -> Reply:
        with self._plugin.taking_the_blame():
            reply = super().handle(turn, bodies)
        for letter in reply.letters:
            if fault := self._fault_in(letter):
                raise self._plugin.fault(f"had {letter.sender} send {fault}")
        for address, name, _ in reply.tallies:
            if name not in self._tallies:
                raise self._plugin.fault(f"had {address} tally {name!r}; add that name to `tallies`")
        for address, _, at_us in reply.alarms:
            if not isinstance(at_us, int | None):
                raise self._plugin.fault(
                    f"set a timer of {address} to {at_us!r:.40}; give whole microseconds"
                )
        return reply

    def _fault_in(self, letter: Letter) -> str | None:
        try:
            kind = decode_header(letter.body).kind
        except msgspec.ValidationError:
            return "something that is no message; derive its class from Message, with `request` as text"
        if kind not in self._kinds:
            return f"a message of the kind {kind}; add its class to `kinds`"
        try:
            self._decode(letter.body)
        except msgspec.ValidationError as error:
            return f"a {kind} message that does not fit its own types: {error}"
        for receiver in letter.receivers:
            if not isinstance(receiver, str) or not (
                (address := receiver.removeprefix(BY_RADIO)) in self._addresses
                or address.startswith((PASSENGER_PREFIX, STATION_PREFIX, *NEARBY))
            ):
                return f"a {kind} message to {receiver!r:.60}, which is no agent's address"
            if not self._directory.link_between(letter.sender, receiver):
                fix = ", and give the server a place in `places`" * any(
                    map(is_cloud, (letter.sender, address))
                )
                return f"a {kind} message to {receiver}, but no link joins them; add one to `links`{fix}"
        return None
