"""One fault at a time, in the hand-worked town: 100 m edges, 10 m/s, 10 s at each stop."""

import pytest

from tests.support.town import bodies, ride, rows, run_town

ONE = [ride("r", 100, "c0d0", "h0i0")]


def test_latency_delays_the_assignment_by_its_hops(tmp_path):
    # Request, call, bid, offer, accept, dispatch. Central needs no call and no bid.
    for architecture, hops in (("auction", 6), ("central", 4), ("peer", 3)):
        result = run_town(
            tmp_path, {"t": "a0b0"}, ONE, {"link.latency_ms": 200, "architecture": architecture}
        )
        assert result.summary["mean_decision_s"] == pytest.approx(0.2 * hops)
        assert rows(result)["r"].pickup_s == pytest.approx(120 + 0.2 * hops)
        assert result.summary["retries"] == 0


def test_duplicates_change_nothing(tmp_path):
    rides = [*ONE, ride("s", 101, "d0e0", "g0h0")]
    once, twice = (run_town(tmp_path, {"t": "a0b0"}, rides, {"link.duplicate": share}) for share in (0, 1))
    assert once.requests.equals(twice.requests)
    assert twice.summary["messages_duplicated"] == twice.summary["messages_sent"]


def test_the_bid_window_closes_without_a_silent_taxi(tmp_path):
    outage = {"faults.taxi_outages": [{"taxi": "near", "from_s": 99}], "protocol.bid_window_s": 2}
    result = run_town(tmp_path, {"near": "b0c0", "far": "a0b0"}, ONE, outage)
    (queue,) = bodies(result.records, "ranked")
    assert (queue["sent_s"], queue["silent"], rows(result)["r"].taxi_id) == (104, ["near"], "far")
    assert (result.summary["retries"], set(result.messages.fate)) == (1, {"delivered", "outage"})


def test_a_lost_confirmation_costs_a_wasted_trip_but_only_one_taxi_gets_the_rider(tmp_path):
    # The dispatch reaches `far` at 100.6. Its confirmation meets a gap, and then its radio is dead.
    settings = {"link.latency_ms": 100, "faults.taxi_outages": [{"taxi": "far", "from_s": 100.601}]}
    settings["faults.cloud_outages"] = [{"from_s": 100.65, "until_s": 100.75, "restart": False}]
    rides = [ride("r", 100, "f0g0", "h0i0", wait_limit_s=100)]
    taxis = {"far": "a0b0", "farther": "a1a0@0"}
    result = run_town(tmp_path, taxis, rides, settings | {"protocol.retries": 0})
    assert [body["sender"] for body in bodies(result.records, "booked")] == ["taxi:far", "taxi:farther"]
    assert [body["sender"] for body in bodies(result.records, "boarded")] == ["taxi:far"]
    assert (result.summary["delivered"], result.summary["wasted_pickups"]) == (1, 1)


def test_a_slow_answer_makes_the_bid_stale(tmp_path):
    quick, slow = (
        run_town(tmp_path, {"t": "a0b0"}, ONE, {"passengers.answer_s": s, "duration_s": 240})
        for s in (60, 61)
    )
    assert (rows(quick)["r"].promised_pickup_s, rows(quick)["r"].pickup_s) == (120, 180)
    assert {body["reason"] for body in bodies(slow.messages, "refuse")} == {"pickup_slipped"}
    assert slow.summary["refused_dispatches"] == 2


def test_overlapping_auctions_refuse_the_stale_bid_and_call_again(tmp_path):
    result = run_town(
        tmp_path, {"t": "a0b0"}, [*ONE, ride("s", 100, "d0e0", "g0h0")], {"link.latency_ms": 50}
    )
    assert [body["reason"] for body in bodies(result.messages, "refuse")] == ["plan_changed"]
    assert [body["cause"] for body in bodies(result.records, "filtered", "s")] == ["request", "refusals"]
    assert (rows(result)["s"].pickup_deadline_s, result.summary["carpool_rate"]) == (700, 1)


