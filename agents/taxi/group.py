"""The taxis that live in one process."""

from collections.abc import Iterable
from typing import Any

import mesa

from agents.policy.own_protocol import node_for
from agents.policy.plugins import ARCHITECTURE
from agents.taxi.agent import TaxiAgent
from agents.taxi.bundles import BundleBidding
from agents.taxi.pricing import Pricing
from agents.taxi.protocol import ProtocolHost
from agents.taxi.shared_parts import SharedParts
from broker.node import Batch, Node
from broker.protocol.messages import BundleCall, Call
from broker.protocol.values import TaxiProfile


class TaxiGroup:
    """Some taxis behind one node, each with its architecture's protocol aboard if there is one."""

    def __init__(self, model: mesa.Model, profiles: Iterable[TaxiProfile], parts: SharedParts) -> None:
        architecture: Any = (plugin := parts.plugins.get(ARCHITECTURE)) and plugin.function
        self.node = node = node_for(architecture, plugin, parts.rules.directory) if plugin else Node()
        self._message_steps = parts.rules.message_steps
        self._pricing = pricing = Pricing(node, parts.planner, self._message_steps)
        taxis = [TaxiAgent(model, node, profile, parts, pricing) for profile in profiles]
        self._taxis = {taxi.terminal.address: taxi for taxi in taxis}
        for taxi in taxis if plugin else ():
            ProtocolHost(taxi, node, architecture.taxi_protocol, architecture.kinds)
        if not (plugin and Call in architecture.taxi_protocol.hears):
            node.takes_columns[Call] = self._on_calls
            node.hear_early(Call)
        node.takes_columns[BundleCall] = BundleBidding(self._taxis, parts.planner).on_calls

    def _on_calls(self, batch: Batch) -> int:
        """Hearing a call and answering it are one job. A taxi hears one early only if that is all it does."""
        turn, taxis, last = self.node.turn, self._taxis, None
        now_us, heard = turn.now_us, 0
        for sender, address, call, at_us in zip(*batch, strict=True):
            taxi = taxis[address]
            held, is_new = taxi.beliefs.held, call.request not in taxi.bookings
            if at_us > now_us and not (
                is_new
                and (taxi.answers_at_once or (taxi.computer.idle_cores and not taxi.computer.is_instant))
                and not (
                    call.rider.walks or (held[1] and any(now_us < term.until_us <= at_us for term in held[1]))
                )
            ):
                break
            if is_new and taxi.answers_at_once and taxi.terminal.is_on:
                if last != (key := (id(call), held, sender)):
                    last, asked = key, self._pricing.pass_for(call, held, sender)
                if taxi.taxi_id in asked.at_us:  # A second copy.
                    break
                for on_call in taxi.call_hearers:
                    turn.now_us = at_us
                    on_call(call)
                asked.states.append((taxi.taxi_id, taxi.state()))
                asked.at_us[taxi.taxi_id] = at_us
            else:
                turn.now_us = at_us
                taxi.on_call(sender, call, self._message_steps)
            heard += 1
        turn.now_us = now_us
        return heard
