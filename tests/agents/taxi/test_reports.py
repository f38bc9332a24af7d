"""Reports on change, in the hand-worked town: 100 m edges, 10 m/s, 10 s at each stop."""

import pytest

import sim
from tests.support.town import bodies, ride, rows, run_town

ON_CHANGE = {"fleet.reports": "on_change", "duration_s": 500}
ONE = [ride("r", 100, "c0d0", "h0i0")]


def test_a_taxi_reports_when_it_sets_off_anew_and_at_its_heartbeat(tmp_path):
    # The confirmation at 100, the pickup at 120 and the drop-off at 180 carry its state too.
    result = run_town(tmp_path, {"t": "a0b0"}, ONE, ON_CHANGE)
    assert [status["sent_s"] for status in bodies(result.messages, "status")] == [0, 130, 300, 420]
    (confirm,) = bodies(result.messages, "confirm")
    turns, stop_cm, _ = confirm["state"]["route"]
    assert (len(turns), stop_cm, rows(result)["r"].pickup_s) == (2, 5000, 120)


def test_the_heartbeat_repairs_a_lost_report(tmp_path):
    # The cloud misses the drop-off, and so the taxi's last place, until the heartbeat at 300.
    settings = ON_CHANGE | {"faults.taxi_outages": [{"taxi": "t", "from_s": 125, "until_s": 200}]}
    rides = [*ONE, ride("s", 301, "i0j0", "j0j1", wait_limit_s=15)]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, settings | {"architecture": "central"})
    assert (rows(result)["s"].assigned_s, rows(result)["s"].pickup_s) == (301, 311)


@pytest.mark.parametrize(("speed_factor", "drifts"), [(1, False), (0.2, True)])
def test_a_taxi_that_falls_behind_its_forecast_says_so(tmp_path, speed_factor, drifts):
    settings = ON_CHANGE | {"world": "sumo", "fleet.speed_factor": speed_factor, "fleet.heartbeat_s": 1000}
    result = run_town(tmp_path, {"t": "a0b0"}, [ride("r", 10, "i0j0", "j0j1")], settings)
    on_the_way = [
        each for each in bodies(result.messages, "status") if 10 < each["sent_s"] < rows(result)["r"].pickup_s
    ]
    assert bool(on_the_way) == drifts and len(on_the_way) < 10


def test_a_central_cloud_plans_from_where_the_taxi_has_got_to(tmp_path):
    # At 165 it has driven 350 m since its report of 130, and is 50 m short of the new rider.
    rides = [*ONE, ride("s", 165, "g0h0", "h0i0")]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, ON_CHANGE | {"architecture": "central"})
    assert rows(result)["s"].promised_pickup_s == rows(result)["s"].pickup_s == 170


@pytest.mark.parametrize(
    ("settings", "is_on_change"),
    [
        ({"policy": "best"}, True),
        ({"policy": "paper"}, False),
        ({"policy": "best", "fleet.reports": "periodic"}, False),
    ],
)
def test_the_policy_decides_unless_the_scenario_does(tmp_path, settings, is_on_change):
    result = run_town(tmp_path, {"t": "a0b0"}, ONE, settings | {"duration_s": 110})
    assert (result.summary["messages_status"] < 5) == is_on_change


def test_estimates_go_as_changes_and_whole_to_a_taxi_that_missed_some():
    settings = {"policy": "best", "dispatch.estimate_interval_s": 200, "duration_s": 650, "drain": False}
    settings["faults.taxi_outages"] = [{"taxi": "t1", "from_s": 199, "until_s": 201}]
    result = sim.run("tiny", 1, settings)
    sent = {taxi: bodies(result.trace(taxi=taxi, kind="estimates"), "estimates") for taxi in ("t1", "t2")}
    assert [each.get("base_us") for each in sent["t2"]] == [0, 200_000_000, 400_000_000]
    assert [each.get("base_us") for each in sent["t1"]] == [0, None, 400_000_000]
    whole, changes = sent["t1"][1]["turn_ds"], sent["t2"][1]
    assert [whole[turn] for turn in changes["turns"]] == changes["turn_ds"]
    assert 0 < len(changes["turns"]) < len(whole) / 2
