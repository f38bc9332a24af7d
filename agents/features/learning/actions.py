"""What a learner's five numbers mean, and how its markup enters a bid."""

import math
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from agents.features.learning.grid import REACH
from agents.planning.bids.searches import Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.problem import Problem
from agents.planning.search import Longs
from agents.policy.operator import Rules
from broker.protocol.messages import Bid
from broker.protocol.values import TaxiState

ACTION = ("markup", "pause", "steer", "east", "north")
MOST_MARKUP_S = 600
ON = 0.5
"""A switch is on above this, so that small noise round 0 leaves it off."""


class Action(NamedTuple):
    """How a taxi bids, and where it goes when idle. By default, as the scenario's policy has it."""

    markup_s: int = 0
    pauses: bool = False
    steps: tuple[int, int] | None = None
    """How many cells to go east and north."""


NEUTRAL = Action()


def action_from(given: Any) -> Action:
    """Numbers beyond -1 and 1 count as those. The error's text continues a sentence about the action."""
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"is {given!r:.80}; give {len(ACTION)} numbers: {', '.join(ACTION)}") from None
    if array.shape != (len(ACTION),):
        raise ValueError(f"has the shape {array.shape}; give {len(ACTION)} numbers: {', '.join(ACTION)}")
    markup, pause, steer, east, north = numbers = array.tolist()
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"is {numbers}; give finite numbers")
    steps = (_whole(east, REACH), _whole(north, REACH)) if steer > ON else None
    return Action(_whole(markup, MOST_MARKUP_S), pause > ON, steps)


def _whole(share: float, most: int) -> int:
    return most if share > 1 else -most if share < -1 else round(share * most)


class MarkingUp(BidTerm):
    """Adds the markup in a taxi's state to its bids, whoever works them out."""

    def __init__(self, rules: Rules) -> None:
        self._cost_per_s, self._in_market = rules.cost_per_s, bool(rules.market)

    def amend(self, bid: Bid, searches: Searches, row: int) -> Bid:
        """A market puts the markup on the price itself."""
        if not (markup_s := searches.taxis[row][1].markup_s) or self._in_market:
            return bid
        markup = round(markup_s * self._cost_per_s, 3)
        return replace(bid, markup=markup, cost=None if bid.cost is None else round(bid.cost + markup, 3))

    def added_cost(self, state: TaxiState, problem: Problem, before: Longs, after: Longs) -> float:
        return state.markup_s * self._cost_per_s
