"""What the taxis of one process share. None of it holds anything that one of them has learnt."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from agents.planning.bids.terms import BidTerm
from agents.planning.closures import ClosureAwarePlanner
from agents.planning.planner import Planner
from agents.policy.operator import Rules
from agents.policy.plugins import Plugin
from agents.routing.atlas import Atlas
from agents.routing.forecast import Forecast
from broker.protocol.messages import Call, Review
from broker.protocol.values import Booking, Place, Reading, RideLimits, Route, Stop, TaxiState
from scenarios.features import provided

T = TypeVar("T")


class SharedParts:
    def __init__(self, rules: Rules, atlas: Atlas, plugins: Mapping[str, Plugin]) -> None:
        self.rules, self.atlas, self.plugins = rules, atlas, plugins
        self.planner = ClosureAwarePlanner(atlas.router, rules, plugins)
        self._made: dict[object, Any] = {}

    def one(self, make: Callable[[Atlas, Rules], T]) -> T:
        """What a feature's parts share. It is made when the first of them asks."""
        made: T = self._made.get(make) or self._made.setdefault(make, make(self.atlas, self.rules))
        return made

    def warm_up(self) -> None:
        """Compile and load ahead of a run, so that neither is counted as an agent's computing time."""
        self.rehearse(())
        for warm_up in provided("agents", "warm_up"):
            warm_up(self)

    def rehearse(self, learnt: Sequence[BidTerm]) -> None:
        """Plan an imagined ride in every way that a taxi can."""
        router, roads = self.atlas.router, self.atlas.first
        here, there = (Place(edge, 0) for edge in router.road_map.edge_ids[:2])
        router.route(here, there)
        router.distance_cm(here, here)
        roads.in_reach(router.numbered(here), router.numbered(here)[:, 1].copy(), there, 0)
        rider, stops = RideLimits("", here, there, 1, 2**50, 2**50, 2**50), (Stop("", True), Stop("", False))
        idle = TaxiState(0, 1, True, Reading(0, here, 0, 0, here, 0, 0, True), 0, (), ())
        booked = TaxiState(0, 1, True, idle.reading, 0, (Booking(rider, 0, 0),), stops)
        planner = Planner(router, self.rules)  # With no plug-ins, which are not to see this ride.
        planner.answers([("", idle)], Call("", 0, rider), roads, 0, learnt)
        planner.check(idle, rider, stops, roads, 0)
        planner.standing(booked, Review("", 0), roads, 0, learnt)
        planner.routing_for(booked, roads, 0)
        if self.rules.reports_on_change:
            Forecast.of(idle, Route((), None), roads)
