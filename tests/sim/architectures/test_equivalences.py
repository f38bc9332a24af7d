"""Runs that must agree with each other, and limits that must hold."""

import pandas as pd
import pytest

import sim
from agents.planning.planner import Planner
from broker.trace import TRACE_FILE
from tests.support.program import taxibid

BUSY = {"demand.count": 90, "fleet.size": 12, "passengers.override_rate": 0.2, "passengers.wait_limit_s": 120}


def table_bytes(result):
    return [(result.folder / name).read_bytes() for name in ("requests.csv", "taxis.csv")]


@pytest.mark.parametrize("policy", ["paper", "solo", "best"])
@pytest.mark.parametrize("world", ["graph", "sumo"])
def test_auction_and_central_decide_alike_with_a_report_every_second(world, policy):
    settings = BUSY | {"world": world, "policy": policy, "fleet.report_interval_s": 1}
    settings |= {"fleet.reports": "periodic", "dispatch.reauction": policy == "best"}
    auction, central = (
        sim.run("tiny", 3, settings | {"architecture": name}) for name in ("auction", "central")
    )
    assert table_bytes(auction) == table_bytes(central)
    assert auction.summary["delivered"] > 20
    assert auction.summary["messages_call"] > 0 == central.summary["messages_call"]


def test_central_pays_for_stale_reports():
    settings = BUSY | {"world": "graph", "fleet.report_interval_s": 60}
    auction, central = (
        sim.run("tiny", 3, settings | {"architecture": name}) for name in ("auction", "central")
    )
    assert auction.summary["refused_dispatches"] == 0 < central.summary["refused_dispatches"]
    assert central.summary["late_pickups"] == central.summary["late_dropoffs"] == 0


def test_peer_with_every_taxi_in_range_decides_like_auction():
    settings = BUSY | {"world": "graph", "peer.range_m": 10_000}
    auction, peer = (sim.run("tiny", 3, settings | {"architecture": name}) for name in ("auction", "peer"))
    # Only the cloud can say which filter left nobody.
    pd.testing.assert_frame_equal(
        auction.requests.drop(columns="reason"), peer.requests.drop(columns="reason")
    )
    assert "cloud" not in {*peer.messages.sender, *peer.messages.receiver}


@pytest.mark.parametrize("policy", ["paper", "solo", "best"])
@pytest.mark.parametrize(("scenario", "world"), [("tiny", "graph"), ("tiny", "sumo"), ("berlin", "sumo")])
def test_filtering_on_old_reports_drops_no_taxi_that_would_have_bid(scenario, world, policy):
    settings = BUSY | {"world": world, "policy": policy, "fleet.report_interval_s": 25, "duration_s": 900}
    settings |= {"dispatch.shortlist": 0, "fleet.reports": "periodic"}
    filtered, everyone = (
        sim.run(scenario, 2, settings | {"cloud.audience": name}) for name in ("filtered", "all")
    )
    bids = [result.messages[result.messages.kind == "bid"].body.tolist() for result in (filtered, everyone)]
    assert bids[0] == bids[1] != []
    assert filtered.summary["messages_call"] < 0.8 * everyone.summary["messages_call"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("architecture", "policy"), [("auction", "paper"), ("central", "paper"), ("auction", "best")]
)
def test_the_graph_world_never_breaks_a_limit(architecture, policy, seed):
    settings = BUSY | {
        "policy": policy,
        "world": "graph",
        "architecture": architecture,
        "drain": True,
        "fleet.planning_speed_kmh": 23.7,
    }
    settings |= {"passengers.max_detour": [0, 0.2, 1][seed % 3], "fleet.exact_stops": [10, 3][seed % 2]}
    result = sim.run("berlin", seed, settings | {"duration_s": 900, "drain_limit_s": 3000})
    served = result.requests[result.requests.status == "delivered"]
    assert len(served) > 60
    assert (served.pickup_s <= served.pickup_deadline_s).all()
    assert (served.dropoff_s <= served.dropoff_deadline_s).all()
    assert served.ridden_m.between(
        served.direct_m, served.direct_m * (1 + settings["passengers.max_detour"]) + 1e-6
    ).all()
    assert not any(
        result.summary[key] for key in ("late_pickups", "late_dropoffs", "detour_breaches", "overdue_at_end")
    )


def test_one_seed_gives_the_same_run_under_any_hash_seed_and_from_its_saved_scenario(tmp_path):
    faults = ["--set", "link.loss=0.1", "--set", "passengers.override_rate=0.3"]
    taxibid("run", "tiny", "--seed", 7, *faults, "--out", "a", cwd=tmp_path, PYTHONHASHSEED="1")
    taxibid("run", "a/scenario.toml", "--out", "b", cwd=tmp_path, PYTHONHASHSEED="2")
    for name in ("requests.csv", "taxis.csv", "scenario.toml", next((tmp_path / "a").glob("trace.*")).name):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes(), name


def test_variants_of_a_seed_face_the_same_day_and_other_seeds_do_not():
    def day(seed, **settings):
        result = sim.run("tiny", seed, {"world": "graph", "duration_s": 200} | settings)
        first_report = result.messages[result.messages.sender == "taxi:t2"].body.iloc[0]
        return result.requests[["request_s", "origin_edge", "destination_pos"]].values.tolist(), first_report

    assert day(1) == day(1, policy="solo", **{"fleet.size": 9, "passengers.override_rate": 0.5})
    assert all(ours != theirs for ours, theirs in zip(day(1), day(2), strict=True))


@pytest.mark.parametrize(
    "settings",
    [
        {"world": "sumo", "demand.booked_share": 0.3},
        {"policy": "solo", "fleet.size": 30, "faults.breakdowns": [{"taxi": "t2", "from_s": 100}]},
        {"architecture": "central", "fleet.exact_stops": 4, "fleet.seats": 2},
        {"architecture": "peer", "passengers.max_detour": 2, "passengers.wait_limit_s": 900},
        {"world": "sumo", "policy": "best"},
        {"dispatch.reauction": True, "dispatch.matcher": "batch", "passengers.choice": "logit"},
        {"compute.taxi_steps_per_s": 20, "link.latency_ms": 100, "link.duplicate": 0.04, "link.loss": 0.1},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_taxis_answer_together_as_they_would_one_by_one(settings, monkeypatch):
    settings = (
        BUSY | {"world": "graph", "passengers.override_rate": 0, "passengers.wait_limit_s": 300} | settings
    )
    asked, answers = [], Planner.answers

    def counted(planner, states, *call):
        asked.extend(states[1:])
        return answers(planner, states, *call)

    def one_by_one(planner, states, *call):
        return [answers(planner, [state], *call)[0] for state in states]

    monkeypatch.setattr(Planner, "answers", counted)
    together = sim.run("tiny", 4, settings)
    monkeypatch.setattr(Planner, "answers", one_by_one)
    alone = sim.run("tiny", 4, settings)
    assert len(asked) > 100
    assert (together.folder / TRACE_FILE).read_bytes() == (alone.folder / TRACE_FILE).read_bytes()
    assert together.summary["taxi_work"] == alone.summary["taxi_work"]
    assert together.summary["cloud_work"] == alone.summary["cloud_work"]