def test_a_passenger_who_cancels_frees_the_taxi(tmp_path):
    rides = [ride("r0", 0, "i2j2", "h2g2", wait_limit_s=100)]
    result = run_town(tmp_path, {"t": "a0b0"}, rides, {"passengers.cancel_rate": 1})
    (left,), (released,) = bodies(result.records, "left"), bodies(result.records, "released")
    assert (rows(result)["r0"].status, rows(result)["r0"].reason, released["sent_s"]) == (
        "abandoned",
        "cancelled",
        left["sent_s"],
    )
    assert (result.summary["called_off_pickups"], result.summary["wasted_pickups"]) == (1, 0)
    assert result.summary["serving_km"] == pytest.approx(left["sent_s"] / 100, abs=1e-4)
    assert result.summary["total_km"] - result.summary["serving_km"] < 0.011


@pytest.mark.parametrize("architecture", ["auction", "central", "peer"])
def test_a_breakdown_hands_riders_back_where_they_are(tmp_path, architecture):
    rides = [ride("aboard", 0, "a0b0", "i0j0"), ride("waiting", 1, "g0h0", "h0i0")]
    settings = {"architecture": architecture, "faults.breakdowns": [{"taxi": "t", "from_s": 30}]}
    result = run_town(tmp_path, {"t": "a0b0", "spare": "b2a2"}, rides, settings)
    aboard, waiting = rows(result).values()
    # It had driven 200 m, and pulls over a second later.
    assert [body["place"] for body in bodies(result.records, "alighted", "aboard")] == [
        ["c0d0", 6001],
        ["i0j0", 5000],
    ]
    assert (aboard.pickup_s, aboard.ridden_m, aboard.transfers, aboard.taxi_id) == (0, 800, 1, "spare")
    assert (waiting.status, waiting.transfers, waiting.pickup_deadline_s) == ("delivered", 0, 601)
    second_leg = bodies(result.records, "booked", "aboard")[1]["rider"]
    assert (second_leg["dropoff_by_us"], second_leg["max_ride_cm"]) == (720_000_000, 120_000 - 21_001)
    assert (result.summary["transfers"], result.taxis.riders.tolist()) == (1, [0, 2])


def test_a_repaired_taxi_bids_again(tmp_path):
    result = run_town(
        tmp_path, {"t": "a0b0"}, ONE, {"faults.breakdowns": [{"taxi": "t", "from_s": 0, "until_s": 200}]}
    )
    assert {body["reason"] for body in bodies(result.messages, "decline")} == {"out_of_service"}
    assert rows(result)["r"].assigned_s == 240


def test_a_restarted_cloud_rebuilds_its_picture(tmp_path):
    rides = [
        ride("assigned", 0, "j2i2", "a2a1"),
        ride("queued", 1, "a1a0", "a0b0"),
        ride("unheard", 20, "a0b0", "b0c0"),
    ]
    settings = {"policy": "solo", "faults.cloud_outages": [{"from_s": 10, "until_s": 60}]}
    result = run_town(tmp_path, {"t": "a0b0"}, rides, settings)
    assert [(body["request"], body["sent_s"]) for body in bodies(result.records, "adopted")] == [
        ("assigned", 60)
    ]
    assert [body["request"] for body in bodies(result.records, "booked")] == ["assigned", "queued", "unheard"]
    assert result.summary["delivered"] == 3


def test_phones_fall_back_to_the_taxis_in_range_during_an_outage(tmp_path):
    outage = {"faults.cloud_outages": [{"from_s": 50, "until_s": 500}]}
    waits, falls_back = (
        run_town(tmp_path, {"t": "a0b0"}, ONE, outage | {"peer.fallback": on}) for on in (False, True)
    )
    # Four tries, 4 s apart.
    assert (rows(falls_back)["r"].assigned_s, rows(waits)["r"].assigned_s) == (116, 600)
    assert (falls_back.summary["trips_seen_by_cloud"], waits.summary["trips_seen_by_cloud"]) == (0, 1)


