"""What every agent that is neither a taxi nor a passenger has."""

import mesa

from agents.auction.setup import Setup
from agents.computing.computer import Computer
from agents.computing.inbox import Inbox
from agents.planning.beliefs import Beliefs
from agents.planning.closures import ClosureAwarePlanner
from agents.routing.roads import Roads
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import Message


class Server(mesa.Agent):
    """An agent on the wired side of the mobile network. A crash puts a new one in its place."""

    def __init__(self, model: mesa.Model, node: Node, setup: Setup, address: str) -> None:
        super().__init__(model)
        self.setup, self.limits, self.rules = setup, setup.limits, setup.limits.rules
        self.terminal = node.join(address, self)
        self._forget_everything()
        Inbox.fit(node, self)
        self.planner = ClosureAwarePlanner(setup.limits.router, self.rules, setup.policy.taxi_plugins)
        self._node = node

    def _forget_everything(self) -> None:
        compute, self.beliefs = self.setup.settings.compute, Beliefs(self.setup.atlas, self.terminal)
        self.computer = Computer(
            self.terminal, compute.cloud_steps_per_s, compute.cloud_cores, compute.message_steps
        )

    @property
    def roads(self) -> Roads:
        """The roads, with the times that this server expects."""
        return self.beliefs.roads

    def on_start(self) -> None:
        """The run has begun, or a crash has wiped all that the server knew."""

    def on_restart(self) -> None:
        """It can be reached again after a crash."""

    def on_message(self, sender: str, message: Message) -> None:
        """It also hears the taxis' reports, unless the architecture's `reports_to` leaves it out."""

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Crash):
            self.terminal.clear_timers()
            self.remove()
            type(self)(self.model, self._node, self.setup, self.terminal.address).on_start()
        elif isinstance(signal, port.Restart):
            self.on_restart()
        else:
            self.on_start()
