"""Where messages wait for an agent's computer, which is charged for each."""

from functools import partial
from typing import Protocol

from agents.computing.computer import Computer
from broker.node import Listener, Node, Terminal
from broker.protocol.messages import Message
from broker.protocol.port import Signal


class Owner(Listener, Protocol):
    terminal: Terminal
    computer: Computer


class Inbox:
    """Stands between a node and one agent. Signals are wired, and pass straight through."""

    def __init__(self, node: Node, owner: Owner) -> None:
        self._node, self._owner = node, owner

    @classmethod
    def fit(cls, node: Node, owner: Owner) -> None:
        """Have its computer charged for each message. One that takes no time keeps none waiting."""
        address, is_instant = owner.terminal.address, owner.computer.is_instant
        node.listeners[address] = owner if is_instant else cls(node, owner)
        node.hearing_steps[address] = owner.computer.message_steps * is_instant

    def on_signal(self, signal: Signal) -> None:
        self._owner.on_signal(signal)

    def on_message(self, sender: str, message: Message) -> None:
        computer = self._owner.computer
        if computer.terminal.is_on:
            computer.charge(computer.message_steps, partial(self._hand_over, sender, message))

    def _hand_over(self, sender: str, message: Message) -> None:
        """Give the agent its message, unless it is a passenger who has gone meanwhile."""
        if self._node.listeners.get(self._owner.terminal.address) is self:
            self._owner.on_message(sender, message)
