"""A taxi's stops, written out for the router and the search. They are numbered from 1."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from agents.routing.router import Router
from agents.search import Departure, Schedule, StopRule
from broker.values import Booking, Place, Rider, Stop


def place_of(stop: Stop, rider: Rider) -> Place:
    return rider.origin if stop.is_pickup else rider.destination


class Sheet(NamedTuple):
    bookings: tuple[Booking, ...]
    stops: tuple[Stop, ...]
    riders: list[Rider]
    rules: list[StopRule]
    """These three have an entry for each stop."""
    spots: list[int]

    @classmethod
    def of(cls, router: Router, bookings: tuple[Booking, ...], stops: tuple[Stop, ...]) -> "Sheet":
        by_request = {booking.rider.request: booking for booking in bookings}
        pickups = {stop.request: number for number, stop in enumerate(stops, 1) if stop.is_pickup}
        riders, rules = [], []
        for stop in stops:
            booking = by_request[stop.request]
            riders.append(rider := booking.rider)
            if stop.is_pickup:
                rules.append(StopRule(rider.seats, rider.pickup_by_us, earliest_us=rider.earliest_us))
            else:
                # For a rider aboard, the limit is an odometer reading.
                ride_cm = rider.max_ride_cm + (booking.boarded_at_cm or 0)
                pickup = pickups.get(stop.request, 0)
                rules.append(StopRule(-rider.seats, rider.dropoff_by_us, pickup, ride_cm))
        return cls(bookings, stops, riders, rules, router.spots(*map(place_of, stops, riders)))

    def with_newcomer(self, router: Router, rider: Rider) -> "Sheet":
        """Their pickup and drop-off become the last two stops."""
        return Sheet(
            self.bookings,
            (*self.stops, Stop(rider.request, True), Stop(rider.request, False)),
            [*self.riders, rider, rider],
            [
                *self.rules,
                StopRule(rider.seats, rider.pickup_by_us, earliest_us=rider.earliest_us),
                StopRule(-rider.seats, rider.dropoff_by_us, len(self.stops) + 1, rider.max_ride_cm),
            ],
            self.spots + router.spots(rider.origin, rider.destination),
        )

    def ridden_cm(self, schedule: Schedule, departure: Departure) -> Iterator[int]:
        """For each stop of a schedule, what its rule's `ride_cm` is compared with."""
        reached_cm = dict(zip(schedule.order, schedule.reached_cm, strict=True))
        reached_cm[0] = -departure.driven_cm
        return (reached_cm[stop] - reached_cm[self.rules[stop - 1].pickup] for stop in schedule.order)


def in_order(rules: Sequence[StopRule], order: Iterable[int]) -> list[StopRule]:
    """The rules, with these stops bound to come in this order."""
    bound, earlier = list(rules), 0
    for stop in order:
        bound[stop - 1], earlier = replace(rules[stop - 1], after=earlier), stop
    return bound
