"""Turning a share of the requests into rides that are booked ahead."""

from dataclasses import replace

from scenarios.demand.trips import Demand
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.units import to_us


def with_bookings(demand: Demand, settings: Settings) -> Demand:
    """Make some requests sooner for the same pickup time, so that every share faces the same day."""
    wanted = settings.demand
    if not wanted.booked_share:
        return demand
    ahead_us = to_us(wanted.booked_ahead_s)
    draws = array_stream(settings.seed, "bookings").random(len(demand.trips)).tolist()
    trips = [
        replace(trip, time_us=max(trip.time_us - ahead_us, 0), earliest_us=trip.time_us)
        if draw < wanted.booked_share and not trip.is_booked
        else trip
        for trip, draw in zip(demand.trips, draws, strict=True)
    ]
    return replace(demand, trips=sorted(trips, key=lambda trip: trip.time_us))
