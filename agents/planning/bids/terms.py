"""The seam through which a feature adds a cost or a limit to every plan."""

from typing import ClassVar

from agents.planning.bids.searches import Searches
from agents.planning.problem import Problem
from agents.planning.search import Longs, Schedule
from broker.protocol.messages import Bid, Call
from broker.protocol.values import TaxiState


class BidTerm:
    """A cost or a limit beside those of the paper. By default it adds neither.

    One that never changes is part of the planner. One that an agent learns is among its `Beliefs`.
    """

    reason: ClassVar[str] = ""
    """Why a taxi declines, or refuses a dispatch, when this term stands in the way."""
    adds_cost: ClassVar[bool] = False
    """If so, each bid names its cost, which is then more than its detour."""

    until_us: int = 2**62
    """When it lapses."""

    @property
    def pooled(self) -> "BidTerm":
        """A term that applies this one and other taxis' like it, each to its own taxi's search."""
        return self

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        """Once each taxi has found its schedule: `searches.add_costs`, or `searches.rule_out` some.

        A taxi's own time is in its row of `searches.starts`. It may be some milliseconds after `now_us`.
        """

    def amend(self, bid: Bid, searches: Searches, row: int) -> Bid:
        """The bid that is made of this row's schedule."""
        return bid

    def allows(self, state: TaxiState, problem: Problem, schedule: Schedule) -> bool:
        """Whether the taxi may commit to this schedule of all the problem's stops."""
        return True

    def added_cost(self, state: TaxiState, problem: Problem, before: Longs, after: Longs) -> float:
        """How much more the schedule `after` costs than the schedule `before`."""
        return 0.0
