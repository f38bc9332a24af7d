"""The vehicle port, from the world's side. Taxis are named by their addresses."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from broker.protocol.port import Drive, Signal
from broker.protocol.values import Reading

SendSignal = Callable[[str, Signal], None]


class World(Protocol):
    """What moves the vehicles: SUMO, or the graph world."""

    top_speed_cm_s: float
    step_s: float
    """Wall time spent inside the world's own step."""

    def next_event_us(self) -> int: ...
    def advance(self, now_us: int) -> None:
        """Move to this time, which is no later than the next event."""

    def sense(self, taxi: str) -> Reading:
        """The taxi's reading. It stays the same until the next whole second or the vehicle's next signal."""

    def sense_all(self, taxis: Sequence[str]) -> list[Reading]: ...
    def odometer_cm(self, taxi: str) -> int: ...
    def meter(self, emission_class: str, getter: str) -> Mapping[str, float] | None:
        """Give the vehicles one of SUMO's emission classes, and sum one of its `vehicle` getters by taxi.

        The sums grow as the run goes on. A world with no such model gives None.
        """

    def drive(self, taxi: str, drive: Drive) -> bool:
        """Follow a route, or give False if its edges do not join. The caller has checked its two ends."""

    def taxis_present(self) -> list[str]: ...
    def close(self) -> None: ...
