"""A request's limits (Eq. 2 and 3), and the requests that no taxi could serve."""

import math
from dataclasses import dataclass

from agents.planning.bids.meeting import as_settled
from agents.policy.operator import Rules
from agents.routing.router import Router
from agents.routing.usual import UsualRoads
from broker.protocol.values import Place, RideLimits, TripRequest


@dataclass(frozen=True)
class Limits:
    """Works out the limits of any request, for whoever runs its auction."""

    router: Router
    rules: Rules
    most_seats: int
    """In the fleet's largest taxi; 0 with no taxis."""
    usual: UsualRoads | None = None
    """With these, a direct ride is the fastest route, and its own mean speed is the v of Eq. 3."""

    def direct_cm(self, wish: TripRequest) -> int:
        """The length of the direct ride from door to door."""
        return self._direct(wish, (wish.origin, wish.destination), 0)[0]

    def rider(self, request: str, wish: TripRequest, from_us: int) -> RideLimits:
        """The limits counted from `from_us` (the asking, or a rematch), or from the earliest pickup."""
        from_us = max(from_us, wish.earliest_us)
        direct_cm, pace_us_per_cm = self._direct(wish, wish.ride, from_us)
        longest_cm = direct_cm + direct_cm * wish.max_detour
        pickup_by_us = from_us + wish.wait_limit_us  # Eq. 2
        if wish.travel_limit_us is None:
            dropoff_by_us = pickup_by_us + round(longest_cm * pace_us_per_cm)  # Eq. 3
            dropoff_by_us += wish.walks.dropoffs[0].walk_us if wish.walks else 0
        else:
            dropoff_by_us = from_us + wish.travel_limit_us
        max_ride_cm = math.floor(longest_cm + 1e-6)  # 1.15 × 100 must not round down to 114.
        limits = pickup_by_us, dropoff_by_us, max_ride_cm
        return as_settled(
            RideLimits(request, *wish.ride, wish.seats, *limits, wish.leg, wish.earliest_us, wish.walks), wish
        )

    def rejection(self, wish: TripRequest) -> str | None:
        """Why even an empty taxi at the door could not serve this, if so."""
        road_map = self.router.road_map
        if not road_map.is_usable(wish.origin.edge):
            return "unreachable_origin"
        if not road_map.is_usable(wish.destination.edge):
            return "unreachable_destination"
        if wish.origin == wish.destination:
            return "same_place"
        if not self.most_seats:
            return "no_taxis"
        if wish.seats > self.most_seats:
            return "too_many_seats"
        if wish.walks and wish.walks.there_us is not None:
            return None  # It passed when it was first made.
        rider = self.rider("", wish, 0)
        direct_cm, pace_us_per_cm = self._direct(wish, wish.ride, 0)
        walks_us = rider.walks.pickups[0].walk_us + rider.walks.dropoffs[0].walk_us if rider.walks else 0
        ride_us = round(direct_cm * pace_us_per_cm)
        if wish.earliest_us + self.rules.dwell_us + ride_us + walks_us > rider.dropoff_by_us:
            return "limits_too_tight"
        return None

    def _direct(self, wish: TripRequest, ends: tuple[Place, Place], from_us: int) -> tuple[int, float]:
        """The distance of the direct ride, and its microseconds per centimetre."""
        if self.usual is None:
            return self.router.distance_cm(*ends), self.rules.pace_us_per_cm
        # A rematch takes the times of its own hour, as no route may now meet the limits of an earlier one.
        roads = self.usual.at(max(from_us, wish.ready_us))
        direct_cm, direct_us = roads.leg(*ends)
        return direct_cm, direct_us / max(direct_cm, 1)
