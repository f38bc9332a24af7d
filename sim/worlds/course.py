"""A route laid out as a line, so that a vehicle's place on it is one number."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise

from broker.values import Place
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap


class Streets:
    """The map as plain dictionaries, which are faster than arrays for one edge at a time."""

    def __init__(self, road_map: RoadMap) -> None:
        names, first = road_map.edge_ids, road_map.first_turn.tolist()
        targets, costs = road_map.turn_target.tolist(), road_map.turn_cm.tolist()
        self.length_cm: dict[str, int] = dict(zip(names, road_map.length_cm.tolist(), strict=True))
        self.turns_cm: dict[str, dict[str, int]] = {
            names[edge]: {names[targets[turn]]: costs[turn] for turn in range(first[edge], first[edge + 1])}
            for edge in range(road_map.usable_edges)
        }

    def is_route(self, edges: Iterable[str]) -> bool:
        return all(after in self.turns_cm.get(before, ()) for before, after in pairwise(edges))


class Course:
    """Offsets count from the start of the first edge, and include the ways through junctions."""

    def __init__(self, streets: Streets, edges: Iterable[str]) -> None:
        self._streets = streets
        first, *rest = edges
        self.edges = [first]
        self.starts_cm = [0]
        for edge in rest:
            self._append(edge)

    def extend(self) -> None:
        """Add some edge that follows the last."""
        self._append(next(iter(self._streets.turns_cm[self.edges[-1]])))

    def locate(self, offset_cm: int) -> tuple[int, int]:
        """Index and position. A point inside a junction gives the start of the next edge."""
        while offset_cm > self.starts_cm[-1] + self._streets.length_cm[self.edges[-1]]:
            self.extend()
        index = bisect_right(self.starts_cm, offset_cm) - 1
        pos_cm = offset_cm - self.starts_cm[index]
        return (index, pos_cm) if pos_cm <= self._streets.length_cm[self.edges[index]] else (index + 1, 0)

    def first_stopping_place(self, offset_cm: int) -> tuple[int, int]:
        """Index and position of the first place, from this offset on, where a taxi can stop."""
        while True:
            index, pos_cm = self.locate(offset_cm)
            length_cm = self._streets.length_cm[self.edges[index]]
            if max(pos_cm, STOP_MARGIN_CM) <= length_cm - STOP_MARGIN_CM:
                return index, max(pos_cm, STOP_MARGIN_CM)
            offset_cm = self.starts_cm[index] + length_cm + 1

    def place(self, index: int, pos_cm: int) -> Place:
        return Place(self.edges[index], pos_cm)

    def _append(self, edge: str) -> None:
        self.starts_cm.append(self.starts_cm[-1] + self._streets.turns_cm[self.edges[-1]][edge])
        self.edges.append(edge)
