"""What a strategy is told, and the built-in ones. A user's class has the same methods, or only `ask`."""

from dataclasses import dataclass

import numpy as np

from agents.policy.places import Position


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
    """Asks 10% more after each win and 1% less after each loss, but never less than its true cost."""

    def ask(self, job: Job) -> float | None:
        return max(min(self.factor * job.true_cost, job.reserve), job.true_cost)

    def hear(self, result: Result) -> None:
        self.factor = min(max(self.factor * (1.1 if result.won else 0.99), 1.0), 10.0)


BUILT_IN = {"truthful": Markup, "adaptive": Adaptive}
