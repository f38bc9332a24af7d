"""The map cut into regions, and how near each is to a place."""

from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from agents.routing.roads import Roads
from agents.routing.zones import zoning_by_distance
from broker.protocol.values import Place, cloud_address
from scenarios.maps.road_map import RoadMap
from scenarios.regions import Regions

Table = NDArray[np.float32]
"""A row for each region, and a column for each edge."""


class Division:
    """The regions, as the operator gives them to every cloud and phone in advance."""

    def __init__(self, regions: Regions, road_map: RoadMap) -> None:
        self.clouds = tuple(map(cloud_address, regions.names))
        self.region_of_edge, self._road_map = regions.of_edge, road_map
        self.distance_cm = self._from_each_region(road_map.turn_cm)
        self.distance_cm[regions.of_edge, np.arange(len(regions.of_edge))] = -1  # Its own comes first.
        self._drives_us: WeakKeyDictionary[Roads, Table] = WeakKeyDictionary()
        self.shared_out = lru_cache(maxsize=4 * len(self.clouds))(self._shared_out)

    @staticmethod
    @lru_cache(maxsize=8)
    def even(road_map: RoadMap, count: int) -> "Division":
        """Into so many regions, or one for each edge. It needs no shapes, which a host's map lacks."""
        zones = zoning_by_distance(road_map, count)
        return Division(
            Regions(tuple(map(str, range(len(zones.centres)))), zones.zone_of.astype(int)), road_map
        )

    def edge_of(self, place: Place) -> int:
        return self._road_map.edge_index[place.edge]

    def nearest_first(self, place: Place) -> list[str]:
        """The clouds in the order in which they would serve this place."""
        order = np.argsort(self.distance_cm[:, self.edge_of(place)], kind="stable")
        return [self.clouds[number] for number in order.tolist()]

    def drives_us(self, roads: Roads) -> Table:
        if roads not in self._drives_us:
            self._drives_us[roads] = self._from_each_region(roads.times.turn_cost * roads.times.us_per_cost)
        return self._drives_us[roads]

    def _shared_out(self, down: frozenset[str]) -> tuple[list[str], dict[str, list[str]]]:
        """The cloud of each edge while these are down; and those who serve each region, by their shares."""
        numbers = np.flatnonzero([cloud not in down for cloud in self.clouds])
        nearest, serving = numbers[self.distance_cm[numbers].argmin(axis=0)], {}
        for region, cloud in enumerate(self.clouds):
            edges = np.bincount(nearest[self.region_of_edge == region])
            order = np.argsort(-edges, kind="stable")[: np.count_nonzero(edges)]
            serving[cloud] = [self.clouds[number] for number in order.tolist()]
        return [self.clouds[number] for number in nearest.tolist()], serving

    def _from_each_region(self, turn_cost: NDArray[Any]) -> Table:
        """The least cost from the end of any of its edges to the start of each edge."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        road_map, of_edge = self._road_map, self.region_of_edge
        costs = np.maximum(turn_cost, 1.0), road_map.turn_target, road_map.first_turn
        graph = csr_array(costs, shape=(len(of_edge), len(of_edge)))
        of_turn = np.repeat(of_edge, np.diff(road_map.first_turn))
        starts = (
            np.union1d(np.flatnonzero(of_edge == region), road_map.turn_target[of_turn == region])
            for region in range(len(self.clouds))
        )
        return np.array([dijkstra(graph, indices=each, min_only=True) for each in starts], np.float32)
