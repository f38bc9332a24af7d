"""Cut the streets at the barriers that a taxi cannot pass."""

import math
from dataclasses import replace
from itertools import count, pairwise

from scenarios.maps.osm.access import bars_taxis
from scenarios.maps.osm.restrictions import Restriction
from scenarios.maps.osm.streets import Streets, Way

GAP_DEGREES = 1e-5  # About a metre.


def cut_at_barriers(streets: Streets) -> None:
    """Make each side of a barrier a dead end, with a node of its own."""
    barriers = {number for number, (_, _, tags) in streets.nodes.items() if tags and bars_taxis(tags)}
    new_nodes, new_ways = (count(max(0, *numbers) + 1) for numbers in (streets.nodes, streets.ways))
    parts: dict[int, list[int]] = {}
    for number, way in sorted(streets.ways.items()):
        if barriers.isdisjoint(way.nodes):
            continue
        last = len(way.nodes) - 1
        cuts = [at for at, node in enumerate(way.nodes) if node in barriers or at in (0, last)]
        parts[number] = [number, *(next(new_ways) for _ in cuts[2:])]
        for part, (first, final) in zip(parts[number], pairwise(cuts), strict=True):
            nodes = way.nodes[first : final + 1]
            for end, at, inner in ((0, first, first + 1), (-1, final, final - 1)):
                if way.nodes[at] in barriers:
                    nodes[end] = next(new_nodes)
                    streets.nodes[nodes[end]] = *_short_of(way.nodes[at], way.nodes[inner], streets), {}
            streets.ways[part] = Way(nodes, dict(way.tags))
    for number in barriers:
        del streets.nodes[number]
    streets.restrictions = [
        _on_parts(restriction, parts, streets)
        for restriction in streets.restrictions
        if restriction.via_node not in barriers and parts.keys().isdisjoint(restriction.via_ways)
    ]


def _short_of(barrier: int, neighbour: int, streets: Streets) -> tuple[float, float]:
    """netconvert takes nodes in one place for one node."""
    (lon, lat, _), (next_lon, next_lat, _) = streets.nodes[barrier], streets.nodes[neighbour]
    share = GAP_DEGREES / max(math.hypot(next_lon - lon, next_lat - lat), 3 * GAP_DEGREES)
    return lon + share * (next_lon - lon), lat + share * (next_lat - lat)


def _on_parts(restriction: Restriction, parts: dict[int, list[int]], streets: Streets) -> Restriction:
    """Of a way that was cut, a restriction is about the part that touches its via."""
    via = {restriction.via_node, *(node for way in restriction.via_ways for node in streets.ways[way].nodes)}
    start, end = (
        next((part for part in parts.get(way, ()) if via & {*streets.ways[part].nodes}), way)
        for way in (restriction.start, restriction.end)
    )
    return replace(restriction, start=start, end=end)
