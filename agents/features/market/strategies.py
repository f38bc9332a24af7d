"""What a strategy is told, and the built-in ones. A user's class has the same methods, or only `ask`."""

from dataclasses import dataclass

import numpy as np

from agents.policy.places import Position

MARKUPS = (1.0, 1.5, 2.0, 3.0)


@dataclass(frozen=True, slots=True)
class Job:
    """A ride that the taxi could add to its plan."""

    taxi: str
    request: str
    true_cost: float
    reserve: float
    rng: np.random.Generator
    now_s: float
    origin: Position
    destination: Position
    seats: int
    pickup_s: float
    dropoff_s: float
    added_m: int
    bookings: int


@dataclass(frozen=True, slots=True)
class Result:
    """What came of one bid. The payment is 0 unless it won."""

    taxi: str
    request: str
    won: bool
    true_cost: float
    asked: float
    payment: float


@dataclass
class Markup:
    """Asks a fixed factor of its true cost. With 1 it is truthful."""

    factor: float = 1.0

    def ask(self, job: Job) -> float | None:
        return self.factor * job.true_cost

    def declare(self, cost_per_km: float) -> float:
        return self.factor * cost_per_km


class Adaptive(Markup):
    """Asks the markup that has gained it the most for each bid, and never less than its true cost.

    It credits each markup with the cost of its dearest ride, so it tries each until that hope has faded.
    """

    def __init__(self) -> None:
        self._bids, self._gains, self._hope = dict.fromkeys(MARKUPS, 1), dict.fromkeys(MARKUPS, 0.0), 0.0

    def ask(self, job: Job) -> float | None:
        return max(min(self.factor * job.true_cost, job.reserve), job.true_cost)

    def hear(self, result: Result) -> None:
        self._bids[self.factor] += 1
        self._gains[self.factor] += result.payment - result.true_cost if result.won else 0
        self._hope = max(self._hope, result.true_cost)
        self.factor = max(MARKUPS, key=lambda each: (self._gains[each] + self._hope) / self._bids[each])


BUILT_IN = {"truthful": Markup, "adaptive": Adaptive}
