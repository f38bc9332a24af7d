"""From a taxi's state and a call to its bid. The taxi runs this on itself; a central cloud, on reports."""

from typing import NamedTuple

from msgspec.structs import astuple, replace

from agents.routing.router import Router
from agents.rules import Rules
from agents.search import Blocked, Departure, Longs, Schedule, StopRule, best_schedule
from broker.messages import Bid, Call, Decline
from broker.values import Booking, Place, Rider, Stop, TaxiState, Value
from scenarios.units import CM_PER_M


class Answer(Value, frozen=True):
    message: Bid | Decline
    work: int
    inserted: bool = False
    """There were too many stops to try every order."""


class Objection(NamedTuple):
    reason: str
    rider: str | None = None


def place_of(stop: Stop, rider: Rider) -> Place:
    return rider.origin if stop.is_pickup else rider.destination


class _Sheet(NamedTuple):
    """Stops written out for the router and the search."""

    bookings: tuple[Booking, ...]
    stops: tuple[Stop, ...]
    places: list[Place]
    spots: list[int]
    rules: list[StopRule]
    free_seats: int


class Planner:
    def __init__(self, router: Router, rules: Rules) -> None:
        self._router = router
        self._rules = rules
        self._sheets: dict[str, _Sheet] = {}
        """Each taxi's plan as last seen. It is asked for many bids between two changes."""

    def answer(self, taxi: str, state: TaxiState, call: Call, now_us: int) -> Answer:
        """Steps 1 to 5 for one taxi: the two filters, exactly, and then its cheapest legal schedule."""
        rider, reading = call.rider, state.reading
        approach_cm = self._router.distance_cm(reading.start, rider.origin)
        if max(now_us, reading.start_us) + self._rules.drive_us(approach_cm) > rider.pickup_by_us:
            return Answer(Decline(call.request, call.round, taxi, "too_far"), 1)
        sheet = self._sheets.get(taxi)
        if sheet is None or sheet.stops != state.stops or sheet.bookings != state.bookings:
            sheet = self._sheets[taxi] = self._sheet(state, state.bookings, state.stops)
        if reason := self._unavailable(state) or (sheet.free_seats < rider.seats and "no_seats"):
            return Answer(Decline(call.request, call.round, taxi, reason), 1)

        old = len(sheet.stops)
        rules = [
            *sheet.rules,
            StopRule(rider.seats, rider.pickup_by_us),
            StopRule(-rider.seats, rider.dropoff_by_us, old + 1, rider.max_ride_cm),
        ]
        if _is_braking_for(state, sheet.places):
            rules[1:] = [replace(rule, after=1) for rule in rules[1:]]
        if inserted := len(rules) > self._rules.exact_stops:
            rules[:old] = _in_given_order(rules[:old])
        spots = sheet.spots + self._router.spots(rider.origin, rider.destination)
        found, legs = self._search(state, spots, rules, sheet.free_seats, now_us)
        if isinstance(found, Blocked):
            culprit = sheet.stops[found.stop - 1].request if found.stop <= old else rider.request
            return Answer(Decline(call.request, call.round, taxi, found.limit, culprit), found.work, inserted)

        stops = [*sheet.stops, Stop(rider.request, True), Stop(rider.request, False)]
        dropoffs = [(rule.pickup, number) for number, rule in enumerate(rules, 1) if rule.seats < 0]
        alone_cm = sum(
            legs.item(0, 0, pickup) + legs.item(0, pickup, dropoff) for pickup, dropoff in dropoffs
        )
        bid = Bid(
            call.request,
            call.round,
            taxi,
            detour_m=_whole_metres(found.dropoff_sum_cm - alone_cm),  # Eq. 4 and 5
            approach_m=_whole_metres(reading.start_in_cm + approach_cm),
            pickup_us=found.arrival_us[found.order.index(old + 1)],
            dropoff_us=found.arrival_us[found.order.index(old + 2)],
            order=tuple(stops[number - 1] for number in found.order),
        )
        return Answer(bid, found.work, inserted)

    def check(self, state: TaxiState, rider: Rider, order: tuple[Stop, ...], now_us: int) -> int | Objection:
        """When this order of stops would collect the new rider, or why it is not legal now."""
        pickup, dropoff = Stop(rider.request, True), Stop(rider.request, False)
        if reason := self._unavailable(state):
            return Objection(reason)
        if sorted(map(astuple, order)) != sorted(map(astuple, (*state.stops, pickup, dropoff))):
            return Objection("plan_changed")
        sheet = self._sheet(state, (*state.bookings, Booking(rider, 0, 0)), order)
        if any(rule.pickup > number for number, rule in enumerate(sheet.rules, 1)):
            return Objection("dropoff_before_pickup")
        old_first = [sheet.places[order.index(stop)] for stop in state.stops[:1]]
        if _is_braking_for(state, old_first) and order[0] != state.stops[0]:
            return Objection("already_stopping", state.stops[0].request)
        found, _ = self._search(state, sheet.spots, _in_given_order(sheet.rules), sheet.free_seats, now_us)
        if isinstance(found, Blocked):
            return Objection(found.limit, order[found.stop - 1].request)
        return found.arrival_us[order.index(pickup)]

    def _unavailable(self, state: TaxiState) -> str | None:
        if not state.in_service:
            return "out_of_service"
        return "busy" if state.stops and not self._rules.sharing else None

    def _sheet(self, state: TaxiState, bookings: tuple[Booking, ...], stops: tuple[Stop, ...]) -> _Sheet:
        by_request = {booking.rider.request: booking for booking in bookings}
        pickups = {stop.request: number for number, stop in enumerate(stops, 1) if stop.is_pickup}
        places, rules = [], []
        for stop in stops:
            booking = by_request[stop.request]
            rider = booking.rider
            places.append(place_of(stop, rider))
            if stop.is_pickup:
                rules.append(StopRule(rider.seats, rider.pickup_by_us))
            else:
                # For a rider aboard, the limit is an odometer reading.
                ride_cm = rider.max_ride_cm + (booking.boarded_at_cm or 0)
                rules.append(
                    StopRule(-rider.seats, rider.dropoff_by_us, pickups.get(stop.request, 0), ride_cm)
                )
        return _Sheet(bookings, stops, places, self._router.spots(*places), rules, state.free_seats)

    def _search(
        self, state: TaxiState, spots: list[int], rules: list[StopRule], free_seats: int, now_us: int
    ) -> tuple[Schedule | Blocked, Longs]:
        reading = state.reading
        legs = self._router.legs(self._router.spots(reading.start) + spots, self._rules.pace_us_per_cm)
        ready_us, odometer_cm = max(now_us, reading.start_us), reading.odometer_cm + reading.start_in_cm
        departure = Departure(ready_us, state.dwell_until_us, self._rules.dwell_us, free_seats, odometer_cm)
        return best_schedule(legs, rules, departure), legs


def _is_braking_for(state: TaxiState, places: list[Place]) -> bool:
    """Whether the first of these is a stop within braking distance, which stays first."""
    return bool(places) and not state.reading.standing and places[0] == state.reading.start


def _in_given_order(rules: list[StopRule]) -> list[StopRule]:
    return [replace(rule, after=earlier) for earlier, rule in enumerate(rules)]


def _whole_metres(distance_cm: int) -> int:
    return (distance_cm + CM_PER_M // 2) // CM_PER_M
