"""Trips seen, against a recount from the decoded messages of the trace."""

import json
from pathlib import Path

import pytest

import sim
from tests.support.town import ride, run_town

RING = Path(__file__).parents[3] / "examples" / "token_ring.py"
BUNDLES = {
    **{"world": "graph", "policy": "best", "dispatch.matcher": "bundles", "dispatch.batch_window_s": 30},
    **{"dispatch.shortlist": 2, "fleet.size": 10, "demand.count": 40},
}


def test_riders_whom_a_taxi_sees_only_in_a_bundle_call_are_counted():
    run = sim.run("tiny", overrides=BUNDLES)
    to_taxis = run.messages[run.messages.receiver.str.startswith("taxi:")]
    called = to_taxis[to_taxis.kind.isin(["call", "dispatch"])]
    seen = set(zip(called.receiver, called.request, strict=True))
    by_name = len(seen)
    for _, call in to_taxis[to_taxis.kind == "bundle_call"].iterrows():
        body = json.loads(call.body)
        seen |= {(call.receiver, rider["request"]) for rider in body["riders"] + body["held"]}
    assert len(seen) > by_name
    assert run.summary["mean_trips_seen_by_taxi"] == pytest.approx(len(seen) / 10)


def test_a_users_message_tells_the_trips_that_it_holds(tmp_path):
    """The token goes round all three taxis, and says nothing of what it tells."""
    assert "tells_trip" not in RING.read_text()
    taxis = {"t1": "a0b0", "t2": "a1b1", "t3": "a2b2"}
    rides = [ride("ann", 1, "b0c0", "d0e0"), ride("bob", 20, "b1c1", "d1e1")]
    summary = run_town(tmp_path, taxis, rides, {"architecture": f"{RING}:TokenRing"}).summary
    assert summary["mean_trips_seen_by_taxi"] == 2
