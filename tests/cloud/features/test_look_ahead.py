import random

import pandas as pd
import pytest

import sim
from tests.support.town import bodies, inputs, ride, rows, run_town

WEST = ["a0b0", "b0c0", "a1b1", "b1c1", "c1b1", "b1a1", "b0a0", "c0b0", "b2c2", "c2b2"]
EAST = ["i0j0", "i1j1", "j1i1", "i2j2"]
FLEET = {f"t{n}": edge for n, edge in enumerate(WEST[:3])}
BEST = {
    "policy": "best",
    "duration_s": 3000,
    "fleet.planning_speed_kmh": 5,
    "fleet.idle": None,
    "passengers.patience_s": 5,
}


def rush(seed=1, until_s=2400, every_s=15):
    """More than three taxis can carry. Each fifth trip leads far out, to where nobody asks."""
    rng = random.Random(seed)
    times_s = range(1, until_s, every_s)
    trips = [rng.sample(WEST, 2) for _ in times_s]
    return [
        ride(f"r{n:03}", at_s, trip[0], trip[1] if n % 5 else rng.choice(EAST), wait_limit_s=300)
        for n, (at_s, trip) in enumerate(zip(times_s, trips, strict=True))
    ]


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    return run_town(tmp_path_factory.mktemp("crowded"), FLEET, rush(), BEST)


def test_under_heavy_load_it_serves_more(crowded, tmp_path):
    myopic = run_town(tmp_path, FLEET, rush(), BEST | {"dispatch.look_ahead": False})
    assert crowded.summary["delivered"] > 1.1 * myopic.summary["delivered"]
    assert crowded.summary["breach_rate"] == 0 == myopic.summary["messages_values"]


def test_explain_shows_the_share_of_a_bid_and_why_a_taxi_declined(crowded):
    bid = next(each for each in bodies(crowded.messages, "bid") if "ahead" in each)
    assert f"({bid['ahead']:.10g} for riders to come)" in crowded.explain(bid["request"], bid["taxi"])
    assert "  ahead  " in crowded.explain(bid["request"])
    queued = next(each for each in bodies(crowded.records, "queued") if each["reason"] == "not_worth_it")
    assert "would cost more riders to come than it is worth" in " ".join(
        crowded.explain(queued["request"]).split()
    )


def test_a_light_load_is_left_alone(tmp_path):
    few = rush(every_s=300)
    light = run_town(tmp_path, FLEET, few, BEST)
    assert light.summary["messages_values"] == 0
    assert light.requests.equals(
        run_town(tmp_path, FLEET, few, BEST | {"dispatch.look_ahead": False}).requests
    )


def test_later_demand_changes_no_earlier_decision(crowded, tmp_path):
    other_day = [each for each in rush() if each["time_s"] < 900]
    other_day += [
        each | {"id": f"x{each['id']}"} for each in rush(seed=2, every_s=7) if each["time_s"] >= 900
    ]
    other = run_town(tmp_path, FLEET, other_day, BEST)
    for table in ("messages", "records"):
        before = [
            getattr(run, table).query("sent_s < 900").reset_index(drop=True) for run in (crowded, other)
        ]
        pd.testing.assert_frame_equal(*before, check_categorical=False, check_dtype=False)
    assert bodies(crowded.messages, "values")[0]["sent_s"] < 900
    assert bodies(crowded.messages, "values")[-1] != bodies(other.messages, "values")[-1]


def test_nobody_is_turned_away_twice(tmp_path):
    run = run_town(
        tmp_path,
        FLEET,
        rush(),
        BEST | {"passengers.patience_s": None, "drain": True, "drain_limit_s": 50_000},
    )
    turned_away = [
        each["request"] for each in bodies(run.records, "queued") if each["reason"] == "not_worth_it"
    ]
    assert len(turned_away) == len(set(turned_away)) > 0
    assert run.summary["delivered"] == run.summary["requests"]


@pytest.mark.parametrize("change", [{"fleet.hosts": 2}, {"architecture": "regional", "cloud.regions": 1}])
def test_it_decides_the_same_in_hosts_and_with_one_region(crowded, tmp_path, change):
    assert run_town(tmp_path, FLEET, rush(), BEST | change).requests.equals(crowded.requests)


@pytest.mark.parametrize("policy", ["best", "paper"])
def test_a_central_cloud_decides_the_same_and_sends_no_values(tmp_path, policy):
    fresh = BEST | {
        "policy": policy,
        "dispatch.look_ahead": True,
        "fleet.reports": "periodic",
        "fleet.report_interval_s": 1,
    }
    auction, central = (
        run_town(tmp_path, FLEET, rush(), fresh | {"architecture": a}) for a in ("auction", "central")
    )
    assert central.requests.equals(auction.requests)
    assert central.summary["messages_values"] == 0 < auction.summary["messages_values"]


def test_regions_pool_their_requests_into_one_table(tmp_path):
    run = run_town(tmp_path, FLEET | {"far": "j1i1"}, rush(every_s=10), BEST | {"architecture": "regional"})
    values = run.messages[run.messages.kind == "values"]
    assert values[values.receiver.str.startswith("taxi")].sender.nunique() > 1
    assert values.groupby("sent_s", observed=True).body.nunique().max() == 1


def test_with_a_history_it_looks_ahead_from_the_first_request(crowded, tmp_path):
    (tmp_path / "before").mkdir()
    earlier = inputs(tmp_path / "before", FLEET, rush(seed=3, until_s=4800))["demand.file"]
    run = run_town(tmp_path, FLEET, rush(), BEST | {"demand.history": earlier}, out=tmp_path / "run")
    assert (bodies(run.messages, "values")[0]["sent_s"], bodies(crowded.messages, "values")[0]["sent_s"]) == (
        0,
        120,
    )
    assert "ahead" in bodies(run.messages, "bid")[0]
    assert sim.run(tmp_path / "run").requests.equals(run.requests)


def test_a_history_that_is_the_day_itself_or_is_missing_is_refused(tmp_path):
    own = inputs(tmp_path, FLEET, rush())["demand.file"]
    for file, fault in (
        (own, "holds the run's own requests"),
        (tmp_path / "nowhere.csv", "there is no file"),
    ):
        with pytest.raises(sim.InputError, match=f"demand.history.*{fault}"):
            run_town(tmp_path, FLEET, rush(), BEST | {"demand.history": [file]})


def test_a_full_taxi_bids_for_a_pickup_after_its_drop_off(tmp_path):
    rides = [ride("ann", 1, "b0c0", "d0e0"), ride("bob", 25, "e0f0", "f0g0")]
    for may_bid, assigned_s in ((True, 25), (False, 120)):
        for reports in ("periodic", "on_change"):
            settings = {"dispatch.full_taxis_bid": may_bid, "fleet.reports": reports}
            assert (
                rows(run_town(tmp_path, {"t": ("a0b0", 1)}, rides, settings))["bob"].assigned_s == assigned_s
            )


def test_requests_of_one_instant_share_a_batch_even_at_its_close(tmp_path):
    rides = [ride(name, 10, "b0c0", "d0e0") for name in ("ann", "bob", "cy")]
    run = run_town(tmp_path, {"t": "a0b0"}, rides, {"dispatch.matcher": "batch", "duration_s": 20})
    assert [(each["sent_s"], each["batch"]) for each in bodies(run.records, "matched")[:3]] == [(10, 3)] * 3
