"""Direct radio between two devices: the chance that a message arrives, by their distance.

benchmarks/links.py fits the presets to the published simulations that docs/reference/network.md names.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

_FARTHEST_M = 10_000


@dataclass(frozen=True)
class Disc:
    """Everything arrives within reach."""

    reach_m: float

    def delivery(self, distance_m: float) -> float:
        return 1.0

    @property
    def usual_range_m(self) -> float:
        return self.reach_m

    sure_range_m = usual_range_m


@dataclass(frozen=True)
class Fading:
    """A slow decline, as other senders interfere more, and then an edge where the signal gets too weak."""

    best: float
    decline_m: float
    edge_m: float
    steepness: float
    reach_m: float
    """Where one message in a hundred arrives. None is taken to get farther."""

    def delivery(self, distance_m: float) -> float:
        decline = math.exp(-((distance_m / self.decline_m) ** 2))
        return self.best * decline / (1 + math.pow(distance_m / self.edge_m, self.steepness))

    @property
    def usual_range_m(self) -> float:
        """Where half of all messages arrive."""
        return bisect_left(range(_FARTHEST_M), True, key=lambda metres: self.delivery(metres) < 0.5)

    @property
    def sure_range_m(self) -> float:
        """Within this, a few repeats are sure to get a message through."""
        return 0.7 * self.usual_range_m


Radio = Disc | Fading

FADING_RADIOS = {
    "802.11p": Fading(0.985, 621, 283, 9.04, 450),
    "802.11p-busy": Fading(0.922, 267, 288, 6.74, 385),
    "c-v2x": Fading(0.987, 1488, 572, 7.18, 1010),
    "c-v2x-busy": Fading(0.971, 639, 623, 3.62, 1030),
}
FRAME_BYTES = 190
"""The size of a vehicle's awareness message in those simulations."""
CHANNELS = {"802.11p": 120 * 25 - 60 * 10, "c-v2x": 300 * 10 - 100 * 10}
"""How many more of them a kilometre of road sends each second in the busy one than in the quiet one."""


def radio_named(name: str, disc_m: float) -> Radio:
    """The radio that `peer.radio` names."""
    return FADING_RADIOS.get(name) or Disc(disc_m)
