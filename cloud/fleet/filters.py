"""The filters of the preprocess stage. Periodic reports have aged, so they err toward calling a taxi."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.computing import steps
from agents.policy.operator import Rules
from agents.routing.kernels import Longs
from agents.routing.roads import Roads, TimedRoads
from agents.routing.router import Router
from broker.protocol.values import Place, RideLimits
from cloud.fleet.registry import UNHEARD, FleetRegistry
from scenarios.units import US_PER_S

BRAKING_S = 5
"""A taxi plans from where it can first stop: at most this far ahead at top speed, perhaps past a signal."""
IDLE_ON_SHORTLIST = 3


class FilterResult(NamedTuple):
    """The taxis to call, the steps that it took to choose them, and how many were left out on the way."""

    called: Longs
    work: int
    neighbours: int
    passed_over: int = 0
    ruled_out: int = 0
    nearness: NDArray[Any] | None = None
    """With a shortlist, what each of the called was chosen by."""
    following: int = 0
    """The further steps that it took to lay out the routes of new reports."""


def shortlist(able: Longs, nearness: NDArray[Any], open_stops: Longs, count: int) -> Longs:
    """The nearest `count`, and the nearest few with no task, who are often the cheaper. 0 takes all."""
    if count and len(able) > count:
        nearest = able[np.lexsort((able, nearness))]
        idle = nearest[open_stops[nearest] == 0][:IDLE_ON_SHORTLIST]
        return np.array(sorted({*nearest[:count].tolist(), *idle.tolist()}))
    return np.sort(able)


@dataclass(frozen=True)
class Filters:
    """The paper's, which scan the whole fleet."""

    registry: FleetRegistry
    router: Router
    rules: Rules
    top_speed_cm_s: float

    def choose(
        self, rider: RideLimits, latest_us: int, holder: int, count: int, roads: Roads, now_us: int
    ) -> FilterResult:
        """The taxis other than `holder` that may be able to serve; with a `count`, the nearest so many."""
        registry, neighbours = self.registry, self.neighbour_filter(rider.origin, latest_us, now_us, roads)
        if holder >= 0:
            neighbours = neighbours[neighbours != holder]
        called = able = self.capacity_filter(neighbours, rider, now_us, roads)
        nearness = None
        if count:
            distance_cm = self.router.distances_to_cm(registry.places[able], rider.origin)
            called = shortlist(able, distance_cm, registry.open_stops, count)
            nearness = distance_cm[np.searchsorted(able, called)]
        work = steps.filtering(registry.count, len(neighbours))
        return FilterResult(called, work, len(neighbours), len(able) - len(called), 0, nearness)

    def neighbour_filter(self, origin: Place, latest_us: int, now_us: int, roads: Roads) -> Longs:
        """T_N: the taxis that could reach the origin within the waiting limit."""
        registry = self.registry
        ahead = roads.most_progress(now_us - registry.sensed_us, self.top_speed_cm_s)
        if isinstance(roads, TimedRoads):
            ahead += int(BRAKING_S * self.top_speed_cm_s)
        left_us = latest_us - now_us
        # A taxi plans from its last sample of its sensors, which is up to a second old.
        in_time = roads.in_reach(registry.places, ahead, origin, left_us + US_PER_S)
        return np.flatnonzero((in_time | (registry.sensed_us == UNHEARD)) & registry.present & (left_us >= 0))

    def capacity_filter(self, neighbours: Longs, rider: RideLimits, now_us: int, roads: Roads) -> Longs:
        """T_C: those with enough free seats, or with no task when rides are not shared."""
        registry = self.registry
        keep = registry.free_seats[neighbours] >= self.rules.seats_needed_now(rider)
        if not self.rules.sharing:
            keep &= registry.open_stops[neighbours] == 0
        keep |= registry.sensed_us[neighbours] == UNHEARD
        full = neighbours[~keep]
        progress = roads.most_progress(now_us - registry.sensed_us[full], self.top_speed_cm_s)
        keep[~keep] = registry.nearest_dropoff(full, roads.progress_needed) <= progress
        return neighbours[keep]
