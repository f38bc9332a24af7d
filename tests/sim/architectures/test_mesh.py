import pytest

from tests.support.town import bodies, ride, rows, run_town

MESH = {"architecture": "mesh", "peer.range_m": 250, "mesh.carry_s": 0, "duration_s": 400}
# The relays have one seat, and ann's party needs two.
CHAIN = {"r1": ("c0b0", 1), "r2": ("e0d0", 1), "van": "g0f0"}
ANN = ride("ann", 1, "a0b0", "c1d1", seats=2)


@pytest.mark.parametrize(("hops", "status"), [(2, "unmatched"), (3, "delivered")])
def test_a_call_is_relayed_for_so_many_hops(tmp_path, hops, status):
    run = run_town(tmp_path, CHAIN, [ANN], MESH | {"mesh.hops": hops})
    assert rows(run)["ann"].status == status
    assert f"Of 3 taxis, {hops} heard the call, the farthest after {hops} hops." in run.explain("ann")
    assert ("did not hear the call" in run.explain("ann", "van")) == (hops == 2)


def test_only_the_best_bids_are_passed_back(tmp_path):
    taxis = {"r1": ("c0b0", 1), "first": "e0d0@70", "second": "e0d0", "third": "d1e1"}
    run = run_town(tmp_path, taxis, [ANN], MESH | {"mesh.bids": 2})
    (ranked,) = bodies(run.records, "ranked")
    assert [bid["taxi"] for bid in ranked["bids"]] == ["first", "second"]
    assert "but that did not reach the auctioneer" in run.explain("ann", "third")


def test_word_of_a_passenger_is_carried_to_an_idle_taxi_out_of_reach(tmp_path):
    """`courier` hears ann as it drives bob past her, and later passes `van`."""
    rides = [ride("bob", 0, "a0b0", "i0j0"), ride("ann", 1, "b1a1", "c1d1", seats=2)]
    taxis = {"courier": ("a0b0@10", 1), "van": "j1i1"}
    for carry_s, status in ((0, "unmatched"), (400, "delivered")):
        run = run_town(tmp_path, taxis, rides, MESH | {"mesh.carry_s": carry_s, "duration_s": 600})
        assert rows(run)["ann"].status == status


def trade(tmp_path, **more):
    """`near` is behind a split when ann asks, and so loses her to `far`."""
    settings = {
        "peer.range_m": 2000,
        "policy": "best",
        "fleet.planning_speed_kmh": 9,
        "faults.splits": [{"x": 50, "y": 100, "radius_m": 20, "from_s": 0, "until_s": 30}],
    }
    rides = [ride("ann", 1, "b1c1", "c1d1")]
    return run_town(
        tmp_path, {"far": "j1i1", "near": "a1b1"}, rides, MESH | {"mesh.trades": True} | settings | more
    )


def test_taxis_trade_a_booking_when_the_network_joins(tmp_path):
    run = trade(tmp_path)
    assert [(each["sender"], round(each["sent_s"])) for each in bodies(run.records, "booked")][1] == (
        "taxi:near",
        60,
    )
    assert (rows(run)["ann"].taxi_id, run.summary["reassignments"], run.summary["wasted_pickups"]) == (
        "near",
        1,
        0,
    )
    assert rows(trade(tmp_path, **{"mesh.trades": False}))["ann"].taxi_id == "far"


def test_a_trade_needs_the_passengers_consent(tmp_path):
    run = trade(tmp_path, **{"passengers.choice": lambda offer, passenger: passenger.held is None})
    assert (rows(run)["ann"].taxi_id, rows(run)["ann"].overrides) == ("far", 1)


def test_idle_taxis_move_toward_the_requests_that_they_have_heard(tmp_path):
    rides = [ride(f"r{n}", 1 + n, "a0b0", "a1a2", wait_limit_s=20) for n in range(4)]
    settings = MESH | {"peer.range_m": 2000, "passengers.patience_s": 1, "dispatch.rebalance_gain_s": 10}
    run = run_town(tmp_path, {"t": "h0g0"}, rides, settings | {"fleet.idle": "rebalance"})
    assert bodies(run.records, "routed")[-1]["route"][-1] == "a0b0" and run.summary["cloud_work"] == 0


def test_phones_back_off_when_many_must_call_again(tmp_path):
    """The one taxi has one seat and a long ride. Each phone would call 60 times in these 600 s."""
    rides = [ride("first", 0, "a0b0", "j2i2"), *(ride(f"r{n}", 20 + n, "a1b1", "c1d1") for n in range(12))]
    settings = {"peer.range_m": 2000, "fleet.planning_speed_kmh": 4, "duration_s": 600, "drain": False}
    run = run_town(tmp_path, {"t": ("a0b0", 1)}, rides, MESH | settings)
    assert len(bodies(run.records, "filtered")) < 12 * 60 / 2
    assert "1 asked the phone to call less often: t" in run.explain("r5")
    drained = run_town(tmp_path, {"t": ("a0b0", 1)}, rides, MESH | {"peer.range_m": 2000, "drain": True})
    assert drained.summary["messages_crowded"] and drained.summary["delivered"] == 13


@pytest.mark.parametrize("slow", [{"link.bandwidth_kbps": 2}, {"compute.taxi_steps_per_s": 40}], ids=str)
def test_a_phone_waits_for_bids_that_a_slow_line_or_computer_delays(tmp_path, slow):
    taxis = {"near": "c0b0", "far": "e0d0"}
    run = run_town(tmp_path, taxis, [ANN], MESH | slow | {"peer.range_m": 2000, "drain": False})
    first, *_ = bodies(run.records, "ranked")
    assert first["bids"] and rows(run)["ann"].status == "delivered"


def test_a_relay_waits_longer_for_the_receipts_of_a_slow_neighbour(tmp_path):
    """Each message takes its receiver 0.6 s, and the first time-out is 0.05 s."""
    rides = [ride(f"r{n}", 1 + 60 * n, "a0b0", "c1d1") for n in range(4)]
    settings = MESH | {"peer.range_m": 2000, "compute.taxi_steps_per_s": 42, "drain": False}
    adapting, fixed = (
        run_town(tmp_path, {"t": "c0b0"}, rides, settings | more).summary
        for more in ({}, {"mesh.hop_timeout_s": 0.05})
    )
    assert adapting["retries"] < fixed["retries"] / 2 and adapting["delivered"] == 4
