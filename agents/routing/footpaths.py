"""Walks along any street that has a kerb, in either direction, and across it from kerb to kerb.

No walk follows a motorway or a tunnel, or crosses one or a river where no such street does.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from agents.routing.router import Router
from broker.protocol.values import MeetingPoint, Place, Walks
from scenarios.settings.passengers import PassengerSettings
from scenarios.units import pace_us_per_cm, to_cm

LANE_CM = 320  # SUMO's default width.
NARROWEST_STREET_CM = 2 * LANE_CM


class Footpaths:
    """What a passenger's phone knows of the ways on foot, and of the stops."""

    def __init__(
        self, router: Router, wanted: PassengerSettings, stops: Sequence[tuple[str, int]] | None
    ) -> None:
        """With no `stops`, a taxi may stop at any kerb."""
        self._router, self._road_map = router, (road_map := router.road_map)
        self._most_cm, self._choices = to_cm(wanted.walk_m), wanted.walk_choices
        self._pace = pace_us_per_cm(wanted.walk_speed_kmh)
        self._length_cm: list[int] = road_map.length_cm.tolist()
        self._ends = list(zip(road_map.from_nodes, road_map.to_nodes, strict=True))
        self._streets_at: defaultdict[str, list[int]] = defaultdict(list)
        is_walkable = road_map.has_kerb & ~road_map.is_named_tunnel & (road_map.length_cm > 0)
        for edge in np.flatnonzero(is_walkable).tolist():
            for node in dict.fromkeys(self._ends[edge]):
                self._streets_at[node].append(edge)
        self._half_crossing_cm = self._half_crossings_cm()
        self._stops_on: defaultdict[int, list[int]] | None = None if stops is None else defaultdict(list)
        for name, pos_cm in stops or ():
            assert self._stops_on is not None
            edge = road_map.edge_index[name]
            if not self._stops_on[edge] and not self._length_cm[edge]:  # A node of a graph map.
                self._streets_at[self._ends[edge][0]].append(edge)
            self._stops_on[edge].append(pos_cm)

    def walks(self, origin: Place, destination: Place, within_us: int) -> Walks | None:
        """The meeting points of a rider who can wait this long, or None if they go from door to door."""
        if origin == destination or not all(
            self._road_map.is_usable(end.edge) for end in (origin, destination)
        ):
            return None
        distance_cm = self._router.distance_cm
        ons = [each for each in self._near(origin) if each.walk_us <= within_us and each.place != destination]
        pickups = self._shortlist(origin, ons, [distance_cm(each.place, destination) for each in ons])
        # A stop that is near both ends goes to the pickup.
        taken = {each.place for each in pickups}
        offs = [each for each in self._near(destination) if each.place not in taken]
        dropoffs = self._shortlist(destination, offs, [distance_cm(origin, each.place) for each in offs])
        is_door_to_door = [each.place for each in pickups + dropoffs] == [origin, destination]
        return None if is_door_to_door else Walks(pickups, dropoffs)

    def _shortlist(
        self, door: Place, points: list[MeetingPoint], rides_cm: list[int]
    ) -> tuple[MeetingPoint, ...]:
        """The nearest, then those that make the whole way shortest, one to an edge; or else the door."""
        if not points:
            return (MeetingPoint(door, 0, 0),)
        chosen = {points[0].place.edge: points[0]}
        for _, number in sorted((ride_cm + points[n].walk_cm, n) for n, ride_cm in enumerate(rides_cm)):
            if len(chosen) < self._choices:
                chosen.setdefault(points[number].place.edge, points[number])
        return tuple(chosen.values())

    def _near(self, door: Place) -> list[MeetingPoint]:
        """The meeting points near a place, the nearest first. Each street's kerb gives only one."""
        road_map, walks_cm = self._road_map, dict[Place, int]()
        if self._stops_on is None:
            walks_cm[door] = 0
        for edge, from_cm, walked_cm in self._entries(door):
            if edge >= road_map.usable_edges:
                continue
            on_edge = (
                [road_map.stopping_position(edge, from_cm)]
                if self._stops_on is None
                else self._stops_on.get(edge, ())
            )
            for pos_cm in on_edge:
                place, walk_cm = Place(road_map.edge_ids[edge], pos_cm), walked_cm + abs(pos_cm - from_cm)
                if walk_cm <= min(self._most_cm, walks_cm.get(place, walk_cm)):
                    walks_cm[place] = walk_cm
        in_order = sorted(walks_cm.items(), key=lambda item: item[1])
        return [MeetingPoint(place, walk_cm, round(walk_cm * self._pace)) for place, walk_cm in in_order]

    def _entries(self, door: Place) -> Iterator[tuple[int, int, int]]:
        """Each way onto an edge: the edge, the position on it, and the walk so far."""
        own = self._road_map.edge_index[door.edge]
        (start, end), length_cm, half_cm = self._ends[own], self._length_cm[own], self._half_crossing_cm
        yield own, door.pos_cm, 0
        for edge in self._streets_at.get(end, ()):
            if (
                edge != own
                and self._ends[edge] == (end, start)
                and _are_one_street(self._length_cm[edge], length_cm)
            ):
                pos_cm = round((length_cm - door.pos_cm) * self._length_cm[edge] / length_cm)
                yield edge, pos_cm, self._street_width_cm(own, door.pos_cm, edge, pos_cm)
        frontier = sorted(
            [
                (door.pos_cm + half_cm[start], start, False),
                (length_cm - door.pos_cm + half_cm[end], end, True),
            ]
        )
        reached: set[str] = set()
        while frontier:
            to_middle_cm, node, with_traffic = heapq.heappop(frontier)
            if node in reached or (walked_cm := to_middle_cm + half_cm[node]) > self._most_cm:
                continue
            reached.add(node)
            crossed_cm = walked_cm + max(NARROWEST_STREET_CM - 2 * half_cm[node], 0)
            for edge in self._streets_at.get(node, ()):
                first, last = self._ends[edge]
                if not (length_cm and self._length_cm[edge]):  # A node of a graph map has no sides.
                    to_kerb_cm = walked_cm
                elif with_traffic != (first == node):  # Oncoming traffic stops across the street.
                    to_kerb_cm = crossed_cm
                else:  # Even where the map gives a junction no size, its corners are a street apart.
                    to_kerb_cm = max(walked_cm, NARROWEST_STREET_CM)
                yield edge, 0 if first == node else self._length_cm[edge], to_kerb_cm
                other = last if first == node else first
                heapq.heappush(
                    frontier, (walked_cm + self._length_cm[edge] + half_cm[other], other, with_traffic)
                )

    def _street_width_cm(self, edge: int, pos_cm: int, opposite: int, opposite_pos_cm: int) -> int:
        """The way from kerb to kerb. A graph map draws both directions on one line, so has no widths."""
        lanes_m = self._road_map.point_m(edge, pos_cm), self._road_map.point_m(opposite, opposite_pos_cm)
        return max(to_cm(math.dist(*lanes_m)) + LANE_CM, NARROWEST_STREET_CM)

    def _half_crossings_cm(self) -> defaultdict[str, int]:
        """Half the way through the junction at each edge's end, taken as that of the mean turn."""
        road_map, through_cm = self._road_map, defaultdict[str, list[int]](list)
        edges = np.repeat(np.arange(road_map.usable_edges), np.diff(road_map.first_turn))
        for edge, turn_cm in zip(edges.tolist(), road_map.turn_cm.tolist(), strict=True):
            through_cm[self._ends[edge][1]].append(turn_cm - self._length_cm[edge])
        return defaultdict(int, {node: sum(each) // (2 * len(each)) for node, each in through_cm.items()})


def _are_one_street(one_cm: int, other_cm: int) -> bool:
    """Whether two edges are one street's two sides, and not the two ways round a block."""
    return 0 < max(one_cm, other_cm) <= 1.1 * min(one_cm, other_cm)
