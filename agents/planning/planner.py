"""All that is worked out from a taxi's state. Taxis run this on themselves; a central cloud, on reports."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.planning.bids.bidder import Answer, Bidder
from agents.planning.bids.terms import BidTerm
from agents.planning.costs import detour_cm, weighted_cost, weights_of, whole_metres
from agents.planning.margins import Margins, keep_in_hand, keeps_distances
from agents.planning.plugin_steps import PluginSteps
from agents.planning.problem import Problem
from agents.planning.search import ARRIVAL_US, Blocked, Departure, Schedule, follow
from agents.planning.tables import Tables, place_of, stops_of
from agents.policy.operator import Rules
from agents.policy.plugins import Plugin
from agents.routing.roads import Roads
from agents.routing.router import Router
from broker.protocol.messages import BookingEta, Call, Review
from broker.protocol.values import Booking, Place, RideLimits, Route, Stop, TaxiState
from scenarios.features import fitted

ALL_AT_ONCE: Mapping[str, int] = {}


class Objection(NamedTuple):
    """Why a taxi will not take a dispatch, and whose limit stands in the way."""

    reason: str
    rider: str | None = None


class Planner:
    """Bids, checks and times plans. It keeps nothing that changes a result, so taxis can share one.

    Each method is given the `roads` as the one who asks believes them to be, and some the bid terms that
    it has `learnt`.
    """

    def __init__(self, router: Router, rules: Rules, plugins: Mapping[str, Plugin] | None = None) -> None:
        self._router, self._rules, self._tables = router, rules, Tables(router.road_map)
        self._weights, self._margins = weights_of(rules), Margins.of(rules)
        self._plugins = PluginSteps(rules, plugins or {})
        self.terms: tuple[BidTerm, ...] = (*fitted("agents", "bid_term", router, rules),)
        self._bidder = Bidder(rules, self._tables, self._plugins)
        self.answer_us = rules.answer_us
        self.latest_pickup_us = self._bidder.latest_pickup_us

    def answers(
        self,
        states: Sequence[tuple[str, TaxiState]],
        call: Call,
        roads: Roads,
        now_us: int,
        learnt: Sequence[BidTerm] = (),
        later_us: Mapping[str, int] = ALL_AT_ONCE,
    ) -> list[Answer]:
        """Each taxi's bid, or why it declines. `later_us` has those who bid a little after `now_us`."""
        return self._bidder.answers(states, call, roads, now_us, (*self.terms, *learnt), later_us)

    def check(
        self,
        state: TaxiState,
        rider: RideLimits,
        order: tuple[Stop, ...],
        roads: Roads,
        now_us: int,
        beat_us: int | None = None,
    ) -> int | Objection:
        """When this order of stops would collect the new rider, or why it is not legal now."""
        pickup, dropoff = stops_of(rider)
        if not state.in_service:
            return Objection("out_of_service")
        if state.stops and not self._rules.sharing:
            return Objection("busy")
        if len(order) != len(state.stops) + 2 or set(order) != {*state.stops, pickup, dropoff}:
            return Objection("plan_changed")
        problem = self._problem(state, (*state.bookings, Booking(rider, 0, 0)), order, roads, now_us)
        if any(first > number for number, first in enumerate(problem.rules["pickup"].tolist(), 1)):
            return Objection("dropoff_before_pickup")
        is_braking = state.stops and _first_place(state) == state.reading.start and not state.reading.standing
        if is_braking and order[0] != state.stops[0]:
            return Objection("already_stopping", state.stops[0].request)
        _, held = problem.as_it_stands(state.stops, self._margins)
        keep_in_hand(problem.legs, problem.rules, problem.departure, held, self._margins, now_us, False)
        problem.rules["deadline_us"][order.index(pickup)] = max(rider.pickup_by_us, beat_us or 0)
        _, found = problem.in_this_order(range(1, len(order) + 1))
        if isinstance(found, Blocked):
            return Objection(found.limit, order[found.stop - 1].request)
        for term in self.terms:
            if not term.allows(state, problem, found):
                return Objection(term.reason)
        return found.arrival_us[order.index(pickup)]

    def standing(
        self, state: TaxiState, review: Review, roads: Roads, now_us: int, learnt: Sequence[BidTerm] = ()
    ) -> BookingEta | None:
        """When this rider is now to be collected, and what they add to the cost. None if they cannot move."""
        request, pickup = review.request, Stop(review.request, True)
        if pickup not in state.stops or not state.in_service:
            return None
        problem = self._problem(state, state.bookings, state.stops, roads, now_us)
        others = [stop for stop in state.stops if stop.request != request]
        without, held = (problem.as_it_stands(stops, self._margins) for stops in (others, state.stops))
        keeps = partial(keeps_distances, problem.rules, problem.departure)
        if not keeps(without[1], self._margins) and keeps(held[1], self._margins):
            return None  # The fastest route that skips a stop may be too long for another rider.
        if price := self._plugins.price:
            cost = price(*(problem.plan(r, each.tolist(), request) for r, each in (without, held)))
        elif self._rules.bid_cost == "detour":
            cost = float(whole_metres(detour_cm(problem.legs[held[0]], problem.rules, held[1])))
        else:
            before, after = (
                weighted_cost(problem.legs[routing], problem.rules, schedule, self._weights, now_us)
                for routing, schedule in (without, held)
            )
            cost = round(after - before, 3)
        for term in (*self.terms, *learnt):
            cost += round(term.added_cost(state, problem, without[1], held[1]), 3)
        return BookingEta(request, review.round, held[1].item(ARRIVAL_US, state.stops.index(pickup)), cost)

    def timetable(self, state: TaxiState, roads: Roads, now_us: int) -> Schedule:
        """When the taxi will make each of its stops, and how far it will have driven by then."""
        problem = self._problem(state, state.bookings, state.stops, roads, now_us)
        return Schedule(*problem.as_it_stands(state.stops, self._margins)[1].tolist())

    def detour_m(self, state: TaxiState, stops: Sequence[Stop], roads: Roads, now_us: int) -> int:
        """D_T of Eq. 4, if the taxi made only these of its stops."""
        if not stops:
            return 0
        problem = self._problem(state, state.bookings, state.stops, roads, now_us)
        routing, schedule = problem.as_it_stands(stops, self._margins)
        return whole_metres(detour_cm(problem.legs[routing], problem.rules, schedule))

    def routing_for(self, state: TaxiState, roads: Roads, now_us: int) -> int:
        """The quickest routing to the first stop after which the shortest routes keep the distance limits."""
        if state.stops and roads.routings > 1:
            problem = self._problem(state, state.bookings, state.stops, roads, now_us)
            order = problem.numbers_of(state.stops)
            for routing in range(roads.routings - 1):
                legs = problem.legs[-1].copy()
                legs[:, 0] = problem.legs[routing, :, 0]
                schedule = follow(legs, problem.rules, problem.departure, order)
                if keeps_distances(problem.rules, problem.departure, schedule, self._margins):
                    return routing
            return roads.routings - 1
        return 0

    def likely_route(self, state: TaxiState, roads: Roads) -> Route:
        """The way to its next stop, for a report that names no route."""
        if not (state.stops and state.in_service):
            return Route((), None)
        goal, routing = _first_place(state), self.routing_for(state, roads, state.reading.sensed_us)
        return Route(tuple(roads.turns(routing, state.reading.start, goal)), goal.pos_cm)

    def _problem(
        self,
        state: TaxiState,
        bookings: Sequence[Booking],
        stops: tuple[Stop, ...],
        roads: Roads,
        now_us: int,
    ) -> Problem:
        rules, reading = self._tables.stop_rules(bookings, stops), state.reading
        places = np.empty((1, len(stops) + 1, 2), np.int64)
        places[0, 0] = self._router.numbered(reading.start)
        places[0, 1:, 0], places[0, 1:, 1] = rules["edge"], rules["pos_cm"]
        ready_us, driven_cm = max(now_us, reading.start_us), reading.odometer_cm + reading.start_in_cm
        departure = Departure(
            ready_us, state.dwell_until_us, self._rules.dwell_us, state.free_seats, driven_cm
        )
        return Problem(bookings, stops, rules, roads.legs(places)[0], departure, now_us)


def _first_place(state: TaxiState) -> Place:
    stop = state.stops[0]
    return place_of(stop, next(each.rider for each in state.bookings if each.rider.request == stop.request))
