"""Roads on which each edge has its own time and every route is the fastest, as in the graph world.

A turn's cost is its milliseconds in the high bits of one number, and its centimetres in the low bits. So one
search finds the fastest routes (of equally fast ones, the shortest), and one look-up gives both measures.
"""

import numpy as np
from numpy.typing import NDArray

from agents.compiled import compiled
from agents.routing.kernels import Costs, Ints, Longs, best_turn, count_places
from agents.routing.roads import Roads, Times
from agents.routing.router import Router
from agents.routing.stores import SearchedRows
from agents.routing.timed_kernels import Floats
from broker.protocol.values import Place
from scenarios.units import US_PER_MS, US_PER_S

CM_BITS = 31
TABLE_BYTES = 2**30
"""A whole table for 11,000 edges, or 9,900 goals on a map of 13,500."""


class FastestRoads(Roads):
    """The table fills as it is used: the first leg to a goal searches its row, and all others look it up."""

    def __init__(self, router: Router, pace: Floats, turn_ms: Ints) -> None:
        """`pace` is each edge's microseconds per centimetre."""
        self.pace, self.turn_ms = pace, turn_ms
        self._costs = router.lengths._replace(
            cost=(turn_ms.astype(np.int64) << CM_BITS) + router.lengths.cost
        )
        self._table = SearchedRows(self._costs, most_bytes=TABLE_BYTES)
        self._index = router.road_map.edge_index
        # The centimetres in the low bits add under a millisecond for each 20,000 km.
        self.times = Times(self._costs.cost, self._table, US_PER_MS / 2**CM_BITS, pace)
        super().__init__(router, (self._costs, self._table))

    def forget_searches(self) -> None:
        self._table.forget()

    def leg(self, start: Place, goal: Place) -> tuple[int, int]:
        """Centimetres and microseconds."""
        edge, goal_edge = self._index[start.edge], self._index[goal.edge]
        row = self._table.row(goal_edge)
        return _leg(*self._costs, self.pace, row, edge, start.pos_cm, goal_edge, goal.pos_cm)

    def legs(self, places: Longs) -> Longs:
        legs, table = self._no_legs(places), self._table
        for lot in table.fetch(places):
            _fill_legs(*self._costs, self.pace, table.rows, table.row_of, places[lot], legs[lot])
        return legs

    def distance_cm(self, start: Place, goal: Place) -> int:
        return self.leg(start, goal)[0]

    def approaches(self, places: Longs, goal: Place) -> tuple[Longs, Longs]:
        edge, found = self._index[goal.edge], np.empty((2, len(places)), np.int64)
        _fill_legs_to(*self._costs, self.pace, self._table.row(edge), places, edge, goal.pos_cm, found)
        return found[0], found[1]

    def drive_us(self, places: Longs, goal: Place, shortest_cm: Longs) -> Longs:
        return self.approaches(places, goal)[1]

    def most_progress(self, age_us: Longs, top_speed_cm_s: float) -> Longs:
        """How far a taxi can have come, in microseconds, as one odd edge's top speed says little."""
        return age_us + US_PER_S

    def progress_needed(self, start: Place, goal: Place) -> int:
        return self.leg(start, goal)[1]

    def in_reach(self, places: Longs, ahead: Longs, goal: Place, within_us: int) -> NDArray[np.bool_]:
        return self.approaches(places, goal)[1] - ahead <= within_us


@compiled
def _leg(
    first: Ints,
    target: Ints,
    cost: Costs,
    pace: Floats,
    row: Costs,
    edge: int,
    pos: int,
    goal: int,
    goal_pos: int,
) -> tuple[int, int]:
    both = row[edge]
    if edge == goal and goal_pos < pos:
        turn = best_turn(first, target, cost, row, edge)
        both = cost[turn] + row[target[turn]]
    ends_us = round(goal_pos * pace[goal]) - round(pos * pace[edge])
    return (both & (2**CM_BITS - 1)) + goal_pos - pos, (both >> CM_BITS) * US_PER_MS + ends_us


@compiled
def _fill_legs(
    first: Ints,
    target: Ints,
    cost: Costs,
    pace: Floats,
    rows: Costs,
    row_of: Ints,
    places: Longs,
    legs: Longs,
) -> None:
    for taxi, own in enumerate(places):
        count = count_places(own)
        for j in range(1, count):
            goal, goal_pos, row = own[j, 0], own[j, 1], rows[row_of[own[j, 0]]]
            for i in range(count):
                found = _leg(first, target, cost, pace, row, own[i, 0], own[i, 1], goal, goal_pos)
                legs[taxi, 0, 0, i, j], legs[taxi, 0, 1, i, j] = found


@compiled
def _fill_legs_to(
    first: Ints,
    target: Ints,
    cost: Costs,
    pace: Floats,
    row: Costs,
    places: Longs,
    goal: int,
    pos: int,
    found: Longs,
) -> None:
    for i in range(len(places)):
        found[0, i], found[1, i] = _leg(first, target, cost, pace, row, places[i, 0], places[i, 1], goal, pos)
