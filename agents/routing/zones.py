"""The map cut into zones. The cut depends on the map and the costs alone, so all agents make the same."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.routing.kernels import Ints
from agents.routing.timed_kernels import Floats
from scenarios.maps.road_map import RoadMap

DEMAND_ZONES = 256
"""Requests are counted in so many."""


class Zoning(NamedTuple):
    """A cut of the map, in which each edge belongs to the centre from which it is reached soonest."""

    zone_of: Ints
    from_centre: Floats
    """Both for each edge."""
    centres: Ints
    """For each zone, an edge."""


def zoning(road_map: RoadMap, turn_cost: NDArray[Any], count: int) -> Zoning:
    """Into `count` zones, or one for each edge if there are fewer."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    edges = road_map.usable_edges
    centres = np.sort(np.random.default_rng(0).choice(edges, min(count, edges), replace=False))
    graph = csr_array((np.maximum(turn_cost, 1.0), road_map.turn_target, road_map.first_turn), (edges, edges))
    from_centre, _, sources = dijkstra(graph, indices=centres, min_only=True, return_predecessors=True)
    return Zoning(np.searchsorted(centres, sources).astype(np.int32), from_centre, centres.astype(np.int32))


@lru_cache(maxsize=4)
def zoning_by_distance(road_map: RoadMap, count: int = DEMAND_ZONES) -> Zoning:
    return zoning(road_map, road_map.turn_cm, count)
