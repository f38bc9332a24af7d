"""From a taxi's state and a call to its bid. The taxi runs this on itself; a central cloud, on reports."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.routing.router import Router
from agents.rules import Rules
from agents.search import Blocked, Departure, Schedule, StopRule, best_schedule
from broker.messages import Bid, Call, Decline
from broker.values import Booking, Place, Rider, Stop, TaxiState
from scenarios.units import CM_PER_M


class Answer(NamedTuple):
    message: Bid | Decline
    work: int
    inserted: bool = False
    """There were too many stops to try every order."""


class Objection(NamedTuple):
    reason: str
    rider: str | None = None


def place_of(stop: Stop, rider: Rider) -> Place:
    return rider.origin if stop.is_pickup else rider.destination


class Planner:
    def __init__(self, router: Router, rules: Rules) -> None:
        self._router = router
        self._rules = rules

    def answer(self, taxi: str, state: TaxiState, call: Call, now_us: int) -> Answer:
        """Steps 1 to 5 for one taxi: the two filters, exactly, and then its cheapest legal schedule."""
        rider, reading = call.rider, state.reading
        approach_cm = self._router.distance_cm(reading.start, rider.origin)
        reason = self._unavailable(state)
        if max(now_us, reading.start_us) + self._rules.drive_us(approach_cm) > rider.pickup_by_us:
            reason = "too_far"
        elif not reason and state.free_seats < rider.seats:
            reason = "no_seats"
        if reason:
            return Answer(Decline(call.request, call.round, taxi, reason), 1)

        pickup, dropoff = Stop(rider.request, True), Stop(rider.request, False)
        stops = [*state.stops, pickup, dropoff]
        inserted = len(stops) > self._rules.exact_stops
        after = [1 if _first_stop_is_fixed(state) else 0] * len(stops)
        if inserted:
            after[: len(state.stops)] = range(len(state.stops))
        after[0] = 0
        found, alone_cm = self._search(state, rider, stops, after, now_us)
        if isinstance(found, Blocked):
            decline = Decline(call.request, call.round, taxi, found.limit, stops[found.stop - 1].request)
            return Answer(decline, found.work, inserted)
        order = tuple(stops[number - 1] for number in found.order)
        bid = Bid(
            call.request,
            call.round,
            taxi,
            detour_m=_whole_metres(found.dropoff_sum_cm - alone_cm),  # Eq. 4 and 5
            approach_m=_whole_metres(reading.start_in_cm + approach_cm),
            pickup_us=found.arrival_us[order.index(pickup)],
            dropoff_us=found.arrival_us[order.index(dropoff)],
            order=order,
        )
        return Answer(bid, found.work, inserted)

    def check(self, state: TaxiState, rider: Rider, order: Sequence[Stop], now_us: int) -> int | Objection:
        """When this order of stops would collect the new rider, or why it is not legal now."""
        pickup = Stop(rider.request, True)
        if reason := self._unavailable(state):
            return Objection(reason)
        if len(order) != len(state.stops) + 2 or {*order} != {
            *state.stops,
            pickup,
            Stop(rider.request, False),
        }:
            return Objection("plan_changed")
        if any(stop.is_pickup and Stop(stop.request, False) in order[:i] for i, stop in enumerate(order)):
            return Objection("plan_changed")
        if _first_stop_is_fixed(state) and order[0] != state.stops[0]:
            return Objection("already_stopping", state.stops[0].request)
        found, _ = self._search(state, rider, order, range(len(order)), now_us)
        if isinstance(found, Blocked):
            return Objection(found.limit, order[found.stop - 1].request)
        return found.arrival_us[order.index(pickup)]

    def _unavailable(self, state: TaxiState) -> str | None:
        if not state.in_service:
            return "out_of_service"
        return "busy" if state.stops and not self._rules.sharing else None

    def _search(
        self, state: TaxiState, newcomer: Rider, stops: Sequence[Stop], after: Sequence[int], now_us: int
    ) -> tuple[Schedule | Blocked, int]:
        """The search's result, and the sum of the distances if each rider were served alone."""
        reading = state.reading
        bookings = {booking.rider.request: booking for booking in state.bookings}
        bookings[newcomer.request] = Booking(newcomer, 0, 0)
        pickups = {stop.request: number for number, stop in enumerate(stops, 1) if stop.is_pickup}
        places, rules = [], []
        for stop, earlier in zip(stops, after, strict=True):
            booking = bookings[stop.request]
            rider = booking.rider
            places.append(place_of(stop, rider))
            if stop.is_pickup:
                rules.append(StopRule(rider.seats, rider.pickup_by_us, after=earlier))
                continue
            ride_cm = rider.max_ride_cm
            if booking.boarded_at_cm is not None:
                ride_cm -= reading.odometer_cm + reading.start_in_cm - booking.boarded_at_cm
            rules.append(
                StopRule(-rider.seats, rider.dropoff_by_us, pickups.get(stop.request, 0), ride_cm, earlier)
            )
        legs_cm = self._router.legs_cm(reading.start, places)
        legs_us = np.rint(legs_cm * self._rules.pace_us_per_cm).astype(np.int64)
        ready_us = max(now_us, reading.start_us)
        departure = Departure(ready_us, state.dwell_until_us, self._rules.dwell_us, state.free_seats)
        found = best_schedule(legs_cm, legs_us, rules, departure)
        if isinstance(found, Blocked):
            return found, 0
        leg_cm = legs_cm.item
        dropoffs = [(rule.pickup, number) for number, rule in enumerate(rules, 1) if rule.seats < 0]
        return found, sum(leg_cm(0, pickup) + leg_cm(pickup, dropoff) for pickup, dropoff in dropoffs)


def _first_stop_is_fixed(state: TaxiState) -> bool:
    """A stop that the taxi is already braking for stays first."""
    if not state.stops or state.reading.standing:
        return False
    first = state.stops[0]
    rider = next(booking.rider for booking in state.bookings if booking.rider.request == first.request)
    return place_of(first, rider) == state.reading.start


def _whole_metres(distance_cm: int) -> int:
    return (distance_cm + CM_PER_M // 2) // CM_PER_M
