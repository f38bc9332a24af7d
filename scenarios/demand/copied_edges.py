"""Trips that begin within a banned sequence of turns, which does not bind a ride that starts there."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenarios.demand.trips import Demand, Trip
from scenarios.maps.road_map import RoadMap


def with_shortest_starts(
    demand: Demand, road_map: RoadMap, distances_from: Callable[[int], NDArray[np.int32]]
) -> Demand:
    """Move each origin to a copy of its edge, at the same kerb, if the ride from there is shorter."""
    index = road_map.edge_index
    copies: dict[str, list[str]] = defaultdict(list)
    for copy, edge in road_map.copies:
        if road_map.stop_lane[index[copy]] == road_map.stop_lane[index[edge]]:
            copies[edge].append(copy)

    def moved(trip: Trip) -> Trip:
        origin, destination = trip.origin_edge, trip.destination_edge
        if origin not in copies or origin == destination or not road_map.is_usable(destination):
            return trip
        best = min(origin, *copies[origin], key=lambda edge: distances_from(index[edge])[index[destination]])
        return replace(trip, origin_edge=best)

    return replace(demand, trips=[*map(moved, demand.trips)]) if copies else demand