def test_a_phone_reaches_only_the_taxis_in_range(tmp_path):
    result = run_town(
        tmp_path, {"in": "a0b0", "out": "h0i0"}, ONE, {"architecture": "peer", "peer.range_m": 300}
    )
    assert result.messages[result.messages.kind == "call"].receiver.tolist() == ["taxi:in"]
    assert "state" not in {key for key, value in bodies(result.messages, "confirm")[0].items() if value}
    assert [
        result.summary[key] for key in ("trips_seen_by_cloud", "mean_trips_seen_by_taxi", "cloud_work")
    ] == [0, 0.5, 0]


def test_a_dead_zone_hides_the_taxi_inside_it(tmp_path):
    zone = {"link.dead_zones": [{"x": 150, "y": 0, "radius_m": 30}]}
    # It takes `near` 3 s to drive out.
    result = run_town(tmp_path, {"near": "b0c0", "far": "a0b0"}, [ride("r", 0, "c0d0", "h0i0")], zone)
    assert set(result.trace(taxi="near", kind=["status", "call"], until_s=2).fate) == {"dead_zone"}
    assert rows(result)["r"].taxi_id == "far"


def test_who_sees_the_riders_places(tmp_path):
    taxis = {"t": "a0b0", "u": "a2b2"}
    seen = [
        [
            run_town(tmp_path, taxis, ONE, {"architecture": name}).summary[key]
            for key in ("trips_seen_by_cloud", "mean_trips_seen_by_taxi")
        ]
        for name in ("auction", "central")
    ]
    assert seen == [[1, 1], [1, 0.5]]


@pytest.mark.parametrize(("cores", "assigned_s"), [(1, [105, 110]), (2, [105, 105])])
def test_an_overloaded_cloud_makes_riders_wait(tmp_path, cores, assigned_s):
    """A request takes 125 steps: 100 for its round, 1 to filter, 15 + 6 + 2 to search, and 1 to rank."""
    rides = [ride("r", 100, "b0c0", "c0d0", wait_limit_s=40), ride("s", 100, "i2h2", "h2g2", wait_limit_s=40)]
    compute = {"cloud_steps_per_s": 25, "cloud_cores": cores, "message_steps": 0}
    result = run_town(
        tmp_path, {"t": "a0b0", "u": "j2i2"}, rides, {"architecture": "central", "compute": compute}
    )
    assert result.requests.assigned_s.tolist() == pytest.approx(assigned_s)
    assert result.summary["cloud_work"] == 250


def test_a_preset_speed_is_saved_as_its_number(tmp_path):
    """The taxi hears the call and searches, the phone hears the offer, and the taxi the dispatch."""
    result = run_town(tmp_path, {"t": "a0b0"}, ONE, {"compute.taxi_steps_per_s": "raspberry-pi-4"})
    assert rows(result)["r"].assigned_s == pytest.approx(100 + (25 + 23 + 25 + 25) / 390_000, abs=5e-6)
    assert "taxi_steps_per_s = 390000" in (result.folder / "scenario.toml").read_text()


def test_a_slow_taxi_bids_late_or_misses_the_window(tmp_path):
    settings = {"compute.message_steps": 0, "protocol.adaptive": False, "duration_s": 119}
    in_time, late = (
        run_town(tmp_path, {"t": "a0b0"}, ONE, settings | {"compute.taxi_steps_per_s": speed})
        for speed in (46, 5)
    )
    assert rows(in_time)["r"].assigned_s == 100.5
    assert (rows(late)["r"].status, rows(late)["r"].reason) == ("unmatched", "no_bid")


@pytest.mark.parametrize("outages", [[], [{"from_s": 10, "until_s": 15}]], ids=["steady", "restarted"])
def test_a_rider_whom_the_cloud_adopted_gets_new_limits_at_the_rematch(tmp_path, outages):
    # When `near` breaks down, `far` is 80 s away and 70 s are left. The rematch at 120 gives it 100 s.
    faults = {"faults.cloud_outages": outages, "faults.breakdowns": [{"taxi": "near", "from_s": 30}]}
    rides = [ride("r", 0, "i0j0", "j0j1", wait_limit_s=100)]
    rider = rows(run_town(tmp_path, {"near": "c0d0", "far": "a0b0"}, rides, faults))["r"]
    assert (rider.status, rider.taxi_id, rider.pickup_s) == ("delivered", "far", 200)


