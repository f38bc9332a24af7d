"""Whether an electric taxi could drive a plan, and then still reach a station with its reserve."""

import numpy as np

from agents.planning.bids.searches import Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.problem import Problem
from agents.planning.search import ORDER, REACHED_CM, Schedule
from agents.policy.operator import Battery
from agents.routing.router import Router
from broker.protocol.messages import Call
from broker.protocol.values import Place, TaxiState

UNREACHABLE_CM = 2**40


class RangeCheck(BidTerm):
    reason = "battery"

    def __init__(self, router: Router, battery: Battery) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        road_map, self._router = router.road_map, router
        edges, self._to_station_cm = road_map.usable_edges, None
        self._ahead: dict[int, list[int]] = {}
        if not battery.stations:
            return
        for station in battery.stations:
            self._ahead.setdefault(road_map.edge_index[station.place.edge], []).append(station.place.pos_cm)
        starts = np.repeat(np.arange(edges), np.diff(road_map.first_turn))
        ends = [*self._ahead]  # Their starts lead to one more node, from which the search goes backward.
        costs = np.maximum(
            np.concatenate([road_map.turn_cm, [min(each) for each in self._ahead.values()]]), 1e-6
        )
        arcs = np.concatenate([road_map.turn_target, [edges] * len(ends)]), np.concatenate([starts, ends])
        from_start_cm = dijkstra(csr_array((costs, arcs), (edges + 1, edges + 1)), indices=[edges])[0]
        by_turn_cm = np.minimum(road_map.turn_cm + from_start_cm[road_map.turn_target], UNREACHABLE_CM)
        self._to_station_cm = np.rint(np.minimum.reduceat(by_turn_cm, road_map.first_turn[:-1])).astype(int)

    def to_station_cm(self, place: Place) -> int:
        """The shortest distance to the nearest station, or 0 if there is none."""
        return self._from_edge_cm(self._router.road_map.edge_index[place.edge], place.pos_cm)

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        rows = searches.bidding_rows()
        last = searches.starts["open_stops"][rows] + 1
        ends = searches.rules[rows, searches.schedules[rows, ORDER, last] - 1]
        columns = rows, searches.schedules[rows, REACHED_CM, last], ends["edge"], ends["pos_cm"]
        plans = zip(*(each.tolist() for each in columns), strict=True)
        too_long = [not self._is_in_range(searches.taxis[row][1], *plan) for row, *plan in plans]
        searches.rule_out(rows[too_long], self.reason)

    def allows(self, state: TaxiState, problem: Problem, schedule: Schedule) -> bool:
        end = problem.rules[-1]
        return self._is_in_range(state, schedule.reached_cm[-1], int(end["edge"]), int(end["pos_cm"]))

    def _is_in_range(self, state: TaxiState, plan_cm: int, edge: int, pos_cm: int) -> bool:
        """Whether a plan is that ends there, `plan_cm` on from the reading's `start`."""
        ends_cm = state.reading.odometer_cm + state.reading.start_in_cm + plan_cm
        return (
            state.range_until_cm is None or ends_cm + self._from_edge_cm(edge, pos_cm) <= state.range_until_cm
        )

    def _from_edge_cm(self, edge: int, pos_cm: int) -> int:
        if self._to_station_cm is None:
            return 0
        ahead_cm = [each for each in self._ahead.get(edge, ()) if each >= pos_cm]
        return int(min([self._to_station_cm.item(edge), *ahead_cm])) - pos_cm
