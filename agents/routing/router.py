"""Distances and routes between places. All places must be on the map's usable edges."""

from collections.abc import Sequence

import numpy as np

from agents.routing import kernels
from agents.routing.kernels import Arcs, Ints, Longs
from agents.routing.stores import DistanceStore, SearchedRows, store_for
from broker.values import Place
from scenarios.maps.road_map import RoadMap


class Router:
    def __init__(self, road_map: RoadMap, store: DistanceStore | None = None) -> None:
        self.road_map = road_map
        self._index = road_map.edge_index
        self._lengths = Arcs(road_map.first_turn, road_map.turn_target, road_map.turn_cm)
        self._shortest = store or store_for(self._lengths, road_map.graph_digest)
        self._weights, self._cheapest = self._lengths, self._shortest

    def replace_weights(self, turn_weights: Ints) -> None:
        """From now on routes, and the legs along them, minimise these: one positive integer for each turn."""
        if turn_weights.shape != self._lengths.cost.shape or turn_weights.min() < 1:
            raise ValueError(f"give {len(self._lengths.cost)} positive weights, one for each turn")
        self._weights = self._lengths._replace(cost=turn_weights.astype(np.int32))
        self._cheapest = SearchedRows(self._weights)

    def distance_cm(self, start: Place, goal: Place) -> int:
        """The shortest distance, whatever the weights."""
        edge = self._index[goal.edge]
        row = self._shortest.rows[self._shortest.row_index(edge)]
        return kernels.distance(*self._lengths, row, self._index[start.edge], start.pos_cm, edge, goal.pos_cm)

    def distances_to_cm(self, starts: Longs, goal: Place) -> Longs:
        """The same from many starts, given as rows of edge number and position."""
        edge = self._index[goal.edge]
        row = self._shortest.rows[self._shortest.row_index(edge)]
        return kernels.distances_to(*self._lengths, row, np.ascontiguousarray(starts), edge, goal.pos_cm)

    def distances_from(self, edge: int) -> Ints:
        """From the start of this edge to the start of each usable one."""
        found = np.empty(self.road_map.usable_edges, np.int32)
        kernels.dijkstra(*self._lengths, edge, found)
        return found

    def legs_cm(self, start: Place, stops: Sequence[Place]) -> Longs:
        """The length of the route from the start (index 0) and from each stop, to each stop."""
        if self._weights is not self._lengths:
            return np.array([[0, *(self._route_cm(a, b) for b in stops)] for a in (start, *stops)], np.int64)
        index, row_index = self._index, self._shortest.row_index
        places = [index[start.edge], start.pos_cm, 0]
        for stop in stops:
            edge = index[stop.edge]
            places += edge, stop.pos_cm, row_index(edge)
        table = np.array(places, np.int64).reshape(-1, 3)
        return kernels.distance_matrix(*self._lengths, self._shortest.rows, table)

    def route(self, start: Place, goal: Place) -> tuple[str, ...]:
        """The edges to drive, the first and last included."""
        names = self.road_map.edge_ids
        return start.edge, *(names[edge] for edge in self._lengths.target[self._turns(start, goal)].tolist())

    def _route_cm(self, start: Place, goal: Place) -> int:
        return int(self._lengths.cost[self._turns(start, goal)].sum()) - start.pos_cm + goal.pos_cm

    def _turns(self, start: Place, goal: Place) -> list[int]:
        if start.edge == goal.edge and start.pos_cm <= goal.pos_cm:
            return []
        edge = self._index[goal.edge]
        row = self._cheapest.rows[self._cheapest.row_index(edge)]
        return kernels.turns_to(*self._weights, row, self._index[start.edge], edge)
