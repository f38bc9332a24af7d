"""Schedules as a plug-in sees them: in seconds and metres. docs/how-to/plugins.md is the contract."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from broker.protocol.values import Stop


@dataclass(frozen=True, slots=True)
class Ride:
    """What a plan means for one of its riders."""

    request: str
    seats: int
    is_new: bool
    """The rider who is being bid for."""
    pickup_s: float | None
    """None once aboard."""
    dropoff_s: float
    pickup_by_s: float
    dropoff_by_s: float
    detour_m: float
    """D_p of Eq. 5."""


@dataclass(frozen=True, slots=True)
class Plan:
    """What a bid cost is given, once without the new rider and once with."""

    now_s: float
    stops: tuple[Stop, ...]
    rides: tuple[Ride, ...]
    """In the order of their drop-offs."""
    distance_m: float
    end_s: float
    """Both to the last stop."""


@dataclass(frozen=True)
class Task:
    """What a schedule plug-in is given."""

    stops: tuple[Stop, ...]
    """The taxi's open stops, in their present order."""
    pickup: Stop
    dropoff: Stop
    try_order: Callable[[Sequence[Stop]], Plan | None]
    """The plan of an order of all of these, or None if it is not legal."""
