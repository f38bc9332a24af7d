"""In the hand-worked town: plans assume 10 m/s, and a taxi's top speed is 20 m/s."""

import numpy as np
import pytest

from agents.policy.operator import Rules
from agents.routing.roads import SteadyRoads
from agents.routing.router import Router
from broker.protocol.values import Booking, Place, Reading, RideLimits, Stop, TaxiState
from cloud.fleet.filters import Filters
from cloud.fleet.registry import FleetRegistry, News
from scenarios.loading import load_scenario
from scenarios.maps.net_reader import read_net
from tests.support.town import BY_HAND, town_map

S = 1_000_000


def rider(origin, destination, seats=1):
    return RideLimits("r", Place(origin, 5000), Place(destination, 5000), seats, 0, 0, 0)


def report(edge, aboard=None, sequence=1):
    here = Place(edge, 5000)
    plan = ((Booking(aboard, 1, 0, 0),), (Stop("r", False),)) if aboard else ((), ())
    return TaxiState(sequence, 4, True, Reading(0, here, 0, 0, here, 0, 0, False), 0, *plan)


def cloud_that_heard(reports, policy="paper"):
    router = Router(read_net(town_map()))
    registry = FleetRegistry(list(reports), router)
    for taxi, state in reports.items():
        if state:
            registry.update(taxi, state)
    rules = Rules.of(load_scenario("paper", BY_HAND | {"policy": policy}).settings)
    return registry, Filters(registry, router, rules, top_speed_cm_s=2000)


@pytest.mark.parametrize(
    ("age_s", "kept"), [(0, "near unheard"), (20, "near far unheard"), (19, "near unheard")]
)
def test_the_neighbour_filter_allows_for_top_speed_times_age(age_s, kept):
    # 29 s are left, and one of grace: 300 m. `far` was 700 m away, and needs 20 s to close the gap.
    registry, filters = cloud_that_heard({"near": report("e0f0"), "far": report("a0b0"), "unheard": None})
    roads = SteadyRoads(filters.router, filters.rules.pace_us_per_cm)
    numbers = filters.neighbour_filter(Place("h0i0", 5000), (age_s + 29) * S, age_s * S, roads)
    assert [registry.taxis[number] for number in numbers] == kept.split()


@pytest.mark.parametrize(("policy", "seats_taken"), [("paper", 3), ("solo", 1)])
@pytest.mark.parametrize(("age_s", "kept"), [(9, [1]), (10, [0, 1])])
def test_the_capacity_filter_allows_for_drop_offs_since(policy, seats_taken, age_s, kept):
    busy = report("a0b0", aboard=rider("a0b0", "c0d0", seats_taken))
    _, filters = cloud_that_heard({"busy": busy, "empty": report("a0b0")}, policy)
    party, roads = rider("h0i0", "i0j0", 2), SteadyRoads(filters.router, filters.rules.pace_us_per_cm)
    assert filters.capacity_filter(np.arange(2), party, age_s * S, roads).tolist() == kept


def test_the_shortlist_is_the_nearest_taxis_and_the_three_nearest_idle_ones():
    aboard = rider("a0b0", "j0j1")
    reports = {edge: report(edge) for edge in ("a0b0", "b0c0", "c0d0", "d0e0")}
    reports |= {edge: report(edge, aboard) for edge in ("e0f0", "f0g0", "g0h0")}
    registry, filters = cloud_that_heard(reports)
    roads = SteadyRoads(filters.router, filters.rules.pace_us_per_cm)
    numbers = filters.choose(rider("h0i0", "i0j0"), 600 * S, -1, 2, roads, 0).called
    assert [registry.taxis[number] for number in numbers] == ["b0c0", "c0d0", "d0e0", "f0g0", "g0h0"]


def test_an_overtaken_report_is_ignored():
    registry, _ = cloud_that_heard({"t": report("e0f0", sequence=2)})
    assert registry.update("t", report("a0b0", sequence=1)) is News.OVERTAKEN
    assert registry.state_of("t").reading.at.edge == "e0f0"
