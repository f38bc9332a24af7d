"""Pricing, in one pass, the bids of all the taxis of a process that have heard the same call."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from agents.computing.computer import Computer
from agents.planning.beliefs import Beliefs
from agents.planning.bids.terms import BidTerm
from agents.planning.planner import Planner
from agents.routing.roads import Roads
from broker.node import Node
from broker.protocol.messages import Bid, Call, Decline
from broker.protocol.values import TaxiState

OnAnswer = Callable[[Bid | Decline], object]


class Asker(NamedTuple):
    """A taxi whose computer waits for its answer."""

    state: TaxiState
    computer: Computer
    other_steps: int
    then: OnAnswer


class Pricing:
    """Each answer rests on that taxi's own state and beliefs, so sharing a pass changes no result."""

    def __init__(self, node: Node, planner: Planner) -> None:
        self._node, self._planner = node, planner
        self._calls: dict[int, Call] = {}
        self._askers: defaultdict[tuple[int, Roads, tuple[BidTerm, ...]], dict[str, Asker]] = defaultdict(
            dict
        )

    def add(self, taxi: str, call: Call, beliefs: Beliefs, asker: Asker) -> None:
        if not self._calls:
            self._node.afterwards.append(self._settle)
        self._calls[id(call)] = call
        self._askers[id(call), beliefs.roads, beliefs.terms][taxi] = asker

    def _settle(self) -> None:
        calls, groups, self._calls, self._askers = self._calls, self._askers, {}, defaultdict(dict)
        for (call, roads, terms), askers in groups.items():
            states = [(taxi, asker.state) for taxi, asker in askers.items()]
            for answer in self._planner.answers(states, calls[call], roads, self._node.turn.now_us, terms):
                _, computer, other_steps, then = askers[answer.message.taxi]
                if answer.inserted:
                    computer.terminal.tally("inserted_searches")
                computer.resume(answer.work + other_steps, partial(then, answer.message))
