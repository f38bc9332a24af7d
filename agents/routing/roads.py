"""What a planner believes about the roads: which way to go, and how long it takes."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.routing import kernels, timed_kernels
from agents.routing.closures import ClosureAwareRouter
from agents.routing.kernels import Arcs, Costs, Ints, Longs
from agents.routing.router import Router
from agents.routing.stores import DistanceStore, SearchedRows
from agents.routing.timed_kernels import US_PER_DS, Floats
from broker.protocol.values import Place
from scenarios.units import CM_PER_M, US_PER_S

RECENT_LEGS = 65_521  # A prime, so that the legs to one goal spread out.


class Times(NamedTuple):
    """The least times between places, in the form that compiled loops can look up."""

    turn_cost: Costs
    store: DistanceStore
    us_per_cost: float
    pace: Floats
    """Each edge's microseconds per centimetre."""


class Roads(ABC):
    """A routing is one way of choosing routes. The quickest is number 0, and the last gives the shortest."""

    times: Times

    def __init__(self, router: Router, *routings: tuple[Arcs, DistanceStore]) -> None:
        self.routings = len(routings)
        self.router, self._routings = router, routings

    @abstractmethod
    def legs(self, places: Longs) -> Longs:
        """By taxi and routing, centimetres and microseconds from each of its places to each but the first.

        `places` has a table of edge numbers and positions for each taxi, padded with negative edges.
        """

    @abstractmethod
    def drive_us(self, places: Longs, goal: Place, shortest_cm: Longs) -> Longs:
        """The least time from each place, given the shortest distances."""

    @abstractmethod
    def in_reach(self, places: Longs, ahead: Longs, goal: Place, within_us: int) -> NDArray[np.bool_]:
        """Which of these places is within that time of the goal, after as much progress as `ahead`."""

    def distance_cm(self, start: Place, goal: Place) -> int:
        """The length of the direct route."""
        return self.router.distance_cm(start, goal)

    def approaches(self, places: Longs, goal: Place) -> tuple[Longs, Longs]:
        """From each place, the distance of the direct route, and the least time."""
        shortest_cm = self.router.distances_to_cm(places, goal)
        return shortest_cm, self.drive_us(places, goal, shortest_cm)

    def least_us(self, start: Place, goal: Place) -> int:
        """The time of the fastest route."""
        return self.approaches(self.router.numbered(start), goal)[1].item()

    def most_progress(self, age_us: Longs, top_speed_cm_s: float) -> Longs:
        """How far a taxi can have come in this long. It is in centimetres, unless a subclass says so."""
        # The extra metre covers a stop that was made a little short of its place.
        return np.array(age_us * (top_speed_cm_s / US_PER_S) + CM_PER_M, np.int64)

    def progress_needed(self, start: Place, goal: Place) -> int:
        return self.router.distance_cm(start, goal)

    def around(self, router: ClosureAwareRouter) -> "Roads":
        """The same beliefs, but for the turns that this router has closed. A graph world closes none."""
        return self

    def turns(self, routing: int, start: Place, goal: Place) -> list[int]:
        return self.router.turns(start, goal, *self._routings[routing])

    def _no_legs(self, places: Longs) -> Longs:
        taxis, size, _ = places.shape
        return np.zeros((taxis, self.routings, 2, size, size), np.int64)


class SteadyRoads(Roads):
    """The paper's: shortest routes at one speed."""

    def __init__(self, router: Router, pace_us_per_cm: float) -> None:
        super().__init__(router, (router.lengths, router.shortest))
        self._pace = pace = float(pace_us_per_cm)
        self.times = Times(
            router.lengths.cost, router.shortest, pace, np.full(router.road_map.usable_edges, pace)
        )

    def around(self, router: ClosureAwareRouter) -> Roads:
        return SteadyRoads(router, self._pace)

    def legs(self, places: Longs) -> Longs:
        legs, (lengths, store) = self._no_legs(places), self._routings[0]
        for lot in store.fetch(places):
            kernels.fill_legs(*lengths, store.rows, store.row_of, places[lot], self._pace, legs[lot])
        return legs

    def least_us(self, start: Place, goal: Place) -> int:
        return round(self.router.distance_cm(start, goal) * self._pace)

    def drive_us(self, places: Longs, goal: Place, shortest_cm: Longs) -> Longs:
        return np.array(np.rint(shortest_cm * self._pace), np.int64)

    def in_reach(self, places: Longs, ahead: Longs, goal: Place, within_us: int) -> NDArray[np.bool_]:
        return (self.router.distances_to_cm(places, goal) - ahead) * self._pace <= within_us


class TimedRoads(Roads):
    """Roads with a time for each turn. Routes are the fastest, or the shortest where a limit binds."""

    def __init__(self, router: Router, speed_cm_s: Ints, turn_ds: Ints) -> None:
        road_map = router.road_map
        self._speed_cm_s = speed_cm_s
        self._length_cm = road_map.length_cm[: road_map.usable_edges]
        # An edge never takes longer than the quickest turn off it, or a leg's time could be negative.
        quickest_us = np.minimum.reduceat(turn_ds, road_map.first_turn[:-1]) * float(US_PER_DS)
        self._pace: Floats = np.minimum(US_PER_S / speed_cm_s, quickest_us / np.maximum(self._length_cm, 1))
        self._times = router.lengths._replace(cost=turn_ds)
        self._fastest = SearchedRows(self._times)
        self._recent = np.zeros((2, RECENT_LEGS, 3), np.int64)
        self.times = Times(turn_ds, self._fastest, float(US_PER_DS), self._pace)
        super().__init__(router, (self._times, self._fastest), (router.lengths, router.shortest))

    def around(self, router: ClosureAwareRouter) -> Roads:
        return TimedRoads(router, self._speed_cm_s, self._times.cost + router.penalties)

    def forget_searches(self) -> None:
        self._fastest.forget()

    def legs(self, places: Longs) -> Longs:
        legs, turn_cm, turn_ds = self._no_legs(places), self.router.lengths.cost, self._times.cost
        for routing, (weights, store) in enumerate(self._routings):
            for lot in store.fetch(places):
                timed_kernels.fill_legs(
                    weights,
                    store.rows,
                    store.row_of,
                    turn_cm,
                    turn_ds,
                    self._pace,
                    places[lot],
                    routing,
                    self._recent[routing],
                    legs[lot],
                )
        return legs

    def drive_us(self, places: Longs, goal: Place, shortest_cm: Longs) -> Longs:
        edge, found_us = self.router.road_map.edge_index[goal.edge], np.empty(len(places), np.int64)
        row = self._fastest.row(edge)
        timed_kernels.fill_times_to(self._times, self._pace, row, places, edge, goal.pos_cm, found_us)
        return found_us

    def in_reach(self, places: Longs, ahead: Longs, goal: Place, within_us: int) -> NDArray[np.bool_]:
        edge, found = self.router.road_map.edge_index[goal.edge], np.empty(len(places), np.bool_)
        timed_kernels.fill_in_reach(
            *self.router.lengths,
            self._length_cm,
            self._pace,
            self._fastest.row(edge),
            places,
            ahead,
            edge,
            within_us - goal.pos_cm * self._pace.item(edge),
            found,
        )
        return found
