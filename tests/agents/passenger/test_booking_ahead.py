"""Rides that are booked ahead, from the demand file to the figures."""

import pytest

import sim
from scenarios.loading import load_scenario
from sim.cli.input_review import describe
from sim.inputs import prepare
from tests.support.town import bodies, inputs, ride, rows, run_town

# The taxi at a0b0 is 200 m from the origin, and the ride is 300 m.
LATER = ride("later", 10, "c0d0", "f0g0", earliest_pickup_s=800, wait_limit_s=60)
ROUGH = {
    **{"link.loss": 0.2, "link.duplicate": 0.1, "link.latency_ms": 300, "link.jitter_ms": 900},
    **{"faults.breakdowns_per_taxi_hour": 3, "faults.repair_s": 60, "passengers.cancel_rate": 0.1},
}


@pytest.mark.parametrize("architecture", ["auction", "central", "peer"])
def test_limits_and_figures_count_from_the_earliest_pickup(tmp_path, architecture):
    result = run_town(tmp_path, {"t": "a0b0"}, [LATER], {"architecture": architecture})
    row, summary = rows(result)["later"], result.summary
    assert (row.request_s, row.assigned_s, row.earliest_pickup_s) == (10, 200, 800)
    assert (row.pickup_s, row.wait_s, row.dropoff_s) == (800, 0, 840)
    assert (row.pickup_deadline_s, row.dropoff_deadline_s) == (860, 905)
    assert (summary["mean_wait_s"], summary["mean_wait_all_s"], summary["mean_travel_s"]) == (0, 0, 40)
    assert (summary["late_from_request"], summary["mean_decision_s"], summary["booked_ahead"]) == (0, None, 1)
    assert summary["messages_request"] == (architecture != "peer")


def test_a_late_auction_makes_a_wait(tmp_path):
    result = run_town(tmp_path, {"t": "a0b0"}, [LATER], {"dispatch.booking_lead_s": 5})
    assert (rows(result)["later"].pickup_s, result.summary["mean_wait_s"]) == (815, 15)


def test_a_taxi_that_waits_for_a_booking_serves_another_rider_meanwhile(tmp_path):
    rides = [LATER, ride("now", 400, "d0e0", "e0f0")]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, {"dispatch.bid_cost": "mix"})
    now, later = rows(result)["now"], rows(result)["later"]
    assert (now.pickup_s, now.dropoff_s, later.pickup_s) == (410, 430, 800)


def test_a_phone_can_put_a_request_off_until_the_next_match(tmp_path):
    settings = {"architecture": "peer", "cloud.match_at_once": False}
    assert (
        rows(run_town(tmp_path, {"t": "a0b0"}, [ride("r", 10, "c0d0", "f0g0")], settings))["r"].pickup_s
        == 140
    )


def test_a_batch_is_awaited_without_asking_again(tmp_path):
    settings = {"dispatch.matcher": "batch", "dispatch.batch_window_s": 100}
    result = run_town(tmp_path, {"t": "a0b0"}, [ride("r", 10, "c0d0", "f0g0")], settings)
    assert (rows(result)["r"].assigned_s, result.summary["messages_request"]) == (100, 1)


def test_a_booking_that_the_cloud_forgot_is_asked_for_again_in_time(tmp_path):
    settings = {"faults.cloud_outages": [{"from_s": 50, "until_s": 60}]}
    result = run_town(tmp_path, {"t": "a0b0"}, [LATER], settings)
    assert [request["sent_s"] for request in bodies(result.messages, "request")] == [10, 204]
    assert rows(result)["later"].pickup_s == 800


def test_patience_runs_from_the_earliest_pickup(tmp_path):
    result = run_town(
        tmp_path, {"t": "j2i2"}, [LATER], {"passengers.patience_s": 30, "fleet.planning_speed_kmh": 1}
    )
    (left,) = bodies(result.records, "left")
    assert (left["sent_s"], left["reason"], result.summary["mean_wait_all_s"]) == (830, "out_of_patience", 30)


def test_cancelling_falls_within_the_wait(tmp_path):
    settings = {"passengers.cancel_rate": 1, "fleet.planning_speed_kmh": 1}
    (left,) = bodies(run_town(tmp_path, {"t": "j2i2"}, [LATER], settings).records, "left")
    assert left["reason"] == "cancelled"
    assert 800 <= left["sent_s"] <= 860


def test_a_booking_for_after_the_end_is_in_no_mean(tmp_path):
    rides = [ride("now", 0, "c0d0", "f0g0"), LATER]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, {"duration_s": 150})
    assert (rows(result)["later"].status, rows(result)["later"].reason) == ("unmatched", "booked_ahead")
    assert (result.summary["not_yet_due"], result.summary["mean_wait_all_s"]) == (1, 20)
    found = prepare(load_scenario("paper", inputs(tmp_path, {}, rides) | {"duration_s": 150}))
    assert "1 booked ahead, 1 of them for after duration_s" in describe(found)


@pytest.mark.parametrize(
    "settings",
    [
        {"world": "graph", "policy": "best"},
        {"world": "graph", "policy": "solo", "architecture": "central"},
        {"world": "graph", "policy": "best", **ROUGH},
        {"world": "graph", "architecture": "peer", **ROUGH},
        {"policy": "best"},
        {"policy": "sumo:routeExtension"},
    ],
    ids=lambda settings: "-".join(map(str, list(settings.values())[:3])),
)
def test_nobody_is_collected_early_and_everybody_in_the_end(settings):
    result = sim.run("tiny", overrides={"demand.booked_share": 0.6, "drain": True} | settings)
    requests, summary = result.requests, result.summary
    booked = requests.query("status == 'delivered'").dropna(subset="earliest_pickup_s")
    assert len(booked) > 15
    assert (booked.pickup_s >= booked.earliest_pickup_s).all()
    assert summary["delivered"] + summary["abandoned"] == 40
    assert summary["mean_wait_s"] == pytest.approx(requests.query("status == 'delivered'").wait_s.mean())
    if "link.loss" not in settings:
        assert (summary["wasted_pickups"], summary["abandoned"]) == (0, 0)
        assert summary["breach_rate"] == 0 or "world" not in settings
