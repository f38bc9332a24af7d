"""Shortest distances and routes between places. All places must be on the map's usable edges."""

import numpy as np

from agents.routing import kernels
from agents.routing.kernels import Arcs, Ints, Longs
from agents.routing.stores import DistanceStore, store_for
from broker.protocol.values import Place
from scenarios.maps.road_map import RoadMap


class Router:
    def __init__(self, road_map: RoadMap, store: DistanceStore | None = None) -> None:
        self.road_map = road_map
        self._index = road_map.edge_index
        self.lengths = Arcs(road_map.first_turn, road_map.turn_target, road_map.turn_cm)
        self.shortest = store or store_for(self.lengths, road_map.graph_digest)

    def distance_cm(self, start: Place, goal: Place) -> int:
        edge, goal_edge = self._index[start.edge], self._index[goal.edge]
        if edge != goal_edge:
            return self.shortest.cost(edge, goal_edge) - start.pos_cm + goal.pos_cm
        row = self.shortest.row(goal_edge)
        return kernels.distance(*self.lengths, row, edge, start.pos_cm, goal_edge, goal.pos_cm)

    def distances_to_cm(self, starts: Longs, goal: Place) -> Longs:
        """The same from many starts, given as rows of edge number and position."""
        edge, found = self._index[goal.edge], np.empty(len(starts), np.int64)
        kernels.fill_distances_to(*self.lengths, self.shortest.row(edge), starts, edge, goal.pos_cm, found)
        return found

    def distance_table_cm(self, starts: Longs, goals: Longs) -> Longs:
        """A row for each goal, of the distances to it."""
        found, store = np.empty((len(goals), len(starts)), np.int64), self.shortest
        for lot in store.fetch(goals[:, None].repeat(2, axis=1)):
            kernels.fill_distance_table(
                self.lengths, store.rows, store.row_of, starts, goals[lot], found[lot]
            )
        return found

    def distances_from(self, edge: int) -> Ints:
        """The distances from the start of this edge to the start of each usable one."""
        return self.shortest.costs_from(edge)

    def numbered(self, *places: Place) -> Longs:
        """Places as the compiled loops take them: a row of edge number and position for each."""
        return np.array([(self._index[place.edge], place.pos_cm) for place in places], np.int64).reshape(
            -1, 2
        )

    def route(self, start: Place, goal: Place) -> tuple[str, ...]:
        """The edges of the shortest route, the first and last included."""
        return self.edges_of(start, self.turns(start, goal, self.lengths, self.shortest))

    def turns(self, start: Place, goal: Place, weights: Arcs, store: DistanceStore) -> list[int]:
        """The turns of the route with the least sum of `weights`, whose rows `store` holds."""
        if start.edge == goal.edge and start.pos_cm <= goal.pos_cm:
            return []
        edge = self._index[goal.edge]
        return kernels.turns_to(*weights, store.row(edge), self._index[start.edge], edge)

    def edges_of(self, start: Place, turns: list[int]) -> tuple[str, ...]:
        names = self.road_map.edge_ids
        return start.edge, *map(names.__getitem__, map(self.lengths.target.data.__getitem__, turns))
