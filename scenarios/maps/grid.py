"""Generated street grids, built by netconvert."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from scenarios.sumo.programs import build_net


@dataclass(frozen=True)
class Grid:
    """A grid of avenues that run north-south and streets that run east-west, in alternating directions.

    Junction `3.7` is where avenue 3 meets street 7, and edge `3.7-3.8` leads north from it.
    """

    avenues: int
    streets: int
    avenue_gap_m: float
    street_gap_m: float
    speed_kmh: float
    two_way_every: int = 1
    """Every so many roads one is two-way. The outermost always are, which keeps the grid connected."""
    avenue_lanes: int = 1
    signal_every: int = 0
    """Every so many streets has signals at its junctions; 0 is none."""

    def write(self, net_file: Path) -> None:
        build_net(net_file, {"node": self._nodes(), "edge": self._edges()}, "--no-turnarounds.except-deadend")

    def _nodes(self) -> Iterator[str]:
        for avenue in range(self.avenues):
            for street in range(self.streets):
                inside = 0 < avenue < self.avenues - 1 and 0 < street < self.streets - 1
                signal = inside and self.signal_every and street % self.signal_every == 0
                yield (
                    f'<node id="{avenue}.{street}" x="{avenue * self.avenue_gap_m}" '
                    f'y="{street * self.street_gap_m}" type="{"traffic_light" if signal else "priority"}"/>'
                )

    def _edges(self) -> Iterator[str]:
        for avenue in range(self.avenues):
            junctions = [f"{avenue}.{street}" for street in range(self.streets)]
            yield from self._road(junctions, avenue, self.avenues, self.avenue_lanes, priority=2)
        for street in range(self.streets):
            junctions = [f"{avenue}.{street}" for avenue in range(self.avenues)]
            yield from self._road(junctions, street, self.streets, lanes=1, priority=1)

    def _road(
        self, junctions: list[str], number: int, count: int, lanes: int, priority: int
    ) -> Iterator[str]:
        two_way = number % self.two_way_every == 0 or number == count - 1
        both = [junctions, junctions[::-1]]
        for direction in both if two_way else [both[number % 2]]:
            for start, end in pairwise(direction):
                yield (
                    f'<edge id="{start}-{end}" from="{start}" to="{end}" numLanes="{lanes}" '
                    f'priority="{priority}" speed="{self.speed_kmh / 3.6:.2f}"/>'
                )
