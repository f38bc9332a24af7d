"""Turn restrictions inside the junctions that netconvert makes of several nodes, where it loses them."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pyproj

from scenarios.files.xml import read_elements
from scenarios.maps.osm.access import directions_of
from scenarios.maps.osm.restrictions import Restriction
from scenarios.maps.osm.streets import Streets
from scenarios.maps.turn_graph import Edges

EARTH = pyproj.Geod(ellps="WGS84")
WIDEST_JUNCTION_M = 80
MOST_STEPS = 12
Step = tuple[int, int]
"""A way, and the node that it is followed to."""


def bans_in_junctions(streets: Streets, net_file: Path) -> Iterator[Edges]:
    """The turns of the network for which every path across the junction breaks some restriction."""
    origins: dict[str, dict[str, str]] = defaultdict(dict)
    turns: set[tuple[str, str]] = set()
    for element in read_elements(net_file):
        if element.tag == "edge":
            origins[element.attrib["id"]] = {
                p.attrib["key"]: p.attrib["value"] for p in element.iter("param")
            }
        elif element.tag == "connection":
            turns.add((element.attrib["from"], element.attrib["to"]))
    crossings = _Crossings(streets)
    for turn in sorted(turns):
        ends = [
            crossings.way_at(origins[edge], key)
            for edge, key in zip(turn, ("origTo", "origFrom"), strict=True)
        ]
        if ends[0] and ends[1] and crossings.is_banned(ends[0], ends[1]):
            yield turn


class _Crossings:
    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._steps: dict[int, list[Step]] = defaultdict(list)
        for number, way in streets.ways.items():
            for leads, nodes in zip(directions_of(way.tags), (way.nodes, way.nodes[::-1]), strict=True):
                for node, after in zip(nodes, nodes[1:] if leads else (), strict=False):
                    self._steps[node].append((number, after))
        self._restrictions: dict[int, list[Restriction]] = defaultdict(list)
        for restriction in streets.restrictions:
            self._restrictions[restriction.start].append(restriction)

    def way_at(self, origin: dict[str, str], end: str) -> Step | None:
        """The way and node at one end of an edge, which netconvert notes if it has joined that node."""
        if not origin.get(end, "").removeprefix("-").isdecimal():
            return None
        node, ways = int(origin[end]), self._streets.ways
        # A reverse edge's way may have a minus, and so may any way that was drawn in an editor.
        numbers = (
            sign * int(name.partition("#")[0])
            for name in origin.get("origId", "").split()
            for sign in (1, -1)
        )
        return next(((way, node) for way in numbers if way in ways and node in ways[way].nodes), None)

    def is_banned(self, entry: Step, exit_: Step) -> bool:
        verdicts = [self._breaks_a_rule([*path, exit_]) for path in self._paths([entry], exit_[1], 0)]
        return bool(verdicts) and all(verdicts)

    def _paths(self, so_far: list[Step], goal: int, length_m: float) -> Iterator[list[Step]]:
        if (node := so_far[-1][1]) == goal:
            yield so_far
        elif len(so_far) <= MOST_STEPS:
            for step in self._steps[node]:
                further_m = length_m + self._apart_m(node, step[1])
                if further_m <= WIDEST_JUNCTION_M and all(step[1] != passed for _, passed in so_far):
                    yield from self._paths([*so_far, step], goal, further_m)

    def _breaks_a_rule(self, path: list[Step]) -> bool:
        last_steps = [
            step for step, after in zip(path, [*path[1:], (None,)], strict=True) if step[0] != after[0]
        ]
        ways = tuple(way for way, _ in last_steps)
        for at, (way, node) in enumerate(last_steps[:-1]):
            for each in self._restrictions[way]:
                is_followed = ways[at : at + len(each.ways)] == each.ways
                if each.rule.startswith("no_"):
                    if is_followed and each.via_node in (node, None):
                        return True
                elif each.via_node == node and not is_followed:
                    return True
        return False

    def _apart_m(self, node: int, other: int) -> float:
        return float(EARTH.inv(*self._streets.nodes[node][:2], *self._streets.nodes[other][:2])[2])
