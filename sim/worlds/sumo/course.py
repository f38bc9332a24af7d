"""A route laid out as a line, so that a vehicle's place on it is one number."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, repeat
from operator import contains, getitem

from broker.protocol.values import Place
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap


class EdgeLookup:
    """The map as plain dictionaries, which are faster than arrays for one edge at a time."""

    def __init__(self, road_map: RoadMap) -> None:
        self.length_cm: dict[str, int] = dict(
            zip(road_map.edge_ids, road_map.length_cm.tolist(), strict=True)
        )
        names, first = road_map.edge_ids, road_map.first_turn.tolist()
        turns = [
            *zip(
                map(names.__getitem__, road_map.turn_target.tolist()), road_map.turn_cm.tolist(), strict=True
            )
        ]
        self.turns_cm = {
            names[edge]: dict(turns[first[edge] : first[edge + 1]]) for edge in range(road_map.usable_edges)
        }

    def is_route(self, edges: Sequence[str]) -> bool:
        return all(map(contains, map(self.turns_cm.get, edges, repeat(())), edges[1:]))


class Course:
    """A route with each edge's offset from its start, the ways through junctions included."""

    __slots__ = ("_streets", "edges", "lengths_cm", "starts_cm")

    def __init__(self, streets: EdgeLookup, edges: Iterable[str]) -> None:
        self._streets = streets
        self.edges = list(edges)
        turns = map(getitem, map(streets.turns_cm.__getitem__, self.edges), self.edges[1:])
        # Unlike a list's numbers, an array's lie together in memory, which makes a reading much faster.
        self.starts_cm = array("q", accumulate(turns, initial=0))
        self.lengths_cm = array("q", map(streets.length_cm.__getitem__, self.edges))

    def extend(self) -> None:
        """Add some edge that follows the last."""
        edge, turn_cm = next(iter(self._streets.turns_cm[self.edges[-1]].items()))
        self.edges.append(edge)
        self.starts_cm.append(self.starts_cm[-1] + turn_cm)
        self.lengths_cm.append(self._streets.length_cm[edge])

    def first_stopping_place(self, offset_cm: int) -> tuple[int, int]:
        """Index and position of the first place, from this offset on, where a taxi can stop."""
        index = bisect_right(self.starts_cm, offset_cm) - 1
        pos_cm = offset_cm - self.starts_cm[index]
        if pos_cm < STOP_MARGIN_CM:
            pos_cm = STOP_MARGIN_CM
        while pos_cm > self.lengths_cm[index] - STOP_MARGIN_CM:
            index, pos_cm = index + 1, STOP_MARGIN_CM
            if index == len(self.edges):
                self.extend()
        return index, pos_cm

    def place(self, index: int, pos_cm: int) -> Place:
        return Place(self.edges[index], pos_cm)
