"""Which lanes a taxi may use, and change to."""

from collections.abc import Sequence
from dataclasses import dataclass


def allows_taxis(attributes: dict[str, str]) -> bool:
    """Whether the `allow` or `disallow` of a lane, a connection or a closure lets taxis through."""
    if attributes.get("allow"):
        return not {"taxi", "all"}.isdisjoint(attributes["allow"].split())
    return {"taxi", "all"}.isdisjoint(attributes.get("disallow", "").split())


@dataclass(slots=True)
class Lane:
    index: int
    length_cm: int
    speed_ms: float
    allows_taxis: bool
    shape: str
    changes_up: bool = True
    changes_down: bool = True
    """Whether the markings let a taxi change to the lane with the next higher index, and the next lower."""


def lanes_in_reach(lanes: Sequence[Lane]) -> dict[int, range]:
    """For each lane of an edge that allows taxis, those that a taxi can get to from it, itself included."""
    usable, reach = {lane.index: lane for lane in lanes if lane.allows_taxis}, {}
    for index in sorted(usable):
        low = high = index
        while usable[low].changes_down and low - 1 in usable:
            low -= 1
        while usable[high].changes_up and high + 1 in usable:
            high += 1
        reach[index] = range(low, high + 1)
    return reach
