"""Routes round the closed turns that a taxi knows of."""

import dataclasses

import numpy as np

from agents.routing.kernels import Arcs, Ints
from agents.routing.router import Router
from agents.routing.stores import FEWEST_SEARCHED_ROWS, SearchedRows
from broker.protocol.values import Place

LARGEST_PENALTY = 10**8
ALL_PENALTIES = 2 * 10**9  # So that the sum along any route fits 32 bits.


class ClosureAwareRouter(Router):
    """A closed turn stays in the graph, and costs more than any detour. So there is always some route."""

    def __init__(self, router: Router, closed_turns: tuple[int, ...]) -> None:
        road_map = router.road_map
        self._closed = {turn for turn in closed_turns if turn < len(road_map.turn_cm)}
        closed_edges = {road_map.turn_target.item(turn) for turn in self._closed}
        self.penalties: Ints = np.zeros_like(road_map.turn_cm)
        self.penalties[list(self._closed)] = min(LARGEST_PENALTY, ALL_PENALTIES // (len(closed_edges) + 1))
        lengths = Arcs(road_map.first_turn, road_map.turn_target, road_map.turn_cm + self.penalties)
        store = SearchedRows(lengths, FEWEST_SEARCHED_ROWS)
        super().__init__(dataclasses.replace(road_map, turn_cm=lengths.cost), store)

    def can_reach(self, start: Place, goal: Place) -> bool:
        return self._closed.isdisjoint(self.turns(start, goal, self.lengths, self.shortest))

    def nearest_to(self, start: Place, goal: Place) -> Place:
        """The goal if it can be reached, or else the last kerb before the barrier on the way to it."""
        road_map, nearest = self.road_map, start
        for turn in self.turns(start, goal, self.lengths, self.shortest):
            if turn in self._closed:
                return nearest
            if road_map.has_kerb[edge := road_map.turn_target.item(turn)]:
                nearest = Place(road_map.edge_ids[edge], road_map.length_cm.item(edge) // 2)
        return goal
