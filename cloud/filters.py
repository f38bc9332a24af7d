"""The two filters of the preprocess stage. Reports have aged, so both err toward calling a taxi."""

from dataclasses import dataclass

import numpy as np

from agents.routing.kernels import Longs
from agents.routing.router import Router
from agents.rules import Rules
from broker.values import Rider
from cloud.registry import UNHEARD, FleetRegistry
from scenarios.units import CM_PER_M, US_PER_S


@dataclass(frozen=True)
class Filters:
    router: Router
    rules: Rules
    top_speed_cm_s: float

    def neighbour_filter(self, registry: FleetRegistry, rider: Rider, now_us: int) -> Longs:
        """T_N: the taxis that could reach the origin within the waiting limit."""
        distance_cm = self.router.distances_to_cm(registry.places, rider.origin)
        least_cm = distance_cm - self._could_have_driven_cm(registry.sensed_us, now_us)
        # A taxi plans from its last sample of its sensors, which is up to a second old.
        in_time = least_cm * self.rules.pace_us_per_cm <= rider.pickup_by_us - now_us + US_PER_S
        return np.flatnonzero((in_time | (registry.sensed_us == UNHEARD)) & (now_us <= rider.pickup_by_us))

    def capacity_filter(self, registry: FleetRegistry, neighbours: Longs, rider: Rider, now_us: int) -> Longs:
        """T_C: those with enough free seats, or with no task when rides are not shared."""
        keep = registry.free_seats[neighbours] >= rider.seats
        if not self.rules.sharing:
            keep &= registry.open_stops[neighbours] == 0
        keep |= registry.sensed_us[neighbours] == UNHEARD
        full = neighbours[~keep]
        driven_cm = self._could_have_driven_cm(registry.sensed_us[full], now_us)
        keep[~keep] = registry.nearest_dropoff_cm(full) <= driven_cm
        return neighbours[keep]

    def _could_have_driven_cm(self, sensed_us: Longs, now_us: int) -> Longs:
        # The extra metre covers a stop that was made a little short of its place.
        return np.array((now_us - sensed_us) * (self.top_speed_cm_s / US_PER_S) + CM_PER_M, np.int64)
