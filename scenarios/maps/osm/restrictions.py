"""Turn restrictions as they bind a taxi. netconvert applies those at a node; those via ways become bans."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from scenarios.files.xml import read_elements
from scenarios.maps.osm.access import TAXI_MODES, Tags
from scenarios.maps.turn_graph import Edges

RELATION_TYPES = ("restriction", *(f"restriction:{mode}" for mode in TAXI_MODES))
Member = tuple[str, int, str]
"""A kind (`n` or `w`), an id and a role."""


@dataclass(frozen=True)
class Restriction:
    """A turn restriction from one way to another, via a node or via ways."""

    rule: str
    """Such as `no_left_turn` or `only_straight_on`."""
    start: int
    end: int
    via_node: int | None
    via_ways: tuple[int, ...]

    @property
    def ways(self) -> tuple[int, ...]:
        return self.start, *self.via_ways, self.end

    def signed_ways(self, nodes: Mapping[int, Sequence[int]]) -> list[str]:
        """Each way's id, after a minus if it is driven backwards. Nothing if they do not join end to end."""
        for first, joint in (
            (f"{self.start}", nodes[self.start][-1]),
            (f"-{self.start}", nodes[self.start][0]),
        ):
            signed, left = [first], list(self.via_ways)
            for _ in self.ways[1:]:
                way = next((w for w in left or [self.end] if joint in (nodes[w][0], nodes[w][-1])), None)
                if way is None:
                    break
                is_forward = nodes[way][0] == joint
                signed.append(f"{way}" if is_forward else f"-{way}")
                joint, left = nodes[way][-1 if is_forward else 0], [w for w in left if w != way]
            else:
                return signed
        return []


def restrictions_on_taxis(tags: Tags, members: Sequence[Member]) -> list[Restriction]:
    """A relation's restrictions, one for each pair of a `from` and a `to`."""
    exempt = {mode.strip() for mode in tags.get("except", "").replace(",", ";").split(";")}
    keys = [*(f"restriction:{mode}" for mode in TAXI_MODES), "restriction"]
    rule = next((tags[key] for key in keys if key in tags), "")
    is_exempt = not exempt.isdisjoint(TAXI_MODES) and "restriction:taxi" not in tags
    if is_exempt or not rule.startswith(("no_", "only_")) or rule.endswith("_on_red"):
        return []
    starts, ends, via_nodes, via_ways = (
        tuple(ref for kind, ref, role in members if (kind, role) == wanted)
        for wanted in (("w", "from"), ("w", "to"), ("n", "via"), ("w", "via"))
    )
    via_node = via_nodes[0] if via_nodes and not via_ways else None
    return [Restriction(rule, start, end, via_node, via_ways) for start, end in product(starts, ends)]


class Connections:
    """Which edge leads to which in a network that netconvert made, whose ids begin with their way's."""

    def __init__(self, net_file: Path) -> None:
        self._onward: dict[str, set[str]] = defaultdict(set)
        self._edges: dict[str, list[str]] = defaultdict(list)
        for element in read_elements(net_file):
            if element.tag == "edge":
                self._edges[_way_of(element.attrib["id"])].append(element.attrib["id"])
            elif element.tag == "connection":
                self._onward[element.attrib["from"]].add(element.attrib["to"])

    def bans(self, rule: str, ways: Sequence[str]) -> list[Edges] | None:
        """The sequences of edges that a rule about these signed ways forbids. None if they are not found."""
        paths = (path for edge in self._edges[ways[0]] for path in self._paths((edge,), ways))
        if not (path := max(paths, key=len, default=None)):
            return [] if rule.startswith("no_") else None  # Impossible anyway, or within one junction.
        if rule.startswith("no_"):
            return [path]
        return [
            (*path[:count], other)
            for count in range(1, len(path))
            for other in sorted(self._onward[path[count - 1]] - {path[count]})
        ]

    def _paths(self, so_far: Edges, ways: Sequence[str]) -> Iterator[Edges]:
        """A short via way may have vanished in a joined junction."""
        for edge in sorted(self._onward[so_far[-1]] - {*so_far}):
            if _way_of(edge) == ways[-1]:
                yield *so_far, edge
            elif _way_of(edge) in ways[1:-1]:
                yield from self._paths((*so_far, edge), ways)


def _way_of(edge: str) -> str:
    return edge.partition("#")[0]
