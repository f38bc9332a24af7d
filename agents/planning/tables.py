"""Taxis' states as the arrays that the compiled steps take. A row holds nothing but one taxi's own state."""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.planning.search import STOP_RULE, UNLIMITED, Records
from broker.protocol.values import Booking, Place, RideLimits, Stop, TaxiState
from scenarios.maps.road_map import RoadMap

START = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("edge", "pos_cm", "start_us", "start_in_cm", "odometer_cm", "standing"),
            *("dwell_until_us", "in_service", "free_seats", "open_stops", "now_us"),
        )
    ]
)
"""Where and when a taxi's plans start, and all else that changes while its stops do not, the time too."""
_pack_start = struct.Struct(f"{START.itemsize // 8}q").pack


_pack_rule = struct.Struct(f"{STOP_RULE.itemsize // 8}q").pack


class _Plan(NamedTuple):
    stops: tuple[Stop, ...]
    bookings: tuple[Booking, ...]
    rules: bytes
    seats_taken: int


def place_of(stop: Stop, rider: RideLimits) -> Place:
    return rider.origin if stop.is_pickup else rider.destination


def stops_of(rider: RideLimits) -> tuple[Stop, Stop]:
    return Stop(rider.request, True), Stop(rider.request, False)


class Tables:
    """A plan is asked for many bids between two changes, so each taxi's is written out once."""

    def __init__(self, road_map: RoadMap) -> None:
        self._index = road_map.edge_index
        self._plans: dict[str, _Plan] = {}

    def of(
        self, states: Sequence[tuple[str, TaxiState]], now_us: int, later_us: Mapping[str, int]
    ) -> tuple[Records, Records]:
        """A `START` for each taxi, and the rules of all their open stops, one taxi after another."""
        index, find, starts, rules = self._index, self._plans.get, [], []
        for taxi, state in states:
            plan, stops, bookings, reading = find(taxi), state.stops, state.bookings, state.reading
            if plan is None or plan.stops != stops or plan.bookings != bookings:
                table = self.stop_rules(bookings, stops).tobytes()
                plan = self._plans[taxi] = _Plan(stops, bookings, table, state.seats - state.free_seats)
            start = reading.start
            rules.append(plan.rules)
            starts.append(
                _pack_start(
                    index[start.edge], start.pos_cm, reading.start_us, reading.start_in_cm,
                    reading.odometer_cm, reading.standing, state.dwell_until_us, state.in_service,
                    state.seats - plan.seats_taken, len(stops), later_us.get(taxi, now_us),
                )
            )  # fmt: skip
        return np.frombuffer(bytearray().join(starts), START), np.frombuffer(
            bytearray().join(rules), STOP_RULE
        )

    def stop_rules(self, bookings: Sequence[Booking], stops: Sequence[Stop]) -> Records:
        """The `StopRule` of each of these stops, numbered as they stand."""
        by_request = {booking.rider.request: booking for booking in bookings}
        pickups = {stop.request: number for number, stop in enumerate(stops, 1) if stop.is_pickup}
        rows = []
        for stop in stops:
            booking = by_request[stop.request]
            rider = booking.rider
            if stop.is_pickup:
                place, rule = (
                    rider.origin,
                    (rider.seats, rider.pickup_by_us, 0, UNLIMITED, 0, rider.earliest_us),
                )
            else:
                # For a rider aboard, the limit is an odometer reading.
                ride_cm, pickup = (
                    rider.max_ride_cm + (booking.boarded_at_cm or 0),
                    pickups.get(stop.request, 0),
                )
                place, rule = rider.destination, (-rider.seats, rider.dropoff_by_us, pickup, ride_cm, 0, 0)
            rows.append(_pack_rule(*rule, rider.max_ride_cm, self._index[place.edge], place.pos_cm))
        return np.frombuffer(bytearray().join(rows), STOP_RULE)
