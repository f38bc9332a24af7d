"""A graph of nodes and one-way links, as a file gives it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.errors import BadRowError
from scenarios.files.unused import listed

Point = tuple[float, float]


@dataclass(slots=True)
class Link:
    """A one-way edge. What is None is not in the file."""

    id: str | None
    start: str
    end: str
    length_m: float | None = None
    time_s: float | None = None
    speed_ms: float | None = None
    lanes: int = 1
    shape: list[Point] | None = None
    """From the start node to the end node, both included."""
    has_kerb: bool = True
    allows_taxis: bool = True


@dataclass
class Network:
    """The nodes and links of one map, with notes on what was assumed."""

    path: Path
    crs: str | None = None
    """The coordinate system that the file names."""
    nodes: dict[str, Point] = field(default_factory=dict)
    links: dict[str, Link] = field(default_factory=dict)
    banned_turns: set[tuple[str, str]] = field(default_factory=set)
    credit: str = ""
    notes: list[str] = field(default_factory=list)
    _parallel: Counter[str] = field(default_factory=Counter)

    def add_node(self, node: str, x: float, y: float) -> None:
        if not node:
            raise BadRowError("a node has no id")
        if node in self.nodes:
            raise BadRowError(f"an earlier node is {node!r} too")
        self.nodes[node] = x, y

    def add_link(self, link: Link) -> None:
        """A link with no id is named for its nodes, as in `7-9`. A second one between them is `7-9-1`."""
        if link.id is None:
            link.id = pair = f"{link.start}-{link.end}"
            while link.id in self.links:
                self._parallel[pair] += 1
                link.id = f"{pair}-{self._parallel[pair]}"
        if not link.id:
            raise BadRowError("an edge has no id")
        if link.id in self.links:
            raise BadRowError(f"an earlier edge is {link.id!r} too")
        for node in (link.start, link.end):
            if node not in self.nodes:
                raise BadRowError(f"{node!r} is none of the nodes (such as {next(iter(self.nodes), '')!r})")
        if link.speed_ms is not None and link.allows_taxis and not link.speed_ms > 0:
            raise BadRowError(f"the speed of edge {link.id!r} is not above 0")
        self.links[link.id] = link

    def name_unused(self, file: Path, kind: str, names: Iterable[str]) -> None:
        if unused := sorted(set(names)):
            self.notes.append(f"{file.name}: these {kind} are not used: {listed(unused)}")
