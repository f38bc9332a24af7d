"""Choosing the taxis to call when they report on change: the cloud then knows each one's plan and route."""

import math
from collections.abc import Iterator

import numpy as np

from agents.computing import steps
from agents.planning.search import STOP_RULE, UNLIMITED, Records
from agents.planning.tables import Tables, stops_of
from agents.policy.operator import Rules
from agents.routing.forecast import Forecast
from agents.routing.kernels import Longs
from agents.routing.roads import Roads
from agents.routing.router import Router
from agents.routing.zones import Zoning, zoning
from broker.protocol.values import MOST_ROUTE_TURNS, Booking, RideLimits, Route
from cloud.fleet import screening
from cloud.fleet.filters import IDLE_ON_SHORTLIST, FilterResult, shortlist
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.screening import DRIVING, OUT_OF_SERVICE, OUTLOOK, Measure, ScreeningQuery, Zones
from scenarios.units import US_PER_S, to_us

MOST_SCREENED_STOPS = 12
SORT_AGAIN_US = to_us(20)
UNSEEN_DRIFT_US = to_us(15)
"""What a taxi can gain or lose between two looks at its forecast."""


class FleetTracker:
    """Follows each taxi along its route, and keeps the fleet sorted into zones of the map."""

    def __init__(self, registry: FleetRegistry, router: Router, rules: Rules) -> None:
        self._registry, self._router, self._rules = registry, router, rules
        self._tables, fleet = Tables(router.road_map), len(registry.taxis)
        self._slack_us = US_PER_S if rules.drift_us is None else rules.drift_us + UNSEEN_DRIFT_US
        self._outlooks = np.zeros(fleet, OUTLOOK)
        self._outlooks["edges"], self._outlooks["stands_cm"], self._outlooks["holds_until_us"] = (
            1,
            DRIVING,
            -1,
        )
        self._forecasts = np.zeros((fleet, MOST_ROUTE_TURNS + 1, 3), np.int64)
        self._forecasts[:, 0, 1] = -(2**56)  # A taxi that was never heard of may be anywhere.
        self._plans = np.zeros((fleet, MOST_SCREENED_STOPS), STOP_RULE)
        self._able, self._verdicts = np.zeros(fleet, np.int64), np.zeros(fleet, np.bool_)
        self._drives_us, self._nearness = np.zeros((2, fleet))
        self._plan_versions, self._last_screened = [-1] * fleet, 0
        self._per_cm = np.ones(router.road_map.usable_edges)
        self._zoning: tuple[Roads, Zoning] | None = None
        self._zones: Zones | None = None
        self._sorted_us, self._sorted_fleet = 0, (0, 0)

    def choose(
        self, rider: RideLimits, latest_us: int, holder: int, count: int, roads: Roads, now_us: int
    ) -> FilterResult:
        """The taxis that could serve this rider; with a `count`, the nearest so many of them."""
        following = self._take_in_reports(roads)
        work, zones = self._zones_at(roads, now_us)
        rules, ride = self._rules, self._tables.stop_rules([Booking(rider, 0, 0)], stops_of(rider))
        room = rules.seats_needed_now(rider), UNLIMITED if rules.sharing else 0
        ask = ScreeningQuery(now_us, self._slack_us, latest_us, rules.dwell_us, *room, holder)
        # One more than any shortlist has shows that some were passed over.
        enough = count + IDLE_ON_SHORTLIST + 1 if count else UNLIMITED
        # A second search costs more than a longer first, so it expects to screen as many as last time.
        wanted = max(enough, self._last_screened) * 5 // 4
        verdicts, screened, passed, tried = self._verdicts, 0, 0, 0
        while True:
            roads.times.store.row(ride["edge"].item(0))
            fleet = zones, self._outlooks, self._forecasts, self._measures(roads)[0]
            looked_at, neighbours, found = screening.nearest_in_reach(
                *fleet, ride, ask, wanted, IDLE_ON_SHORTLIST, self._able, self._drives_us
            )
            more, stops = self._screen(
                slice(screened, min(found, wanted)), rider, ride, ask, roads, enough - passed
            )
            screened, tried = screened + more, tried + stops
            if (passed := int(np.count_nonzero(verdicts[:screened]))) >= enough or found < wanted:
                break
            wanted *= 4
        open_stops, able = self._registry.open_stops, self._able[:found]
        self._last_screened = screened if count else self._last_screened
        verdicts[screened:found] = open_stops[able[screened:]] == 0
        possible, drives_us = able[verdicts[:found]], self._drives_us[:found][verdicts[:found]]
        called = shortlist(possible, drives_us, open_stops, count)
        work += steps.filtering(len(zones.centres) + looked_at, neighbours) + steps.screening(tried)
        self._nearness[possible] = drives_us
        # The shortlist is also what left out those whom the search never came to.
        unseen = self._registry.count - (holder >= 0) - neighbours if passed >= enough else 0
        ruled_out, neighbours = screened - passed, neighbours + unseen
        left_out = found + unseen - ruled_out - len(called), ruled_out
        return FilterResult(called, work, neighbours, *left_out, self._nearness[called], following)

    def _screen(
        self, rows: slice, rider: RideLimits, ride: Records, ask: ScreeningQuery, roads: Roads, enough: int
    ) -> tuple[int, int]:
        """Give verdicts on these able taxis until `enough` have passed. Returns the taxis and stops tried."""
        taxis, verdicts, screened, tried = self._able[rows], self._verdicts[rows], 0, 0
        if rider.walks:  # A plan that rules out the nearest meeting points may allow others.
            verdicts[:] = True
            return len(taxis), 0
        eases_limits = self._rules.late_taxis_bid and self._rules.drift_us is not None
        for lot in self._fetch(taxis, ride, roads):
            known = self._outlooks, self._forecasts, self._plans, *self._measures(roads)
            left = enough - int(np.count_nonzero(verdicts[:screened]))
            more, stops = screening.could_serve(
                taxis[lot], *known, ride, ask, eases_limits, left, verdicts[lot]
            )
            screened, tried = screened + more, tried + stops
        return screened, tried

    def _take_in_reports(self, roads: Roads) -> int:
        """Lay out the route of each new report, and return the steps that it took."""
        registry, heartbeat_us, work = self._registry, self._rules.heartbeat_us, 0
        for number in registry.take_fresh():
            state = registry.states[number]
            assert state
            route, reading = state.route, state.reading
            forecast = Forecast.of(state, route or Route((), None), roads)
            self._forecasts[number, : len(forecast.edges)] = forecast.edges
            work += steps.following(len(forecast.edges) - 1)
            holds_until_us, stands_cm = reading.sensed_us + heartbeat_us + US_PER_S, DRIVING
            if route is None or len(state.stops) > MOST_SCREENED_STOPS or reading.closed_turns:
                holds_until_us = -1
            elif route.turns or route.stop_cm is not None:
                holds_until_us = min(holds_until_us, forecast.end_us + self._slack_us)
            else:
                stands_cm = reading.start.pos_cm
            if holds_until_us >= 0 and self._plan_versions[number] != registry.versions[number]:
                self._plan_versions[number] = registry.versions[number]
                self._plans[number, : len(state.stops)] = self._tables.stop_rules(state.bookings, state.stops)
            seats = state.free_seats if state.in_service else OUT_OF_SERVICE
            if self._outlooks["holds_until_us"][number] < 0 <= holds_until_us:
                self._zones = None  # It was never heard of, and so may hold a whole zone open.
            if self._zones and (zone := self._zones.of_taxi.item(number)) >= 0:
                self._zones.idle[zone] += (not state.stops) - (not self._outlooks["open_stops"].item(number))
            self._outlooks[number] = (
                len(forecast.edges),
                0,
                stands_cm,
                holds_until_us,
                seats,
                len(state.stops),
            )
        return work

    def _zones_at(self, roads: Roads, now_us: int) -> tuple[int, Zones]:
        """The steps that it took, if the fleet had to be sorted again, and the zones."""
        if not self._zoning or self._zoning[0] is not roads:
            # With about √fleet zones of √fleet taxis, neither kind is many to look through.
            count, times = math.ceil(4 * math.sqrt(len(self._outlooks))) + 1, roads.times
            turn_us = times.turn_cost * times.us_per_cost
            self._zoning, self._zones = (roads, zoning(self._router.road_map, turn_us, count)), None
        registry = self._registry
        has_same_taxis = (registry.count, registry.arrivals) == self._sorted_fleet
        if self._zones and has_same_taxis and now_us < self._sorted_us + SORT_AGAIN_US:
            return 0, self._zones
        self._sorted_fleet = registry.count, registry.arrivals
        known, self._sorted_us = (self._outlooks, self._forecasts, roads.times.pace), now_us
        self._zones = screening.sort_into_zones(
            np.flatnonzero(registry.present),
            *known,
            *self._zoning[1],
            now_us - self._slack_us,
        )
        return steps.sorting(registry.count), self._zones

    def _measures(self, roads: Roads) -> tuple[Measure, Measure]:
        times, shortest = roads.times, self._router.shortest
        return (
            Measure(times.store.rows, times.store.row_of, times.us_per_cost, times.pace),
            Measure(shortest.rows, shortest.row_of, 1.0, self._per_cm),
        )

    def _fetch(self, taxis: Longs, ride: np.ndarray, roads: Roads) -> Iterator[slice]:
        """Lots of these taxis, for each of which both stores hold the rows to its stops and the ride's."""
        places = screening.goals_of(taxis, self._outlooks, self._plans, ride)
        for outer in roads.times.store.fetch(places):
            for inner in self._router.shortest.fetch(places[outer]):
                first = outer.indices(len(taxis))[0]
                begin, end, _ = inner.indices(len(places[outer]))
                yield slice(first + begin, first + end)
