"""The taxis that live in one process."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import Any

import mesa

from agents.computing.computer import Outcome
from agents.planning.bids.bidder import Answer
from agents.planning.bids.look_ahead import ValueTable
from agents.policy.own_protocol import node_for
from agents.policy.plugins import ARCHITECTURE
from agents.routing.roads import Roads
from agents.taxi.agent import TaxiAgent
from agents.taxi.bundles import BundleBidding
from agents.taxi.protocol import TalkingTaxi
from agents.taxi.shared_parts import SharedParts
from broker.node import Node
from broker.protocol.messages import BundleCall, Call
from broker.protocol.values import Licence, TaxiState

_MESSAGE, _TAXI, _WORK, _INSERTED = map(attrgetter, ("message", "taxi", "work", "inserted"))


class TaxiGroup:
    """Those who hear one call at one instant work out their answers in one pass, each from its own state."""

    def __init__(self, model: mesa.Model, licences: Iterable[Licence], parts: SharedParts) -> None:
        architecture: Any = (plugin := parts.plugins.get(ARCHITECTURE)) and plugin.function
        protocol, own_kinds = (
            (architecture.taxi_protocol, tuple(architecture.kinds)) if plugin else (None, ())
        )
        self.node = node_for(architecture, plugin, parts.rules.directory) if plugin else Node()
        if not (protocol and Call in protocol.hears):
            self.node.heard_together[Call] = self._on_call
        new_taxi = partial(TalkingTaxi, protocol=protocol, own_kinds=own_kinds) if protocol else TaxiAgent
        self._planner, self._computing_takes_time = parts.planner, parts.rules.taxi_steps_per_s is not None
        self._message_steps = parts.rules.message_steps
        self._taxis = {each.taxi: new_taxi(model, self.node, each, parts) for each in licences}
        self._addresses = {name: taxi.terminal.address for name, taxi in self._taxis.items()}
        self._by_address = {taxi.terminal.address: taxi for taxi in self._taxis.values()}
        self.node.heard_together[BundleCall] = BundleBidding(self._by_address, parts.planner).on_call

    def _on_call(self, sender: str, call: Call, addresses: Sequence[str]) -> None:
        """Bidding changes nothing."""
        by_beliefs: dict[tuple[Roads, ValueTable | None], list[tuple[str, TaxiState]]] = {}
        for taxi in map(self._by_address.__getitem__, addresses):
            if call.request in taxi.bookings and taxi.confirm_again(sender, call):
                taxi.computer.charge(self._message_steps)
                continue
            if taxi.computer.idle_cores:
                by_beliefs.setdefault((taxi.navigator.roads, taxi.values), []).append(
                    (taxi.taxi_id, taxi.state())
                )
            else:
                taxi.computer.submit(partial(self._bid_later, taxi, sender, call))
        for (roads, values), states in by_beliefs.items():
            answers = self._planner.answers(states, call, roads, self.node.turn.now_us, values)
            self._send(answers, sender)

    def _send(self, answers: list[Answer], receiver: str) -> None:
        if self._computing_takes_time:
            for answer in answers:
                taxi = self._taxis[answer.message.taxi]
                taxi.computer.spend(*_sending(taxi, answer, receiver))
            return
        messages = [*map(_MESSAGE, answers)]
        addresses = [*map(self._addresses.__getitem__, map(_TAXI, messages))]
        self.node.send_for(addresses, messages, receiver)
        self.node.tally_for(addresses, "work", map(self._message_steps.__add__, map(_WORK, answers)))
        self.node.tally_for([*compress(addresses, map(_INSERTED, answers))], "inserted_searches")

    def _bid_later(self, taxi: TaxiAgent, sender: str, call: Call) -> Outcome:
        states = [(taxi.taxi_id, taxi.state())]
        (answer,) = self._planner.answers(
            states, call, taxi.navigator.roads, self.node.turn.now_us, taxi.values
        )
        return _sending(taxi, answer, sender)


def _sending(taxi: TaxiAgent, answer: Answer, receiver: str) -> Outcome:
    if answer.inserted:
        taxi.terminal.tally("inserted_searches")
    return answer.work + taxi.computer.message_steps, partial(taxi.terminal.send, answer.message, receiver)
