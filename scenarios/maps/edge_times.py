"""How long each edge takes in the graph world, by time of day."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.files.unused import Findings
from scenarios.maps.road_map import RoadMap
from scenarios.units import US_PER_MS, US_PER_S


@dataclass(frozen=True)
class Timetable:
    """Periods that follow each other, and begin again after `cycle_s`. With only one, nothing changes."""

    edge_ms: NDArray[np.int32]
    """A row for each period, with the time of each usable edge."""
    begins_s: tuple[int, ...] = (0,)
    cycle_s: int = 86_400
    start_s: int = 0
    """Where in the cycle the run's second 0 lies."""

    def period_at(self, now_us: int) -> int:
        return bisect_right(self.begins_s, (self.start_s + now_us // US_PER_S) % self.cycle_s) - 1

    def next_change_us(self, now_us: int) -> int | None:
        if len(self.begins_s) == 1:
            return None
        now_s, ends_s = now_us // US_PER_S, (*self.begins_s[1:], self.cycle_s)
        return (now_s + ends_s[self.period_at(now_us)] - (self.start_s + now_s) % self.cycle_s) * US_PER_S


@dataclass(frozen=True)
class EdgeTimes:
    """The times that vehicles drive by, and those that agents know in advance. They may be the same."""

    true: Timetable
    usual: Timetable
    findings: Findings


def paces_and_turns(
    road_map: RoadMap, edge_ms: NDArray[np.int32]
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Each edge's microseconds per centimetre, and each turn's milliseconds.

    The world and the planners both take `round(pos_cm * pace)` for a part of an edge. All times are then sums
    of the same whole numbers, so a plan comes true to the microsecond.
    """
    length_cm = road_map.length_cm[: road_map.usable_edges]
    at_rest = np.full(len(edge_ms), float(US_PER_S))  # For a node's own edge, which has no length.
    pace = np.divide(edge_ms * float(US_PER_MS), length_cm, out=at_rest, where=length_cm > 0)
    turn_us = road_map.turn_cm * np.repeat(pace, np.diff(road_map.first_turn))
    return pace, np.rint(turn_us / US_PER_MS).astype(np.int32)
