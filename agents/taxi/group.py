"""The taxis that live in one process."""

from collections.abc import Iterable, Sequence
from typing import Any

import mesa

from agents.policy.own_protocol import node_for
from agents.policy.plugins import ARCHITECTURE
from agents.taxi.agent import TaxiAgent
from agents.taxi.bundles import BundleBidding
from agents.taxi.pricing import Pricing
from agents.taxi.protocol import ProtocolHost
from agents.taxi.shared_parts import SharedParts
from broker.node import Node
from broker.protocol.messages import BundleCall, Call
from broker.protocol.values import TaxiProfile


class TaxiGroup:
    """Some taxis behind one node, each with its architecture's protocol aboard if there is one."""

    def __init__(self, model: mesa.Model, profiles: Iterable[TaxiProfile], parts: SharedParts) -> None:
        architecture: Any = (plugin := parts.plugins.get(ARCHITECTURE)) and plugin.function
        self.node = node = node_for(architecture, plugin, parts.rules.directory) if plugin else Node()
        pricing, self._message_steps = Pricing(node, parts.planner), parts.rules.message_steps
        taxis = [TaxiAgent(model, node, profile, parts, pricing) for profile in profiles]
        self._taxis = {taxi.terminal.address: taxi for taxi in taxis}
        for taxi in taxis if plugin else ():
            ProtocolHost(taxi, node, architecture.taxi_protocol, architecture.kinds)
        if not (plugin and Call in architecture.taxi_protocol.hears):
            node.heard_together[Call] = self._on_call
        node.heard_together[BundleCall] = BundleBidding(self._taxis, parts.planner).on_call

    def _on_call(self, sender: str, call: Call, addresses: Sequence[str]) -> None:
        """Hearing a call and answering it are one job."""
        for taxi in map(self._taxis.__getitem__, addresses):
            taxi.on_call(sender, call, self._message_steps)
