"""Which turns are closed to taxis at each moment, and from where a taxi can see that."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from broker.protocol.port import RoadClosed
from scenarios.maps.road_map import RoadMap
from scenarios.traffic.closures import Closure
from scenarios.units import CM_PER_M, to_us

SIGHT_CM = 100 * CM_PER_M
NOTICE_S = 3  # A barrier is seen going up, so a taxi that can no longer brake is past it in time.
IGNORES_CLOSURES = 8  # SUMO's routing mode in which a route may lead through a closure not yet seen.


class Roadworks:
    """The closures. One is seen on its rerouter's edges, and on those that end within sight of a barrier."""

    def __init__(self, api: Any, road_map: RoadMap, closures: Sequence[Closure], begin_s: int) -> None:
        self.closed_turns: set[tuple[str, str]] = set()
        self.closed_lanes: set[str] = set()
        self.in_sight: dict[str, list[RoadClosed]] = {}
        """By SUMO's edge."""
        self._api, self._road_map, self._closures, self.begin_s = api, road_map, closures, begin_s
        self._ever_closed = {edge for closure in closures for edge in closure.touched_edges}
        self._changes_s = sorted({s for c in closures for s in (c.begin_s - NOTICE_S, c.end_s)}, reverse=True)
        self._edges = road_map.in_file(road_map.edge_ids)
        self._turns_into: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._turns_at: dict[str, list[tuple[int, int]]] = defaultdict(list)
        """Both have each turn's number, and that of the edge that it leaves."""
        for edge in range(road_map.usable_edges if closures else 0):
            for turn in range(road_map.first_turn[edge], road_map.first_turn[edge + 1]):
                self._turns_into[self._target(turn)].append((turn, edge))
                for end in (self._edges[edge], self._target(turn)):
                    self._turns_at[end].append((turn, edge))

    def admit(self, sumo_id: str, edge: str) -> None:
        """Let a taxi be put on this edge, though SUMO would refuse a closed one."""
        if self._closures:
            self._api.vehicle.setRoutingMode(sumo_id, IGNORES_CLOSURES)
        if edge in self._ever_closed:
            self._api.vehicle.setVehicleClass(sumo_id, "ignoring")

    def on_entered(self, sumo_id: str) -> None:
        if self._closures and self._api.vehicle.getVehicleClass(sumo_id) != "taxi":
            self._api.vehicle.setVehicleClass(sumo_id, "taxi")

    def command(self, sumo_id: str, call: Callable[..., None], *arguments: object) -> None:
        """Give a route or a stop that may lie behind a closure, and then keep to the open lanes."""
        if not self._closures:
            return call(sumo_id, *arguments)
        vehicles = self._api.vehicle
        vehicles.setRoutingMode(sumo_id, IGNORES_CLOSURES)
        try:
            return call(sumo_id, *arguments)
        finally:
            vehicles.setRoutingMode(sumo_id, 0)
            vehicles.updateBestLanes(sumo_id)

    def edges_behind(self, notice: RoadClosed) -> set[str]:
        return set(map(self._target, notice.turns))

    def advance(self, second: int) -> bool:
        """Move to this second of the run. True if a closure begins or ends there."""
        now_s, changes = self.begin_s + second, len(self._changes_s)
        while self._changes_s and self._changes_s[-1] <= now_s:
            self._changes_s.pop()
        if len(self._changes_s) == changes:
            return False
        active = [
            closure for closure in self._closures if closure.begin_s - NOTICE_S <= now_s < closure.end_s
        ]
        self.closed_lanes = {lane for closure in active for lane in closure.lanes}
        self.closed_turns, self.in_sight = set(), {}
        for closure in active:
            if turns := dict(self._turns_closed_by(closure)):
                self._put_up(closure, turns)
        return True

    def stop_lane(self, edge: str) -> int:
        """The kerb lane, or if that is closed the nearest open one."""
        index = self._road_map.edge_index[edge]
        kerb = self._road_map.stop_lane.item(index)
        if f"{self._edges[index]}_{kerb}" not in self.closed_lanes:
            return kerb
        return min(self._open_lanes(self._edges[index]), default=kerb)

    def _put_up(self, closure: Closure, turns: dict[int, int]) -> None:
        road_map = self._road_map
        notice = RoadClosed(tuple(sorted(turns)), to_us(closure.end_s - self.begin_s))
        names = road_map.edge_ids
        self.closed_turns |= {
            (names[edge], names[road_map.turn_target[turn]]) for turn, edge in turns.items()
        }
        approaches = [edge for name in closure.touched_edges for _, edge in self._turns_into[name]]
        beyond_cm = dict.fromkeys([*turns.values(), *approaches], 0)
        waiting = list(beyond_cm)
        for edge in waiting:
            if (further_cm := beyond_cm[edge] + road_map.length_cm.item(edge)) < SIGHT_CM:
                for _, before in self._turns_into[self._edges[edge]]:
                    if further_cm < beyond_cm.get(before, SIGHT_CM):
                        beyond_cm[before] = further_cm
                        waiting.append(before)
        for name in {*closure.signs, *closure.touched_edges, *(self._edges[edge] for edge in beyond_cm)}:
            self.in_sight.setdefault(name, []).append(notice)

    def _turns_closed_by(self, closure: Closure) -> Iterator[tuple[int, int]]:
        """The turns that a closure forbids. A taxi that is already on a closed edge may leave it."""
        for name in closure.touched_edges:
            if name in closure.edges or not self._open_lanes(name):
                yield from self._turns_into[name]
            else:
                yield from (each for each in self._turns_at[name] if not self._has_open_link(*each))

    def _has_open_link(self, turn: int, edge: int) -> bool:
        start, end = self._edges[edge], self._target(turn)
        ends = {f"{end}_{lane}" for lane in self._open_lanes(end)}
        lanes = self._open_lanes(start) or self._road_map.open_lanes(start)
        return any(link[0] in ends for lane in lanes for link in self._api.lane.getLinks(f"{start}_{lane}"))

    def _open_lanes(self, edge: str) -> list[int]:
        return self._road_map.open_lanes(edge, self.closed_lanes)

    def _target(self, turn: int) -> str:
        return self._edges[self._road_map.turn_target.item(turn)]
