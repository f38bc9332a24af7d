"""Pricing, in one pass, the bids of all the taxis of a process that have heard the same call."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, repeat
from operator import attrgetter

from agents.computing.computer import Computer
from agents.planning.beliefs import Held
from agents.planning.bids.bidder import Answer
from agents.planning.planner import Planner
from broker.node import Node
from broker.protocol.messages import Bid, Call, Decline
from broker.protocol.values import TaxiState, taxi_address

OnAnswer = Callable[[Bid | Decline], object]
_MESSAGE, _TAXI, _WORK, _INSERTED = map(attrgetter, ("message", "taxi", "work", "inserted"))


@dataclass(slots=True)
class Pass:
    """The taxis that answer one call by the same beliefs."""

    states: list[tuple[str, TaxiState]] = field(default_factory=list)
    at_us: dict[str, int] = field(default_factory=dict)
    waiting: dict[str, tuple[Computer, int, OnAnswer]] = field(default_factory=dict)
    """Each one's computer, the steps that it owes besides the search, and what takes its answer."""


class Pricing:
    """Gathers the taxis that are to bid, and prices them together. That changes no answer."""

    def __init__(self, node: Node, planner: Planner, message_steps: int) -> None:
        self._node, self._planner, self._message_steps = node, planner, message_steps
        self._passes: dict[tuple[Call, Held, str | None], Pass] = {}

    def pass_for(self, call: Call, beliefs: Held, caller: str | None = None) -> Pass:
        """The pass that a taxi joins. With a `caller`, its answers go straight to that address."""
        if not self._passes:
            self._node.afterwards.append(self._settle)
        key = call, beliefs, caller
        return self._passes.get(key) or self._passes.setdefault(key, Pass())

    def _settle(self) -> None:
        passes, self._passes, turn = self._passes, {}, self._node.turn
        now_us = turn.now_us
        for (call, (roads, terms), caller), asked in passes.items():
            answers = self._planner.answers(
                asked.states, call, roads, min(asked.at_us.values()), terms, asked.at_us
            )
            if caller:
                self._send(answers, caller, asked.at_us)
                continue
            for answer in answers:
                computer, other_steps, then = asked.waiting[taxi := answer.message.taxi]
                if answer.inserted:
                    computer.terminal.tally("inserted_searches")
                turn.now_us = asked.at_us[taxi]
                computer.resume(answer.work + other_steps, partial(then, answer.message))
        turn.now_us = now_us

    def _send(self, answers: list[Answer], caller: str, at_us: dict[str, int]) -> None:
        node, messages = self._node, [*map(_MESSAGE, answers)]
        taxis = [*map(_TAXI, messages)]
        addresses = [*map(taxi_address, taxis)]
        node.send_all(addresses, caller, messages, map(at_us.__getitem__, taxis))
        node.reply.tallies += zip(
            addresses, repeat("work"), map(self._message_steps.__add__, map(_WORK, answers))
        )
        node.reply.tallies += zip(
            compress(addresses, map(_INSERTED, answers)), repeat("inserted_searches"), repeat(1)
        )
