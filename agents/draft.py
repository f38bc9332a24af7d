"""A sheet of stops as the taxi could drive it at one moment."""

from collections.abc import Iterable
from typing import NamedTuple

from agents.routing.roads import Roads
from agents.routing.router import Router
from agents.rules import Rules
from agents.search import Departure, Longs, Schedule, StopRule, follow
from agents.sheet import Sheet
from broker.values import Stop, TaxiState

RIDE_MARGIN = 0.02
"""With a margin, a bid keeps this share of a distance limit in hand, as lanes are longer than routes say.

A taxi gives up a fastest route at half of it, so that a few metres' drift does not undo its plan.
"""


class Itinerary(NamedTuple):
    schedule: Schedule
    legs: Longs
    """Of the routes that it follows."""


class Draft:
    def __init__(
        self, sheet: Sheet, state: TaxiState, router: Router, roads: Roads, rules: Rules, now_us: int
    ) -> None:
        reading = state.reading
        self.sheet, self.now_us = sheet, now_us
        self.departure = Departure(
            max(now_us, reading.start_us),
            state.dwell_until_us,
            rules.dwell_us,
            state.free_seats,
            reading.odometer_cm + reading.start_in_cm,
        )
        self.routings = range(len(roads.routings))
        self._router, self._roads, self._rules = router, roads, rules
        self._spots = router.spots(reading.start) + sheet.spots
        self._ride_margin = RIDE_MARGIN if rules.keeps_margin else 0
        self._legs: dict[int, Longs] = {}

    def legs(self, routing: int) -> Longs:
        if routing not in self._legs:
            self._legs[routing] = self._roads.routings[routing].legs(self._spots)
        return self._legs[routing]

    def as_it_stands(self, order: Iterable[int]) -> Itinerary:
        """These stops in this order, on the quickest routes that keep the distance limits."""
        order = list(order)
        for routing in self.routings:
            schedule = follow(self.legs(routing), self.sheet.rules, self.departure, order)
            if routing == self.routings[-1] or self._keeps_distances(schedule):
                break
        return Itinerary(schedule, self.legs(routing))

    def first_routing(self) -> int:
        """The quickest routing to the first stop after which the shortest routes keep the distance limits."""
        for routing in self.routings[:-1]:
            legs = self.legs(self.routings[-1]).copy()
            legs[:, 0] = self.legs(routing)[:, 0]
            if self._keeps_distances(follow(legs, self.sheet.rules, self.departure, range(1, len(legs[0])))):
                return routing
        return self.routings[-1]

    def limits(self, held: Schedule, bidding: bool) -> list[StopRule]:
        """The sheet's limits, less the margins for a bid or less next to nothing for a dispatch.

        A margin never rules out the plan that is `held`. Nor does a broken limit, if late taxis may bid.
        """
        sheet, rules = self.sheet, self._rules
        expected = zip(held.arrival_us, sheet.ridden_cm(held, self.departure), strict=True)
        planned = dict(zip(held.order, expected, strict=True))
        ride_margin, limits = self._ride_margin if bidding else self._ride_margin / 2, []
        for stop, (rule, rider) in enumerate(zip(sheet.rules, sheet.riders, strict=True), 1):
            if stop in planned:
                least_us, least_cm = planned[stop]
                if not rules.late_taxis_bid:
                    least_us, least_cm = min(least_us, rule.deadline_us), min(least_cm, rule.ride_cm)
                soonest_us = 0
            else:
                least_us, (soonest_us, least_cm) = 0, self._from_the_door(stop)
            deadline_us = (
                rules.in_hand(rule.deadline_us, self.now_us, soonest_us) if bidding else rule.deadline_us
            )
            ride_cm = max(rule.ride_cm - int(rider.max_ride_cm * ride_margin), least_cm)
            limits.append(
                StopRule(rule.seats, max(deadline_us, least_us), rule.pickup, ride_cm, 0, rule.earliest_us)
            )
        return limits

    def numbers_of(self, stops: Iterable[Stop]) -> list[int]:
        return [self.sheet.stops.index(stop) + 1 for stop in stops]

    def _from_the_door(self, stop: int) -> tuple[int, int]:
        """The soonest time and the least ride of a new stop, which no margin may cut off."""
        rule, rider = self.sheet.rules[stop - 1], self.sheet.riders[stop - 1]
        pickup_us = max(self.now_us, rider.earliest_us)
        if not rule.pickup:
            return pickup_us, 0
        direct_us = self.legs(0).item(1, rule.pickup, stop)
        direct_cm = self._router.distance_cm(rider.origin, rider.destination)
        return pickup_us + self.departure.dwell_us + direct_us, min(direct_cm, rule.ride_cm)

    def _keeps_distances(self, schedule: Schedule) -> bool:
        sheet, margin = self.sheet, self._ride_margin / 2
        return all(
            ridden_cm <= sheet.rules[stop - 1].ride_cm - int(sheet.riders[stop - 1].max_ride_cm * margin)
            for stop, ridden_cm in zip(schedule.order, sheet.ridden_cm(schedule, self.departure), strict=True)
        )
