import json

from tests.support.town import ride


def compared(cli, one, other):
    return " ".join(cli("diff", getattr(one, "folder", one), getattr(other, "folder", other)).stdout.split())


def test_the_same_run_from_other_copies_of_its_files(cli, town, in_town):
    told = compared(cli, town, in_town())
    assert "The settings are the same." in told
    assert told.endswith("decisions, at the same times.")


def test_the_first_decision_that_differs(cli, town, in_town):
    # The taxi's radio is dead for the first request, so everything after may differ too.
    other = in_town({"faults.taxi_outages": [{"taxi": "near", "from_s": 15, "until_s": 99}]})
    told = compared(cli, town, other)
    assert 'faults.taxi_outages [] [{"from_s": 15.0' in told
    assert "first part at 20.0 s, on request pair: A, at 20.0 s: Taxi near booked the ride" in told
    assert "B, at 22.0 s: Taxi second booked the ride" in told
    lost = other.summary["messages_lost"]
    assert f"messages_lost 0 {lost} +{lost} " in told


def test_metrics_show_the_difference_and_the_change(cli, town, town_copy):
    summary = town.summary | {"mean_wait_s": town.summary["mean_wait_s"] * 1.5, "mean_ride_s": None}
    (town_copy / "summary.json").write_text(json.dumps(summary))
    wait_s, told = town.summary["mean_wait_s"], compared(cli, town, town_copy)
    assert f"mean_wait_s {wait_s:.2f} {wait_s * 1.5:.2f} +{wait_s / 2:.2f} +50.0%" in told
    assert f"mean_ride_s {town.summary['mean_ride_s']:.2f} - 2 and 2 mean_travel_s" in told


def test_a_delay_alone_is_no_other_decision(cli, town, in_town):
    assert "The runs make the same" in (told := compared(cli, town, in_town({"link.latency_ms": 10})))
    assert told.endswith("up to 0.060 s apart.")  # Request, call, bid, offer, accept and dispatch.


def test_other_demand_parts_at_the_request(cli, town, in_town):
    told = compared(cli, town, in_town(rides=[ride("early", 5, "c0d0", "f0g0")]))
    assert "demand.file (checksum)" in told
    assert "on request early: A: there is no such request B, at 5.0 s: The passenger asked for 1 seat" in told


def test_a_run_that_ended_sooner_did_not_decide_otherwise(cli, rough_run, killed):
    told = compared(cli, killed, rough_run("auction"))
    assert "Note on A: the run was killed" in told
    assert "that both cover, at the same times." in told


def test_runs_without_a_trace_still_have_metrics(cli, town, in_town):
    told = compared(cli, town, in_town({"trace.keep": "none"}))
    assert "trace.keep all none" in told
    assert "requests 3 3" in told
    assert "The decisions cannot be compared" in told


def test_kept_leads_and_an_older_run_gets_it_from_its_trace(cli, town, town_copy):
    older = {key: value for key, value in town.summary.items() if "kept" not in key}
    (town_copy / "summary.json").write_text(json.dumps(older))
    told = compared(cli, town, town_copy)
    assert "leaves out kept_rate 0.5000 0.5000 1 and 1 kept 1 1 not_kept 1 1 " in told
    assert "Note on B: the run was cut off with 1 of its 3 requests still open." in told
