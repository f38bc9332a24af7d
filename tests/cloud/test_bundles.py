import random
from itertools import product

import highspy
import pytest

import sim
from cloud.bundles.program import Option, best_options
from tests.support.town import bodies, ride, rows, run_town

BUNDLES = {"dispatch.matcher": "bundles", "dispatch.bid_cost": "taxi_time"}


def score(options, new):
    """None if these cannot all be chosen."""
    takes, gives_up = (
        [r for each in options for r in getattr(each, field)] for field in ("takes", "gives_up")
    )
    if len(takes) > len(set(takes)) or set(takes) - new != set(gives_up):
        return None
    return -len(new.intersection(takes)), round(sum(each.cost for each in options), 6)


@pytest.mark.parametrize("seed", range(60))
def test_the_program_agrees_with_brute_force(seed):
    rng, new, held = random.Random(seed), {"a", "b", "c", "d"}, {"t0": "x", "t1": "y", "t2": "z"}
    by_taxi = []
    for taxi, own in held.items():
        others = sorted({*new, *held.values()} - {own})
        groups = {
            (tuple(rng.sample(others, rng.randint(1, 3))), (own,) * (rng.random() < 0.4)) for _ in range(6)
        }
        by_taxi.append(
            [Option(taxi, *group, rng.randint(-20, 90)) for group in [*sorted(groups), ((), (own,))]]
        )
    every = ([*filter(None, each)] for each in product(*([None, *options] for options in by_taxi)))
    best = min(found for each in every if (found := score(each, new)))
    options = [each for some in by_taxi for each in some]
    chosen = [options[number] for number in best_options(options, new, 10_000)[0]]
    assert score(chosen, new) == best and len({each.taxi for each in chosen}) == len(chosen)
    assert score([options[number] for number in best_options(options, new, 1)[0]], new)


def test_one_taxi_wins_two_riders_at_once(tmp_path):
    rides = [ride("ann", 1, "c0d0", "h0i0"), ride("bob", 2, "d0e0", "g0h0")]
    run = run_town(tmp_path, {"t1": "a0b0", "t2": "b0c0"}, rides, BUNDLES | {"fleet.dwell_s": 0})
    ann = bodies(run.records, "matched", "ann")[0]
    assert (ann["taxi"], ann["together"], ann["cost"]) == ("t2", ["bob"], 60)
    assert "gave this one taxi t2, together with bob" in run.explain("ann")
    assert run.summary["delivered"] == 2


@pytest.mark.parametrize(("move_taxis", "delivered"), [(8, 2), (0, 1)])
def test_a_rider_is_moved_to_make_room(tmp_path, move_taxis, delivered):
    """Only `east` can reach bob in time, and it has one seat."""
    rides = [
        ride("ann", 1, "g0f0", "b0a0", wait_limit_s=100),
        ride("bob", 11, "i0j0", "j2i2", wait_limit_s=45),
    ]
    settings = BUNDLES | {"dispatch.move_taxis": move_taxis, "passengers.patience_s": 20, "fleet.dwell_s": 0}
    run = run_town(tmp_path, {"east": ("i0h0", 1), "west": ("a0b0", 1)}, rides, settings)
    assert run.summary["delivered"] == delivered and run.summary["breach_rate"] == 0
    assert rows(run)["ann"].taxi_id == ("west" if move_taxis else "east")


@pytest.mark.parametrize(("policy", "seed"), [("paper", 1), ("best", 2), ("best", 3)])
def test_auction_and_central_decide_the_same_and_move_the_work(policy, seed):
    day = {
        "world": "graph",
        "fleet.size": 10,
        "demand.count": 90,
        "fleet.reports": "periodic",
        "fleet.report_interval_s": 1,
        "policy": policy,
    }
    auction, central = (
        sim.run("tiny", seed, day | {"dispatch.matcher": "bundles", "architecture": each})
        for each in ("auction", "central")
    )
    assert auction.requests.equals(central.requests) and auction.summary["reassignments"]
    assert auction.summary["messages_bundle_bids"]
    assert central.summary["taxi_work"] < auction.summary["taxi_work"]
    assert central.summary["cloud_work"] > auction.summary["cloud_work"]


@pytest.mark.parametrize("architecture", ["auction", "central", "regional"])
def test_bundles_pass_the_fault_check(architecture):
    assert sim.stress(architecture, 3, {"dispatch.matcher": "bundles"}).problems == ()


def test_every_ride_can_be_explained_though_a_winner_made_no_single_bid():
    settings = {
        "world": "graph",
        "policy": "best",
        "dispatch.matcher": "bundles",
        "dispatch.batch_window_s": 30,
    }
    run = sim.run("tiny", overrides=settings)
    stories = [run.explain(request) + run.explain(request, "t4") for request in run.requests.request_id]
    assert any("not the batch's choice" in story for story in stories)


def test_the_program_and_a_user_s_own_with_more_threads_do_not_disturb_each_other():
    def solves_with_two_threads():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run() == highspy.HighsStatus.kOk

    options = [Option("t", ("a",), (), 2.0), Option("u", ("a",), (), 1.0)]
    for _ in range(2):
        assert solves_with_two_threads()
        assert best_options(options, {"a"}, 20)[0] == [1]
