"""The graph that taxis are routed on, in which every path is legal to drive.

Where a taxi may go from an edge can depend on how it came: on the side of a solid line that it is on, or on a
ban of several turns in a row. Such an edge is in the graph once for each case. Most edges are in it once.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

Edges = tuple[str, ...]
COPY_MARK = "|"  # No id in a SUMO network can hold it.


class LaneConnection(NamedTuple):
    """A connection between two lanes that allow taxis."""

    start: str
    start_lane: int
    end: str
    end_lane: int
    through_cm: int
    wait_s: float


class Passage(NamedTuple):
    """One case of being on an edge."""

    edge: str
    lane: int
    """The one nearest the kerb, of those that offer the same choice of lanes."""
    begun: tuple[Edges, ...] = ()
    """The beginnings of banned sequences that a taxi here may just have driven."""


class Turn(NamedTuple):
    through_cm: int
    wait_s: float


Turns = dict[Passage, dict[Passage, Turn]]


def legal_turns(
    links: Iterable[LaneConnection], reach: Mapping[str, Mapping[int, range]], banned: set[Edges]
) -> Turns:
    """The turns that a taxi may take. `reach` has the lanes that it can change to from each lane."""
    groups = {
        edge: {lanes: lane for lane, lanes in reversed(list(by_lane.items()))}
        for edge, by_lane in reach.items()
    }
    turns: Turns = defaultdict(dict)
    for link in links:
        starts = [lane for lanes, lane in groups[link.start].items() if link.start_lane in lanes]
        ends = [lane for lane in groups[link.end].values() if lane in reach[link.end][link.end_lane]]
        for start in starts:
            onward = turns[Passage(link.start, start)]
            for end in ends:
                best = onward.get(after := Passage(link.end, end), link)
                onward[after] = Turn(min(link.through_cm, best.through_cm), min(link.wait_s, best.wait_s))
    return _without(banned, turns) if banned else dict(turns)


def _without(banned: set[Edges], turns: Turns) -> Turns:
    """A taxi may always pass for one that has begun every ban, so that case can be reached from all sides."""
    beginnings: dict[str, set[Edges]] = defaultdict(set)
    for edges in banned:
        for count in range(2, len(edges)):
            beginnings[edges[count - 1]].add(edges[:count])
    legal: Turns = {}
    waiting = list(turns)
    while waiting:
        if (here := waiting.pop()) in legal:
            continue
        legal[here] = {}
        for after, turn in turns.get(Passage(here.edge, here.lane), {}).items():
            driven = {(*edges, after.edge) for edges in (*here.begun, (here.edge,))}
            if banned.isdisjoint(driven):
                for begun in (beginnings[after.edge] & driven, beginnings[after.edge]):
                    legal[here][after._replace(begun=tuple(sorted(begun)))] = turn
        waiting += legal[here]
    return legal


def usable_passages(turns: Turns) -> dict[Passage, str]:
    """The largest set that all lead to each other, in the order of their names.

    The one in which taxis stop has the edge's own id. The others are its copies `id|2`, `id|3` and so on.
    """
    import networkx as nx

    parts = nx.strongly_connected_components(nx.DiGraph([(a, b) for a in turns for b in turns[a]]))
    by_edge: dict[str, list[Passage]] = defaultdict(list)
    for passage in max(sorted(map(sorted, parts)), key=len, default=[]):
        by_edge[passage.edge].append(passage)
    names = {
        passage: edge if number == 1 else f"{edge}{COPY_MARK}{number}"
        for edge, passages in by_edge.items()
        for number, passage in enumerate(sorted(passages, key=lambda p: (p.lane, -len(p.begun))), 1)
    }
    return dict(sorted(names.items(), key=lambda item: item[1]))
