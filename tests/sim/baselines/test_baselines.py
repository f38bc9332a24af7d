"""SUMO's own dispatchers, checked against SUMO's own outputs and against rides worked out by hand."""

from xml.etree import ElementTree

import pandas as pd
import pytest

import sim
from scenarios.settings.dispatch import SUMO_DISPATCHERS
from sim.inspection.saved_run import SavedRun
from sim.metrics.tables import requests_table
from tests.support.program import taxibid
from tests.support.town import inputs, ride, rows

DRAINED = {"drain": True, "drain_limit_s": 3000, "sumo.outputs": True}


def in_town(folder, dispatcher, taxis, rides, **settings):
    plain = {"policy": f"sumo:{dispatcher}", "duration_s": 200, "fleet.speed_factor": 1}
    result = sim.run("paper", overrides=inputs(folder, taxis, rides) | plain | DRAINED | settings)
    assert result.summary["taxis_at_end"] == len(taxis)
    return result


@pytest.mark.parametrize("dispatcher", SUMO_DISPATCHERS)
def test_times_and_distances_are_those_of_sumos_own_outputs(dispatcher):
    result = sim.run("tiny", overrides={"policy": f"sumo:{dispatcher}"} | DRAINED)
    output = ElementTree.parse(result.folder / "sumo-tripinfo.xml").getroot()
    sumos = {person.get("id"): person.find("ride") for person in output.iter("personinfo")}
    stops = ElementTree.parse(result.folder / "sumo-stops.xml").getroot()
    loadings = {
        (stop.get("id"), float(stop.get("started"))) for stop in stops if stop.get("loadedPersons") != "0"
    }
    assert list(result.requests.status) == ["delivered"] * 40
    for row in result.requests.itertuples():
        sumos_ride = sumos[f"passenger:{row.request_id}#1"].attrib
        assert sumos_ride["vehicle"] == f"taxi:{row.taxi_id}"
        # SUMO's ride departs after the dwell, and ours when the taxi stops.
        assert (sumos_ride["vehicle"], row.pickup_s) in loadings
        assert 10 <= float(sumos_ride["depart"]) - row.pickup_s < 20
        assert float(sumos_ride["arrival"]) == row.dropoff_s
        assert float(sumos_ride["routeLength"]) == pytest.approx(row.ridden_m, abs=0.2)
    driven_m = {trip.get("id"): float(trip.get("routeLength")) for trip in output.iter("tripinfo")}
    for taxi in result.taxis.itertuples():
        assert taxi.total_km * 1000 == pytest.approx(driven_m[f"taxi:{taxi.taxi_id}"], abs=1)
    assert result.requests.shared.any() == (dispatcher in ("greedyShared", "routeExtension"))
    saved = SavedRun(result.folder)
    pd.testing.assert_frame_equal(requests_table(saved.ledger(), saved.table_context), result.requests)


def test_a_baseline_faces_the_same_day_and_has_the_same_figures():
    ours, sumos = (
        sim.run("tiny", 4, {"policy": policy, "duration_s": 200, "traffic.level": "light"})
        for policy in ("paper", "sumo:greedy")
    )
    asked = ["request_id", "request_s", "origin_edge", "origin_pos", "destination_edge", "direct_m"]
    pd.testing.assert_frame_equal(ours.requests[asked], sumos.requests[asked])
    assert list(ours.summary) == list(sumos.summary)
    assert sumos.summary["carrying_km"] > 0
    # None, and not 0: a mean over policies must not take these for a measurement.
    for key in ("architecture", "messages_sent", "cloud_work", "median_promise_error_s"):
        assert sumos.summary[key] is None


@pytest.mark.parametrize(("dispatcher", "first"), [("greedy", "early"), ("greedyClosest", "near")])
def test_greedy_takes_the_oldest_request_and_greedy_closest_the_nearest(tmp_path, dispatcher, first):
    rides = [ride("early", 1, "g0h0", "h0i0"), ride("near", 2, "b0c0", "c0d0")]
    result = in_town(tmp_path, dispatcher, {"t": "a0b0"}, rides)
    assert result.requests.sort_values("pickup_s").request_id.iloc[0] == first
    assert rows(result)[first].assigned_s == 60


@pytest.mark.parametrize("live_routing", [False, True])
def test_the_dispatch_period_and_the_dwell_are_the_scenarios(tmp_path, live_routing):
    settings = {"sumo.dispatch_period_s": 10, "fleet.dwell_s": 25, "sumo.live_routing": live_routing}
    result = in_town(tmp_path, "greedy", {"t": "a0b0"}, [ride("r", 13.5, "b0c0", "f0g0")], **settings)
    stops = ElementTree.parse(result.folder / "sumo-stops.xml").getroot()
    pickup = next(stop for stop in stops if stop.get("loadedPersons") == "1")
    assert float(pickup.get("ended")) - float(pickup.get("started")) == 25
    assert (rows(result)["r"].request_s, rows(result)["r"].assigned_s) == (13.5, 20)
    assert rows(result)["r"].ridden_m == pytest.approx(400, abs=0.2)


def test_a_party_gets_a_taxi_that_seats_it_and_hopeless_requests_are_rejected(tmp_path):
    rides = [
        ride("my party", 0, "b0c0", "f0g0", seats=3),
        ride("crowd", 0, "b0c0", "f0g0", seats=7),
        ride("trapped", 0, "b0c0", "stub"),
    ]
    result = in_town(tmp_path, "greedyShared", {"near": ("a0b0", 2), "the van": ("j2i2", 6)}, rides)
    assert {row.request_id: (row.status, row.reason, row.taxi_id) for row in rows(result).values()} == {
        "my party": ("delivered", "", "the van"),
        "crowd": ("rejected", "too_many_seats", ""),
        "trapped": ("rejected", "unreachable_destination", ""),
    }


def test_one_who_has_given_up_is_not_fetched(tmp_path):
    rides = [ride("served", 40, "b0c0", "i2h2"), ride("tired", 61, "b0c0", "c0d0")]
    settings = {"passengers.patience_s": 30, "duration_s": 600}
    result = in_town(tmp_path, "greedy", {"t": "a0b0"}, rides, **settings)
    served, tired = rows(result).values()
    assert (served.status, tired.status, tired.reason) == ("delivered", "abandoned", "out_of_patience")
    assert result.summary["mean_wait_all_s"] == (served.pickup_s - 40 + 30) / 2
    assert result.summary["total_km"] == pytest.approx((100 + served.ridden_m) / 1000, abs=0.001)


@pytest.mark.parametrize(
    ("setting", "why"),
    [
        ({"world": "graph"}, "runs only in SUMO"),
        ({"link.loss": 0.1}, "sends no messages"),
        ({"passengers.override_rate": 0.5}, "makes no offers"),
        ({"dispatch.matcher": "batch"}, "not made of these parts"),
        ({"fleet.idle": "roam"}, "parks its idle taxis"),
    ],
)
def test_a_setting_that_sumo_would_ignore_is_refused(setting, why):
    with pytest.raises(sim.InputError, match=f"{next(iter(setting))} does not apply.*{why}"):
        sim.run("tiny", overrides={"policy": "sumo:greedy"} | setting)


def test_the_program_prints_no_figure_that_a_baseline_does_not_have(tmp_path):
    arguments = "--set", "policy=sumo:routeextension", "--set", "duration_s=120", "--out", "run"
    done = taxibid("run", "tiny", *arguments, cwd=tmp_path)
    assert done.stdout.startswith("tiny: policy sumo:routeExtension, seed 1\n"), done.stderr
    assert "messages" not in done.stdout
    assert (tmp_path / "run" / "report.html").exists()
