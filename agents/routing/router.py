"""Distances and routes between places. All places must be on the map's usable edges."""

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
        edge, goal_edge = self._index[start.edge], self._index[goal.edge]
        row = self._shortest.row(goal_edge)
        if edge != goal_edge:
            return row.item(edge) - start.pos_cm + goal.pos_cm
        return kernels.distance(*self._lengths, row, edge, start.pos_cm, goal_edge, goal.pos_cm)

    def distances_to_cm(self, starts: Longs, goal: Place) -> Longs:
        """The same from many starts, given as rows of edge number and position."""
        edge, found = self._index[goal.edge], np.empty(len(starts), np.int64)
        kernels.fill_distances_to(*self._lengths, self._shortest.row(edge), starts, edge, goal.pos_cm, found)
        return found

    def distances_from(self, edge: int) -> Ints:
        """From the start of this edge to the start of each usable one."""
        return self._shortest.costs_from(edge)

    def spots(self, *places: Place) -> list[int]:
        """Places as `legs` takes them. Lists of them can be kept and joined."""
        spots: list[int] = []
        for place in places:
            spots += self._index[place.edge], place.pos_cm
        return spots

    def legs(self, spots: list[int], pace_us_per_cm: float) -> Longs:
        """Two matrices, of centimetres and of microseconds, from each place to each but the first."""
        legs = np.zeros((2, len(spots) // 2, len(spots) // 2), np.int64)
        if self._weights is self._lengths:
            store = self._shortest
            store.fetch(spots[2::2])
            kernels.fill_legs(
                *self._lengths, store.rows, store.row_of, np.array(spots, np.int64), pace_us_per_cm, legs
            )
        else:
            names = self.road_map.edge_ids
            places = [
                Place(names[edge], pos_cm) for edge, pos_cm in zip(spots[::2], spots[1::2], strict=True)
            ]
            legs[0, :, 1:] = [[self._route_cm(start, goal) for goal in places[1:]] for start in places]
            legs[1] = np.rint(legs[0] * pace_us_per_cm)
        return legs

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
        return kernels.turns_to(*self._weights, self._cheapest.row(edge), self._index[start.edge], edge)
