import random

import pytest

from agents.features.rebalancing.coverage import better_places, pause_us
from agents.routing.router import Router
from broker.protocol.values import Place
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from tests.support.town import bodies, ride, rows, run_town, town_map


@pytest.fixture(scope="module")
def router():
    return Router(load_map(load_scenario("paper", {"map": town_map()}).settings))


@pytest.mark.parametrize(("cost", "moves"), [(0, True), (0.43, True), (0.44, False), (1, False)])
def test_a_move_must_save_its_share_of_its_own_length(router, cost, moves):
    """Three of four requests come from 800 m off, and the way back is 1,000 m. A move saves 350 m."""
    here, there = Place("a0b0", 5000), Place("i0j0", 5000)
    found, _ = better_places(router, [here], [here, there, there, there], 1, cost)
    assert found == ({0: there} if moves else {})


def test_a_large_fleet_comes_to_stand_as_the_demand_does_with_linear_work(router):
    rng, edges = random.Random(1), router.road_map.edge_ids[: router.road_map.usable_edges]
    taxis = [Place(rng.choice(edges), 5000) for _ in range(800)]
    origins = [Place("a0b0" if n % 4 else "i2j2", 5000) for n in range(800)]
    moves, steps = better_places(router, taxis, origins, 1)
    places = [moves.get(number, place) for number, place in enumerate(taxis)]
    assert (places.count(origins[1]), places.count(origins[0])) == (600, 200)
    assert steps == 32 * 25 * 25 / 8 + 6 * 800


@pytest.mark.parametrize(
    ("idle", "per_s", "pause"), [(10, 0, 30), (11, 0, 120), (60, 0.5, 30), (61, 0.5, 120)]
)
def test_the_pause_is_long_while_more_taxis_are_idle_than_it_would_bring_requests(idle, per_s, pause):
    assert pause_us(30_000_000, idle, per_s) == pause * 1_000_000


def test_a_cloud_with_taxis_to_spare_moves_them_at_every_fourth_interval(tmp_path):
    rides = [ride(f"r{n}", 1 + 30 * n, ("a0a1", "j1j2")[n // 3 % 2], "e1f1") for n in range(16)]
    settings = {"fleet.idle": "rebalance", "dispatch.rebalance_gain_s": 1, "dispatch.rebalance_cost": 0}
    run = run_town(tmp_path, {f"t{n}": "e1f1" for n in range(30)}, rides, settings | {"duration_s": 480})
    assert sorted({*run.messages.query("kind == 'relocate'").sent_s})[:4] == [30, 150, 270, 390]


def test_insertion_keeps_the_order_of_stops_and_adds_the_least_time(tmp_path):
    """`busy` passes bob's two ends anyway, and so wins although `near` would come sooner."""
    rides = [ride("ann", 1, "b0c0", "i0j0"), ride("bob", 2, "e0f0", "g0h0")]
    settings = {"policy": "insertion", "fleet.idle": None, "fleet.dwell_s": 0}
    run = run_town(tmp_path, {"busy": "a0b0", "near": "d0e0"}, rides, settings)
    assert [(bid["taxi"], bid["cost"]) for bid in bodies(run.messages, "bid", "bob")] == [
        ("busy", 0),
        ("near", 30),
    ]
    assert rows(run)["bob"].taxi_id == "busy" and run.summary["inserted_searches"] == 1


def test_under_insertion_the_nearest_idle_taxi_heads_for_each_unmet_request(tmp_path):
    rides = [ride(name, 5, "i0j0", "i1h1", wait_limit_s=10) for name in ("ann", "bob", "cy")]
    settings = {"policy": "insertion", "fleet.idle": None, "passengers.patience_s": 1}
    run = run_town(tmp_path, {"far": "a0b0", "near": "d0e0"}, rides, settings)
    assert list(run.messages.query("kind == 'relocate'").receiver) == ["taxi:near", "taxi:far"]
    assert run.summary["total_km"] == pytest.approx(0.5 + 0.8)
