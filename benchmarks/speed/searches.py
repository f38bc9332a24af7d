"""The hardest exact bid: five riders, none aboard, seats for all, and no limit to rule an order out."""

import statistics
import time

import numpy as np

from agents.planning.planner import Planner
from agents.policy.operator import Rules
from agents.routing.roads import SteadyRoads
from broker.protocol.messages import Bid, Call
from broker.protocol.values import Booking, Place, Reading, RideLimits, Stop, TaxiState
from scenarios.loading import load_scenario
from sim.inputs import prepare

CASES, RIDERS = 1000, 5
NO_LIMIT = 2**50


def ten_stops() -> None:
    for cost in ("detour", "mix"):
        inputs = prepare(load_scenario("paper", {"demand.count": 0, "dispatch.bid_cost": cost}))
        planner, road_map = Planner(inputs.router, Rules.of(inputs.scenario.settings)), inputs.road_map
        roads = SteadyRoads(inputs.router, 1000)
        rng, times_ms = np.random.default_rng(1), []
        for _ in range(CASES + 1):
            spots = road_map.random_places(2 * RIDERS + 1, rng)
            state, call = _case([Place(road_map.edge_ids[edge], pos_cm) for edge, pos_cm in spots])
            began_s = time.process_time()
            (answer,) = planner.answers([("taxi", state)], call, roads, 0)
            times_ms.append(1000 * (time.process_time() - began_s))
            assert isinstance(answer.message, Bid) and not answer.inserted
        del times_ms[0]  # It loads the compiled search.
        print(
            f"{cost}, {CASES:,} bids: median {statistics.median(times_ms):.2f} ms, "
            f"99th percentile {np.percentile(times_ms, 99):.2f} ms, longest {max(times_ms):.2f} ms"
        )


def _case(places: list[Place]) -> tuple[TaxiState, Call]:
    here = places.pop()
    new, *old = (
        RideLimits(f"r{number}", places[number], places[RIDERS + number], 1, NO_LIMIT, NO_LIMIT, NO_LIMIT)
        for number in range(RIDERS)
    )
    stops = tuple(Stop(rider.request, is_pickup) for rider in old for is_pickup in (True, False))
    reading, bookings = Reading(0, here, 0, 0, here, 0, 0, True), tuple(Booking(rider, 1, 0) for rider in old)
    return TaxiState(1, RIDERS, True, reading, 0, bookings, stops), Call(new.request, 1, new)
