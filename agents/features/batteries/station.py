"""A charging station, which tells taxis how long they would wait. It senses its own queue, and no more."""

import heapq

import mesa

from agents.located import LocatedAgent
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import Coming, Message, PlugForecast, PlugQuery
from broker.protocol.values import Station
from scenarios.units import to_us

OVERDUE_US = to_us(600)
"""A taxi that is this late is taken not to come."""


class StationAgent(LocatedAgent):
    def __init__(self, model: mesa.Model, node: Node, station: Station) -> None:
        super().__init__(model)
        self.station, self.terminal = station, node.join(station.address, self)
        self._occupied = port.Occupied((), (0,) * station.plugs)
        self._coming: dict[str, Coming] = {}

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Occupied):
            self._occupied = signal
            for taxi in signal.taxis:
                self._coming.pop(taxi, None)

    def on_message(self, sender: str, message: Message) -> None:
        if isinstance(message, Coming) and sender not in self._occupied.taxis:
            self._coming[sender] = message
        elif isinstance(message, PlugQuery):
            self._coming.pop(sender, None)
            self.terminal.send(PlugForecast(message.arrives_us, self._plugged_us(message.arrives_us)), sender)

    def _plugged_us(self, arrives_us: int) -> int:
        """When a taxi that comes then gets a plug. All who have said that they are coming count as ahead."""
        since_us = self.terminal.now_us - OVERDUE_US
        self._coming = {taxi: each for taxi, each in self._coming.items() if each.arrives_us > since_us}
        free_us = sorted(self._occupied.free_us)
        for each in sorted(self._coming.values(), key=lambda coming: coming.arrives_us):
            heapq.heapreplace(
                free_us, max(free_us[0], each.arrives_us) + self.station.charging_us(each.needs_wh)
            )
        return min(max(free_us[0], arrives_us), 2**56)
