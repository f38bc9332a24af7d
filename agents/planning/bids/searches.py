"""The schedule searches for one call, side by side."""

from dataclasses import dataclass, field

import numpy as np

from agents.planning.bids.bidding import BIDS, RULED_OUT
from agents.planning.search import Longs, Records
from agents.routing.timed_kernels import Floats
from broker.protocol.values import TaxiState

Searchers = list[tuple[str, TaxiState, int]]
"""For each taxi its id, its state, and its distance to the rider."""


@dataclass(slots=True)
class Searches:
    """The searches of the taxis that passed the filters. Each array has a row for each taxi."""

    taxis: Searchers
    starts: Records
    rules: Records
    legs: Longs
    outcomes: Records
    schedules: Longs
    prices: Records = field(init=False)
    added_costs: Floats | None = None
    """By the bid terms."""
    reasons: dict[int, str] = field(default_factory=dict)
    """By row, why a bid term has ruled a schedule out."""
    meetings: Longs | None = None
    walk_costs: Floats | None = None

    def bidding_rows(self) -> Longs:
        """The rows that have a legal schedule."""
        return np.flatnonzero(self.outcomes["outcome"] == BIDS)

    def add_costs(self, costs: Floats) -> None:
        self.added_costs = costs if self.added_costs is None else self.added_costs + costs

    def rule_out(self, rows: Longs, reason: str) -> None:
        self.outcomes["outcome"][rows] = RULED_OUT
        self.reasons |= dict.fromkeys(rows.tolist(), reason)

    def only(self, rows: Longs) -> "Searches":
        numbers, plans = rows.tolist(), (self.starts[rows], self.rules[rows], self.legs[rows])
        kept = Searches([self.taxis[n] for n in numbers], *plans, self.outcomes[rows], self.schedules[rows])
        kept.prices = self.prices[rows]
        kept.added_costs = None if self.added_costs is None else self.added_costs[rows]
        kept.reasons = {row: self.reasons[old] for row, old in enumerate(numbers) if old in self.reasons}
        return kept
