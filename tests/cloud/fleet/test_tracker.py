"""Whom the cloud calls when taxis report on change."""

import pytest

import sim
from tests.support.town import bodies, ride, run_town

BUSY = {"demand.count": 90, "fleet.size": 12, "passengers.override_rate": 0.2, "passengers.wait_limit_s": 120}
BUSY |= {"fleet.reports": "on_change", "dispatch.shortlist": 0, "duration_s": 900, "drain": False}


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("tiny", {"world": "graph", "policy": "paper", "demand.booked_share": 0.3}),
        ("tiny", {"world": "graph", "policy": "solo"}),
        ("tiny", {"world": "graph", "policy": "best", "fleet.dwell_s": 0, "passengers.max_detour": 3}),
        ("berlin", {"world": "graph", "policy": "best", "graph.speeds": "map", "fleet.size": 6}),
        ("berlin", {"world": "sumo", "policy": "best"}),
    ],
    ids=str,
)
def test_no_taxi_that_would_have_bid_is_ruled_out(scenario, settings):
    chosen, everyone = (
        sim.run(scenario, 2, BUSY | settings | {"cloud.audience": name}) for name in ("filtered", "all")
    )

    def queues(result):
        ranked = bodies(result.records, "ranked")
        return {
            (each["request"], each["round"]): [bid | {"round": 0} for bid in each["bids"]] for each in ranked
        }

    assert queues(chosen) == queues(everyone) and any(queues(chosen).values())
    assert chosen.summary["messages_call"] < 0.7 * everyone.summary["messages_call"]


@pytest.mark.parametrize(("max_detour", "ruled_out"), [(0, 1), (1, 0)])
def test_a_taxi_is_not_called_if_a_rider_aboard_rules_the_new_ride_out(tmp_path, max_detour, ruled_out):
    # Fetching `new` from the next street adds 200 m to the 700 of `aboard`, and it cannot wait until after.
    rides = [
        ride("aboard", 0, "a0b0", "h0i0", max_detour=max_detour),
        ride("new", 12, "c1d1", "f1g1", wait_limit_s=60),
    ]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, {"fleet.reports": "on_change", "duration_s": 100})
    (filtered,) = bodies(result.records, "filtered", "new")
    assert (filtered["neighbours"], filtered.get("ruled_out", 0), filtered["called"]) == (
        1,
        ruled_out,
        1 - ruled_out,
    )
    assert ("their plans 1" in " ".join(result.explain("new").split())) == bool(ruled_out)


def test_a_rider_is_put_again_only_to_the_taxis_whose_plans_have_changed():
    settings = BUSY | {"world": "graph", "policy": "best", "dispatch.reauction": True, "demand.count": 200}
    settings |= {"passengers.wait_limit_s": 300, "duration_s": 400, "dispatch.batch_window_s": 60}
    result = sim.run("tiny", 2, settings)
    rounds = {(each["request"], each["round"]): each for each in bodies(result.records, "filtered")}
    spared = {each["cause"] for each in rounds.values() if each.get("unchanged")}
    assert spared == {"outbid", "reauction"}
    calls = result.messages[result.messages.kind == "call"]
    assert len(calls) == sum(each["called"] for each in rounds.values())
    # With every taxi asked every time, the same riders get the same taxis.
    everyone = sim.run("tiny", 2, settings | {"cloud.audience": "all", "dispatch.reauction": False})
    chosen = sim.run("tiny", 2, settings | {"dispatch.reauction": False})
    assert list(chosen.requests.taxi_id) == list(everyone.requests.taxi_id)


def test_the_work_of_finding_neighbours_grows_with_the_neighbours_and_not_with_the_fleet():
    # A scan costs a step for each of the 1,000 taxis, for every request.
    settings = {"world": "graph", "fleet.size": 1000, "fleet.idle": "park", "passengers.wait_limit_s": 60}
    settings |= {"duration_s": 15, "demand.count": 60, "fleet.reports": "on_change"}
    summary = sim.run("paper", 1, settings | {"trace.keep": "none", "compute.message_steps": 0}).summary
    books_and_routes = 60 * 300 + 1000 * 10
    assert summary["assigned"] + summary["riding"] > 30
    assert summary["cloud_work"] - books_and_routes < 60 * 400
