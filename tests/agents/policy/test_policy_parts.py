"""Each part of `best` by itself, in the hand-worked town: 100 m edges, 10 m/s, 10 s at each stop."""

import pytest

import sim
from tests.support.town import bodies, ride, rows, run_town


@pytest.fixture(params=["auction", "central"])
def run(request, tmp_path):
    shared = {"architecture": request.param, "fleet.report_interval_s": 1}
    return lambda taxis, rides, settings=None: run_town(tmp_path, taxis, rides, shared | (settings or {}))


def dispatch(**parts):
    return {f"dispatch.{key}": value for key, value in parts.items()}


def causes(result, request):
    return [body["cause"] for body in bodies(result.records, "filtered", request)]


@pytest.mark.parametrize(
    ("parts", "near", "far"),
    [
        ({"bid_cost": "last_detour"}, 0, 0),
        ({"bid_cost": "taxi_distance"}, 30, 150),
        ({"bid_cost": "rider_time"}, 30 + 130, 160),
        ({"bid_cost": "mix", "weight_taxi_time": 1, "weight_rider_time": 1, "weight_wait": 1}, 250, 400),
        ({"bid_cost": "mix", "weight_taxi_time": 0, "weight_rider_time": 0, "weight_wait": 2}, 80, 160),
        (
            {"bid_cost": "mix", "weight_taxi_time": 1, "weight_rider_time": 0, "weight_wait": 0}
            | {"weight_detour": 2, "weight_taxi_distance": 0.5},
            50 + 2 * 20 + 15,
            160 + 75,
        ),
    ],
)
def test_bid_costs(run, parts, near, far):
    """`near` would drive 300 m more, drop a 200 m and 30 s later, collect n at 40 and drop them at 130.

    `far` would drive 1,500 m, collect n at 80 and drop them at 160.
    """
    rides = [ride("a", 0, "a0b0", "h0i0"), ride("n", 0, "c1d1", "i0j0")]
    result = run({"near": "a0b0", "far": "j2i2"}, rides, dispatch(**parts))
    (ranked,) = bodies(result.records, "ranked", "n")
    assert [(bid["taxi"], bid["cost"]) for bid in ranked["bids"]] == [("near", near), ("far", far)]
    assert rows(result)["n"].taxi_id == "near"


@pytest.mark.parametrize(("matcher", "pickups"), [("sequential", [21, 53]), ("batch", [40, 11])])
def test_a_batch_gives_up_the_first_riders_best_taxi_for_the_sum(run, matcher, pickups):
    rides = [ride("first", 1, "e0f0", "f0g0"), ride("second", 2, "c0d0@60", "d0e0")]
    settings = {"policy": "solo"} | dispatch(bid_cost="rider_time", matcher=matcher, batch_window_s=10)
    assert [
        row.pickup_s for row in rows(run({"t": "c0d0", "u": "h0g0"}, rides, settings)).values()
    ] == pickups


def test_one_taxi_wins_several_riders_of_a_batch_in_rounds(run):
    rides = [ride("a", 1, "b0c0", "i0j0"), ride("b", 2, "d0e0", "g0h0"), ride("c", 3, "e0f0", "h0i0")]
    result = run({"t": "a0b0"}, rides, dispatch(matcher="batch", batch_window_s=10))
    assert [(row.assigned_s, row.pickup_s) for row in rows(result).values()] == [(10, 20), (10, 50), (10, 70)]
    assert sorted(causes(result, request).count("outbid") for request in "abc") == [0, 1, 2]


FAR_AND_BUSY = {"far": "a2b2", "near": "h0i0"}
ONE_THEN_ANOTHER = [ride("x", 0, "h0i0", "i0j0"), ride("r", 5, "j0j1", "j2i2")]


@pytest.mark.parametrize(("gain_s", "taxi", "pickup_s"), [(75, "near", 40), (76, "far", 115)])
def test_a_reauction_needs_a_clearly_better_taxi(run, gain_s, taxi, pickup_s):
    settings = dispatch(reauction=True, reauction_interval_s=30, reauction_gain_s=gain_s)
    result = run(FAR_AND_BUSY, ONE_THEN_ANOTHER, settings | {"policy": "solo"})
    row = rows(result)["r"]
    assert (row.taxi_id, row.pickup_s, result.summary["reassignments"]) == (taxi, pickup_s, taxi == "near")
    # The first promise and the first limits stay the ones that count.
    assert (row.assigned_s, row.promised_pickup_s, row.pickup_deadline_s) == (5, 115, 605)
    assert result.summary["wasted_pickups"] == result.summary["called_off_pickups"] == 0


