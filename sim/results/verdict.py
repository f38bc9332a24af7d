"""Whether a rider was kept: served within the limits that held when they first asked."""

from typing import NamedTuple

from sim.results.ledger import Ride


class OriginalLimits(NamedTuple):
    """A rider's limits since first asking, or since the earliest pickup. One that is None cannot bind yet."""

    pickup_by_us: int
    dropoff_by_us: int | None
    max_ride_cm: int | None


def original_limits(ride: Ride) -> OriginalLimits:
    """The limits at the asking. Older traces and SUMO's dispatchers have them only in the first dispatch."""
    wish, dispatched = ride.wish, ride.limits
    pickup_by_us = wish.ready_us + wish.wait_limit_us
    if ride.dropoff_by_us is not None:
        return OriginalLimits(pickup_by_us, ride.dropoff_by_us, ride.max_ride_cm)
    if dispatched is None:
        dropoff_by_us = None if wish.travel_limit_us is None else wish.ready_us + wish.travel_limit_us
        return OriginalLimits(pickup_by_us, dropoff_by_us, None)
    # In those runs, a rematch puts both deadlines off by the same time.
    put_off_us = dispatched.pickup_by_us - pickup_by_us
    return OriginalLimits(pickup_by_us, dispatched.dropoff_by_us - put_off_us, dispatched.max_ride_cm)


def was_kept(ride: Ride, end_us: int) -> bool | None:
    """Whether the rider was kept. None if impossible to serve, or cancelled or open within every limit."""
    if ride.status == "rejected":
        return None if ride.pickup_us is None else False
    if ride.status == "abandoned" and ride.reason != "cancelled":
        return False
    if _is_past_a_limit(ride, end_us):
        return False
    return True if ride.status == "delivered" else None


def _is_past_a_limit(ride: Ride, end_us: int) -> bool:
    pickup_by_us, dropoff_by_us, max_ride_cm = original_limits(ride)
    return (
        ride.waited_until_us(end_us) > pickup_by_us
        or (dropoff_by_us is not None and ride.home_us(end_us) > dropoff_by_us)
        or (max_ride_cm is not None and ride.ridden_cm > max_ride_cm)
    )
