"""Planning for taxis that know of closed roads. What a taxi knows is in its state, so a cloud plans alike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

from msgspec.structs import replace

from agents.computing import steps
from agents.planning.bids.bidder import Answer
from agents.planning.bids.terms import BidTerm
from agents.planning.planner import ALL_AT_ONCE, Objection, Planner
from agents.planning.search import Schedule
from agents.policy.operator import Rules
from agents.policy.plugins import Plugin
from agents.routing.closures import ClosureAwareRouter
from agents.routing.roads import Roads
from agents.routing.router import Router
from broker.protocol.messages import BookingEta, Call, Decline, Review
from broker.protocol.values import Place, RideLimits, Route, Stop, TaxiState

ROAD_CLOSED = "road_closed"
DIVERSIONS_KEPT = 32


class Diversion:
    """The roads without some turns, and a planner on them."""

    def __init__(
        self,
        router: Router,
        rules: Rules,
        plugins: Mapping[str, Plugin],
        roads: Roads,
        closed: tuple[int, ...],
    ) -> None:
        self.router = ClosureAwareRouter(router, closed)
        self.roads, self.planner = roads.around(self.router), Planner(self.router, rules, plugins)
        self._open_router, self._rules = router, rules

    def can_carry(self, start: Place, rider: RideLimits) -> bool:
        can_reach = self.router.can_reach
        return can_reach(start, rider.origin) and can_reach(rider.origin, rider.destination)

    def allowing_for_it(self, rider: RideLimits) -> RideLimits:
        """Their limits rest on the direct route of the map, which no taxi could now drive."""
        ends = rider.origin, rider.destination
        extra_cm = self.router.distance_cm(*ends) - self._open_router.distance_cm(*ends)
        dropoff_by_us = rider.dropoff_by_us + round(extra_cm * self._rules.pace_us_per_cm)
        return replace(rider, max_ride_cm=rider.max_ride_cm + extra_cm, dropoff_by_us=dropoff_by_us)


class ClosureAwarePlanner(Planner):
    def __init__(self, router: Router, rules: Rules, plugins: Mapping[str, Plugin]) -> None:
        super().__init__(router, rules, plugins)
        self.diversion = lru_cache(DIVERSIONS_KEPT)(partial(Diversion, router, rules, plugins))
        """Takes the roads as they would be, and the closed turns."""

    def answers(
        self,
        states: Sequence[tuple[str, TaxiState]],
        call: Call,
        roads: Roads,
        now_us: int,
        learnt: Sequence[BidTerm] = (),
        later_us: Mapping[str, int] = ALL_AT_ONCE,
    ) -> list[Answer]:
        if not [state for _, state in states if state.reading.closed_turns]:
            return super().answers(states, call, roads, now_us, learnt, later_us)
        by_knowledge, answers = defaultdict(list), []
        for taxi, state in states:
            closed, start = state.reading.closed_turns, state.reading.start
            if closed and not self.diversion(roads, closed).can_carry(start, call.rider):
                answers.append(Answer(Decline(call.request, call.round, taxi, ROAD_CLOSED), steps.DECLINE))
            else:
                by_knowledge[closed].append((taxi, state))
        for closed, group in by_knowledge.items():
            if closed:
                diversion = self.diversion(roads, closed)
                eased = replace(call, rider=diversion.allowing_for_it(call.rider))
                answers += diversion.planner.answers(group, eased, diversion.roads, now_us, learnt, later_us)
            else:
                answers += super().answers(group, call, roads, now_us, learnt, later_us)
        return answers

    def check(
        self,
        state: TaxiState,
        rider: RideLimits,
        order: tuple[Stop, ...],
        roads: Roads,
        now_us: int,
        beat_us: int | None = None,
    ) -> int | Objection:
        if closed := state.reading.closed_turns:
            if not (diversion := self.diversion(roads, closed)).can_carry(state.reading.start, rider):
                return Objection(ROAD_CLOSED)
            rider = diversion.allowing_for_it(rider)
        planner, roads = self._for(state, roads)
        return Planner.check(planner, state, rider, order, roads, now_us, beat_us)

    def standing(
        self, state: TaxiState, review: Review, roads: Roads, now_us: int, learnt: Sequence[BidTerm] = ()
    ) -> BookingEta | None:
        planner, roads = self._for(state, roads)
        return Planner.standing(planner, state, review, roads, now_us, learnt)

    def timetable(self, state: TaxiState, roads: Roads, now_us: int) -> Schedule:
        planner, roads = self._for(state, roads)
        return Planner.timetable(planner, state, roads, now_us)

    def detour_m(self, state: TaxiState, stops: Sequence[Stop], roads: Roads, now_us: int) -> int:
        planner, roads = self._for(state, roads)
        return Planner.detour_m(planner, state, stops, roads, now_us)

    def routing_for(self, state: TaxiState, roads: Roads, now_us: int) -> int:
        planner, roads = self._for(state, roads)
        return Planner.routing_for(planner, state, roads, now_us)

    def likely_route(self, state: TaxiState, roads: Roads) -> Route:
        planner, roads = self._for(state, roads)
        return Planner.likely_route(planner, state, roads)

    def _for(self, state: TaxiState, roads: Roads) -> tuple[Planner, Roads]:
        if not state.reading.closed_turns:
            return self, roads
        diversion = self.diversion(roads, state.reading.closed_turns)
        return diversion.planner, diversion.roads