def test_the_holder_is_called_off_only_after_the_winner_has_confirmed(run):
    talk = run(FAR_AND_BUSY, ONE_THEN_ANOTHER, {"policy": "solo"} | dispatch(reauction=True)).messages
    talk = talk[(talk.request == "r") & talk.kind.isin(["confirm", "cancel"])]
    assert talk[["sender", "receiver", "kind"]].values.tolist() == [
        ["taxi:far", "cloud", "confirm"],
        ["taxi:near", "cloud", "confirm"],
        ["cloud", "taxi:far", "cancel"],
    ]


@pytest.mark.parametrize(("idle", "wait_s"), [("park", 80), ("rebalance", 0)])
def test_rebalancing_brings_an_idle_taxi_to_where_riders_asked(run, idle, wait_s):
    rides = [ride("early", 0, "i0j0", "a2a1"), ride("late", 100 + 30, "i0j0", "j0j1")]
    settings = {"fleet.idle": idle, "policy": "solo"} | dispatch(rebalance_gain_s=60, rebalance_cost=0)
    late = rows(run({"t": "h0i0", "u": "a0b0"}, rides, settings))["late"]
    assert (late.taxi_id, late.pickup_s - late.request_s) == ("u", wait_s)


def test_rebalancing_knows_nothing_of_the_future(run):
    def moves(*future):
        result = run({"t": "h0i0", "u": "a0b0"}, [ride("early", 0, "i0j0", "a2a1"), *future], settings)
        return [move for move in bodies(result.messages, "relocate") if move["sent_s"] < 400]

    settings = {"fleet.idle": "rebalance", "dispatch.rebalance_cost": 0}
    assert moves() == moves(*(ride(f"r{n}", 400, "a1a2", "c2d2") for n in range(9))) != []


def test_a_shortlist_is_widened_before_a_rider_is_turned_away(run):
    taxis = {"full": "a0b0", "far": "j2i2"}
    rides = [ride("a", 0, "a0b0", "i0j0", max_detour=0), ride("b", 0, "j2i2", "a2a1")]
    rides += [ride("n", 1, "b1c1", "a1a2", wait_limit_s=150)]
    result = run(taxis, rides, dispatch(shortlist=1))
    assert (causes(result, "n"), rows(result)["n"].taxi_id) == (["request", "widened"], "far")


@pytest.mark.parametrize(
    ("margins", "served"),
    [({"margin_s": 20}, True), ({"margin_s": 21}, False), ({"margin": 0.1, "margin_s": 11}, False)],
)
def test_a_margin_is_kept_in_hand_and_changes_no_limit(run, margins, served):
    rides = [ride("r", 0, "i0j0", "a2a1", wait_limit_s=100)]
    row = rows(run({"t": "a0b0"}, rides, dispatch(**margins)))["r"]
    assert (row.status == "delivered") == served
    assert not served or (row.pickup_s, row.pickup_deadline_s) == (80, 100)


@pytest.mark.parametrize(("max_detour", "ridden_m"), [(0.5, 800), (0.2, 600)])
def test_the_fastest_route_is_taken_only_within_the_distance_limit(run, max_detour, ridden_m):
    def jammed_main_street(turns):
        return [40 if edge[1] == edge[3] == "0" else 10 for edge in turns.from_edge]

    settings = dispatch(travel_times=jammed_main_street, estimate_interval_s=10) | {"duration_s": 200}
    row = rows(run({"t": "a0b0"}, [ride("r", 15, "b0c0", "h0i0", max_detour=max_detour)], settings))["r"]
    assert (row.status, row.ridden_m) == ("delivered", ridden_m)


def test_live_times_keep_promises_that_one_speed_cannot():
    """The planning speed is twice what these taxis manage."""
    slow = {"policy": "best", "fleet.speed_factor": 0.4, "fleet.planning_speed_kmh": 30, "demand.count": 20}
    fixed, live = (
        sim.run("tiny", 1, slow | dispatch(travel_times=times, estimate_interval_s=120)).summary
        for times in ("fixed", "live")
    )
    assert fixed["messages_timings"] == 0 < min(live["messages_timings"], live["messages_estimates"])
    assert live["median_promise_error_s"] < fixed["median_promise_error_s"] / 3
    assert live["breach_rate"] < fixed["breach_rate"]


@pytest.mark.parametrize("part", [{"matcher": "batch"}, {"reauction": True}, {"shared_by": "cloud"}])
def test_a_part_that_needs_a_cloud_is_refused_without_one(part):
    with pytest.raises(sim.InputError, match=f"dispatch.{next(iter(part))} needs a cloud"):
        sim.run("tiny", overrides={"architecture": "peer"} | dispatch(**part))