@pytest.mark.parametrize(("call_retries", "retries", "closes_s"), [(0, 3, 101), (3, 1, 104), (3, 0, 101)])
def test_a_call_is_repeated_as_often_as_is_set(tmp_path, call_retries, retries, closes_s):
    settings = {"protocol.call_retries": call_retries, "protocol.retries": retries}
    settings["faults.taxi_outages"] = [{"taxi": "near", "from_s": 99}]
    result = run_town(tmp_path, {"near": "b0c0", "far": "a0b0"}, ONE, settings)
    assert [queue["sent_s"] for queue in bodies(result.records, "ranked")] == [closes_s]
    assert result.summary["messages_request"] == 1


@pytest.mark.parametrize("architecture", ["auction", "central"])
def test_a_taxi_that_is_on_time_keeps_its_booking_however_old_its_report(tmp_path, architecture):
    # `holder` comes at 80. At the review of 30, a cloud that left it at its start would expect it at 110,
    # and would give the booking to `other`, which is free by then and 30 s away.
    settings = {"architecture": architecture, "policy": "solo", "dispatch.reauction": True}
    settings |= {"fleet.report_interval_s": 300, "fleet.dwell_s": 0}
    rides = [ride("first", 0, "d0e0", "f0g0"), ride("r", 0, "i0j0", "j0j1")]
    result = run_town(tmp_path, {"other": "d0e0", "holder": "a0b0"}, rides, settings)
    assert (rows(result)["r"].taxi_id, rows(result)["r"].pickup_s) == ("holder", 80)
    assert [each["pickup_us"] for each in bodies(result.records, "challenged")] == [80_000_000]


@pytest.mark.parametrize("idle", ["park", "rebalance"])
@pytest.mark.parametrize("world", ["graph", "sumo"])
@pytest.mark.parametrize("begins_inside", [False, True])
def test_an_idle_taxi_leaves_a_dead_zone(tmp_path, idle, world, begins_inside):
    settings = {"link.dead_zones": [{"x": 900, "y": 0, "radius_m": 120}], "fleet.idle": idle, "world": world}
    rides = [ride("into_it", 100, "c0d0", "i0j0"), ride("later", 500, "b1c1", "d1e1")]
    result = run_town(tmp_path, {"t": "i0j0" if begins_inside else "a0b0"}, rides, settings)
    assert list(result.requests.status) == ["delivered"] * 2
    assert rows(result)["later"].assigned_s == 500


def test_a_line_serves_messages_in_the_order_in_which_they_reach_it(tmp_path):
    # The taxi's own line is clogged with reports. They hold nobody else up at the cloud.
    settings = {"link.bandwidth_kbps": 1, "link.cloud_bandwidth_kbps": 1000, "fleet.report_interval_s": 1}
    rides = [ride(name, 20.5, "c0d0", "h0i0") for name in "rs"]
    messages = run_town(tmp_path, {"t": "a0b0"}, rides, settings | {"duration_s": 30}).messages
    first, second = messages[messages.kind == "request"].iloc[:2].itertuples()
    own_line_s, clouds_line_s = first.bytes * 8 / 1000, first.bytes * 8 / 1_000_000
    assert first.delivered_s == pytest.approx(20.5 + own_line_s + clouds_line_s)
    assert second.delivered_s == pytest.approx(20.5 + own_line_s + 2 * clouds_line_s)


@pytest.mark.parametrize(
    "slow", [{"link.latency_ms": 200, "link.jitter_ms": 1}, {"link.bandwidth_kbps": 5}], ids=str
)
def test_a_dispatch_that_is_slower_than_the_offers_is_waited_for(tmp_path, slow):
    """The clouds have timed only offers, whose answers come within the time allowed for comparing them."""
    settings = {
        "architecture": "central",
        "protocol.retries": 0,
        "operators.a.share": 0.5,
        "operators.b.share": 0.5,
    }
    run = run_town(tmp_path, {"t": "a0b0", "u": "a1b1"}, [ride("ann", 1, "b0c0", "c1d1")], settings | slow)
    assert rows(run)["ann"].status == "delivered" and (run.records.kind == "released").sum() <= 1
