"""The roads as the map gives them, and as each broadcast of estimates does."""

from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from agents.routing.fastest import FastestRoads
from agents.routing.kernels import Ints
from agents.routing.roads import Roads, SteadyRoads, TimedRoads
from agents.routing.router import Router
from agents.routing.timed_kernels import US_PER_DS, Floats
from agents.routing.usual import UsualRoads
from broker.protocol.frames import MapTimes
from broker.protocol.messages import Estimates
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_M, MS_PER_S, US_PER_S

DS_PER_S = 10
LONGEST_TURN_DS = 36_000  # So that the sum along any route fits 32 bits.


def map_times(road_map: RoadMap, settings: Settings, usual: UsualRoads | None = None) -> MapTimes:
    """Driving at the fleet's share of each limit, with the mean wait at each signal. A graph has neither."""
    if usual:
        first = usual.now(0)
        speeds = np.clip(np.rint(US_PER_S / first.pace), 1, None).astype(np.int64)
        return MapTimes(speeds.tolist(), in_deciseconds(first.turn_ms / MS_PER_S))
    speed_ms = road_map.speed_limit_ms[: road_map.usable_edges] * settings.fleet.speed_factor
    wait_s = road_map.turn_wait_s
    if settings.world == "graph":
        speed_ms, wait_s = np.full_like(speed_ms, settings.fleet.planning_speed_kmh / 3.6), np.zeros(1)
    speed_cm_s = np.maximum(np.rint(speed_ms * CM_PER_M), 1).astype(np.int64)
    turn_s = road_map.turn_cm / np.repeat(speed_cm_s, np.diff(road_map.first_turn)) + wait_s
    return MapTimes(speed_cm_s.tolist(), in_deciseconds(turn_s))


def in_deciseconds(turn_s: np.ndarray) -> list[int]:
    turn_ds: list[int] = np.clip(np.rint(turn_s * DS_PER_S), 1, LONGEST_TURN_DS).astype(np.int32).tolist()
    return turn_ds


class Atlas:
    """Agents in one process who heard the same estimates share the searches on them, like the map."""

    def __init__(
        self,
        router: Router,
        pace_us_per_cm: float,
        times: MapTimes | None = None,
        usual: UsualRoads | None = None,
    ) -> None:
        """With no `times`, plans assume one speed. With `usual` too, those are the exact form of `times`."""
        self.router, self.times, self.usual = router, times, usual if times else None
        self.first: Roads
        if self.usual:
            self.first = self.usual.now(0)
        else:
            self.first = self._timed(times.turn_ds) if times else SteadyRoads(router, pace_us_per_cm)
        self.lasting: Roads | None = None if self.next_change_us(0) else self.first
        """What is `expected` at all times, unless that changes with the time of day."""
        self._editions: WeakValueDictionary[int, TimedRoads | FastestRoads] = WeakValueDictionary()
        self._turn_ds: WeakKeyDictionary[Roads, Ints] = WeakKeyDictionary()

    def expected(self, now_us: int) -> Roads:
        """The roads as expected by an agent that has heard no estimates."""
        return self.usual.now(now_us) if self.usual else self.first

    def expected_turn_s(self, now_us: int) -> Floats:
        assert self.times
        return (
            self.usual.now(now_us).turn_ms / MS_PER_S
            if self.usual
            else np.array(self.times.turn_ds) / DS_PER_S
        )

    def next_change_us(self, now_us: int) -> int | None:
        return self.usual.timetable.next_change_us(now_us) if self.usual else None

    def edition(self, estimates: Estimates, base: Roads | None = None) -> Roads:
        """The roads by these estimates. If they are changes, `base` is the edition that they change."""
        roads = self._editions.get(estimates.issued_us)
        if roads is None:
            turn_ds = np.array(estimates.turn_ds, np.int32)
            if estimates.base_us is not None:
                assert self.times
                changes, turn_ds = (
                    turn_ds,
                    np.array(self._turn_ds[base] if base else self.times.turn_ds, np.int32),
                )
                turn_ds[list(estimates.turns)] = changes
            # Only a taxi that misses this broadcast will still want any of them.
            for older in (self.first, *self._editions.values()):
                if isinstance(older, TimedRoads | FastestRoads):
                    older.forget_searches()
            roads = self._editions[estimates.issued_us] = self._timed(turn_ds)
            self._turn_ds[roads] = turn_ds
        return roads

    def _timed(self, turn_ds: list[int] | Ints) -> TimedRoads | FastestRoads:
        assert self.times
        turns = np.array(turn_ds, np.int32)
        if not self.usual:
            return TimedRoads(self.router, np.array(self.times.speed_cm_s, np.int32), turns)
        # Nothing waits at an edge's end, so each is driven at the pace of the quickest turn off it.
        road_map = self.router.road_map
        paces = turns * float(US_PER_DS) / np.maximum(road_map.turn_cm, 1)
        pace = np.minimum.reduceat(paces, road_map.first_turn[:-1])
        return FastestRoads(self.router, pace, turns * (MS_PER_S // DS_PER_S))
