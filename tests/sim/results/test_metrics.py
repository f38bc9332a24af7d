"""Every figure of summary.json, against a value that is worked out by hand or recounted from the trace."""

import json
import time
from importlib.metadata import version

import pytest

import sim
from broker.protocol.messages import MESSAGE_KINDS
from broker.protocol.records import Booked
from broker.protocol.values import RideLimits
from sim.results.ledger import Ledger
from tests.support.day import END_US, HERE, OF_THE_ACCOUNTS, THERE, Day, S, busy_day, figures
from tests.support.town import ride, run_town, town_map

# The delivered are ann, bob, cy, dee and eve, in this order.
OF_RIDERS = {
    "kept": 2,  # ann and eve
    "not_kept": 7,  # bob, cy, dee, gus, ida, lee and oz
    "not_judged": 12,
    "kept_rate": 2 / 9,
    "requests": 21,
    "delivered": 5,
    "riding": 1,
    "assigned": 2,
    "unmatched": 3,
    "abandoned": 4,
    "rejected": 6,
    "booked_ahead": 2,
    "not_yet_due": 1,
    "not_delivered": 16,
    "never_collected": 15,
    "never_assigned": 12,  # All but the delivered, fay, gus, hal and max.
    "served_direct_km": 1.0 + 0.6 + 0.8 + 0.4 + 1.2,
    "mean_direct_m": 800,
    "mean_wait_s": (20 + 40 + 210 + 110 + 50) / 5,
    "p95_wait_s": 110 + 0.8 * (210 - 110),  # At place 3.8 of 0 to 4.
    # The delivered; then lee, max, ned and oz; then fay, gus, hal, ida and kim.
    "mean_wait_all_s": (430 + 60 + 30 + 20 + 120 + 80 + 150 + 10 + 300 + 100) / 14,
    "mean_ride_s": (100 + 200 + 90 + 200 + 100) / 5,
    "mean_travel_s": (120 + 240 + 300 + 310 + 150) / 5,
    "mean_ride_m": (1000 + 1600 + 900 + 600 + 1200) / 5,
    "mean_decision_s": (1 + 2 + 3 + 4 + 5 + 6 + 7 + 142) / 8,  # Without dee, who booked ahead.
    "median_decision_s": 4.5,
    "p95_decision_s": 7 + 0.65 * (142 - 7),  # At place 6.65 of 0 to 7.
    "carpool_rate": 2 / 5,
    "join_rate": 1 / 5,
    "late_pickups": 1,  # dee
    "late_dropoffs": 1,  # dee
    "detour_breaches": 1,  # bob
    "overdue_at_end": 1,  # gus
    "breach_rate": 3 / 9,
    "median_promise_error_s": 25,  # Of 10, 5, 20, 90, 40 and fay's 30.
    "late_from_request": 5,  # cy, dee, oz, gus and ida; kim is just at the limit.
    "transfers": 1,
}
OF_THE_FLEET = {
    "simulated_s": 1000,
    "taxis": 4,
    "taxis_at_end": 3,
    "total_km": 4.0 + 2.1 + 0.6 + 1.3,
    "serving_km": 3.6 + 2.1 + 0.3 + 1.3,
    "carrying_km": 2.7 + 1.0 + 0 + 1.2,
    "shared_km": 0.7,  # ann and bob
    "empty_rate": 3.1 / 8,
    "idle_rate": 0.7 / 8,
    "service_rate": 5 / 4 * 3.6,
    "teleports": 4,
    "stuck_taxis": 1,  # Twice.
    "breakdowns": 1,
    "wasted_pickups": 3,
    "called_off_pickups": 2,
    "reassignments": 1,
}
# Of the run in `test_a_small_run_by_hand`.
OF_THE_RUN = {
    "format_version": 1,
    "taxibid_version": version("taxibid"),
    "scenario": "paper",
    "world": "graph",
    "architecture": "auction",
    "policy": "paper",
    "seed": 7,
    "complete": True,
    "simulated_s": 100,
    "rows_skipped": 1,
    # `deaf` is called twice for each of the two requests.
    "retries": 2,
    "refused_dispatches": 0,
    "inserted_searches": 1,
    # Each round filters 4 taxis and 3 neighbours, in 3 steps. It ranks 3 answers for ann, and 2 for bob.
    "cloud_work": 2 * 100 + (3 + 3) + (3 + 2),
    "busiest_cloud_work": 2 * 100 + (3 + 3) + (3 + 2),
    # An empty taxi's search takes 15 + 8 steps. With ann aboard there are 12 distances, and 5 stops are
    # tried: those of test_steps.py, but none after her drop-off, which is too late for bob.
    # `one` also checks plans of two and three stops, and lays out five routes with 14 turns in all.
    "taxi_work": 23 + 23 + 32 + 254 + 259 + 64,
    "busiest_work": 23 + 32 + 254 + 259 + 64,
    "busiest_taxi_work": 23 + 32 + 254 + 259 + 64,
    # test_steps.py charges a phone.
    "phone_work": 0,
    "trips_seen_by_cloud": 2,
    "most_trips_seen_by_cloud": 2,
    "mean_trips_seen_by_taxi": (2 + 1 + 0 + 0) / 4,
    "most_trips_seen_by_taxi": 2,
    # tests/broker/hosts/test_hosts.py counts those of a host that misbehaves.
    "refused_frames": 0,
    "refused_commands": 0,
}
OF_THE_AIR = {
    "beacons_sent": 2 * 5,
    "beacons_heard": 1,
    "beacons_missed": 1,
    "radio_transmissions": 2 * 5 + 4,
}
MEASURED = {"cloud_cpu_s", "taxi_cpu_s", "world_s", "wall_s"}


def test_the_figures_of_a_day():
    assert figures(busy_day()) == pytest.approx(OF_RIDERS | OF_THE_FLEET | dict.fromkeys(OF_THE_ACCOUNTS))


def test_a_mean_or_a_share_of_nothing_is_none():
    for key, value in figures(Ledger([]), 0).items():
        is_mean = key.startswith(("mean", "median", "p95")) or key.endswith("rate")
        assert value == (None if is_mean or key in OF_THE_ACCOUNTS else 0), key


def breaches(pickup_s=None, dropoff_s=None, ridden_m=0, end_s=1000):
    """Of one rider whose pickup is due by 100 s and drop-off by 300 s."""
    day = Day("t")
    day.ask(0, "r", 1000)
    day.book(0, "r", "t", 0, limits_from=0)
    if pickup_s is not None:
        day.board(pickup_s, "r", "t", 0)
    if dropoff_s is not None:
        day.alight(dropoff_s, "r", "t", ridden_m)
    found = figures(day.ledger, end_s * S)
    kinds = "late_pickups", "late_dropoffs", "detour_breaches", "overdue_at_end"
    assert found["breach_rate"] == any(found[kind] for kind in kinds)
    assert found["median_promise_error_s"] is None
    return [kind for kind in kinds if found[kind]]


def test_each_limit_is_broken_only_beyond_it_and_a_rider_counts_once():
    assert breaches(100, 300, 1500) == breaches(end_s=100) == breaches(50, end_s=300) == []
    assert breaches(101, 300) == ["late_pickups"]
    assert breaches(100, 301) == ["late_dropoffs"]
    assert breaches(100, 300, 1501) == ["detour_breaches"]
    assert breaches(end_s=101) == breaches(50, end_s=301) == ["overdue_at_end"]
    assert breaches(101, 301, 1501) == ["late_pickups", "late_dropoffs", "detour_breaches"]


def test_a_stop_that_is_not_made_is_not_late_even_if_it_was_due_at_0():
    day = Day("t")
    day.ask(0, "r", 1000)
    day.note(0, Booked("r", RideLimits("r", HERE, THERE, 1, 0, 0, 1000), 0, 0), "t")
    assert figures(day.ledger, 0)["breach_rate"] == 0


def test_a_wait_counts_from_the_moment_that_it_begins():
    day = Day([])
    day.ask(0, "r", 1000, earliest=50)
    before, then = (figures(day.ledger, end_s * S) for end_s in (49, 50))
    assert (before["not_yet_due"], before["mean_wait_all_s"]) == (1, None)
    assert (then["not_yet_due"], then["mean_wait_all_s"]) == (0, 0)


def small_run(folder):
    """`deaf` hears nothing, `small` has one seat, and `far` is out of reach."""
    taxis = {"one": "a0b0", "small": ("b0a0", 1), "deaf": "a0b0", "far": "i2j2"}
    rides = [
        ride("ann", 1, "b0c0", "i0j0"),
        ride("bob", 25, "d0e0", "e0f0", seats=2),
        ride("lost", 30, "no-such-edge", "e0f0"),
    ]
    settings = {
        **{"seed": 7, "duration_s": 100, "passengers.wait_limit_s": 60, "fleet.exact_stops": 2},
        "compute.message_steps": 0,
        "faults.taxi_outages": [{"taxi": "deaf", "from_s": 0.5}],
    }
    return run_town(folder, taxis, rides, settings)


@pytest.mark.filterwarnings("ignore:.*skipped")
def test_a_small_run_by_hand(tmp_path):
    began_cpu_s, began_s = time.process_time(), time.perf_counter()
    summary = small_run(tmp_path).summary
    cpu_s, wall_s = time.process_time() - began_cpu_s, time.perf_counter() - began_s
    assert {key: summary[key] for key in OF_THE_RUN} == OF_THE_RUN
    assert summary["map"] == town_map().name
    # The four measured figures are parts of what the run took as a whole.
    assert 0 < summary["cloud_cpu_s"] < summary["cloud_cpu_s"] + summary["taxi_cpu_s"] < cpu_s
    assert 0 <= summary["world_s"] < summary["wall_s"] < wall_s


def recounted_traffic(result):
    """From the rows of the trace."""
    rows, delivered = result.messages, result.summary["delivered"]
    sent = rows[rows.fate != "duplicate"]
    return {
        "messages_sent": len(sent),
        "messages_duplicated": len(rows) - len(sent),
        "messages_delivered": rows.fate.isin(["delivered", "duplicate"]).sum(),
        "messages_lost": rows.fate.isin(["lost", "outage"]).sum(),
        "messages_in_flight": (rows.fate == "in_flight").sum(),
        "bytes_sent": sent.bytes.sum(),
        "messages_per_ride": len(sent) / delivered,
        "bytes_per_ride": sent.bytes.sum() / delivered,
        **{f"messages_{kind}": (sent.kind == kind).sum() for kind in MESSAGE_KINDS},
        **{f"bytes_{kind}": sent.bytes[sent.kind == kind].sum() for kind in MESSAGE_KINDS},
    }


def test_the_traffic_is_what_the_trace_holds(tmp_path):
    rides = [
        ride("ann", 1, "b0c0", "c0d0"),
        ride("bob", 2, "b1c1", "c1d1"),
        ride("cy", 99.99, "b0c0", "c0d0"),
    ]
    link = {"link.loss": 0.1, "link.duplicate": 0.2, "link.latency_ms": 20}
    outage = {"faults.taxi_outages": [{"taxi": "t2", "from_s": 70, "until_s": 90}]}
    result = run_town(tmp_path, {"t1": "a0b0", "t2": "a1b1"}, rides, link | outage | {"duration_s": 100})
    expected = recounted_traffic(result)
    assert all(list(expected.values())[:8]) and result.summary["delivered"] == 2
    assert {key: result.summary[key] for key in expected} == expected


def test_the_airtime_of_one_ride_by_direct_radio(tmp_path):
    """Of three taxis in range, one is behind a split while the phone listens, and one has a dead radio."""
    settings = {
        "architecture": "peer",
        "duration_s": 10,
        "fleet.idle": "park",
        "peer.range_m": 5000,
        "peer.beacon_interval_s": 2,
        "faults.taxi_outages": [{"taxi": "dead", "from_s": 0}],
        "faults.splits": [{"x": 5000, "y": 0, "radius_m": 4400, "from_s": 0}],
    }
    taxis = {"near": "a0b0", "apart": "i0j0", "dead": "a1b1"}
    result = run_town(tmp_path, taxis, [ride("ann", 1, "b0c0", "c0d0")], settings)
    assert list(result.messages.kind) == ["call", "bid", "dispatch", "confirm"]
    expected = OF_THE_AIR | {"radio_bytes": 2 * 5 * 190 + result.messages.bytes.sum()}
    assert {key: result.summary[key] for key in expected} == expected


def test_a_dispatch_is_refused_when_the_bid_has_gone_stale(tmp_path):
    """The only taxi bids for both at once, and its one seat goes to the first."""
    rides = [ride(request, 1, "b0c0", "i0j0", wait_limit_s=30) for request in ("ann", "bob")]
    result = run_town(tmp_path, {"t1": ("a0b0", 1)}, rides, {"link.latency_ms": 20, "duration_s": 20})
    assert result.summary["refused_dispatches"] == 1


def test_the_cloud_sees_a_trip_that_it_adopts_and_none_that_it_never_hears_of(tmp_path):
    def seen(**outage):
        settings = {
            "faults.cloud_outages": [{"from_s": 0} | outage],
            "peer.fallback": True,
            "duration_s": 200,
        }
        rides = [ride(request, 1, "b0c0", "j2i2") for request in ("ann", "bob")]
        result = run_town(tmp_path, {"t1": "a0b0"}, rides, settings)
        assert result.summary["delivered"] == 2
        return result.summary["trips_seen_by_cloud"]

    assert (seen(), seen(until_s=80)) == (0, 2)


def test_a_period_has_the_riders_whose_wait_begins_in_it():
    periods = [{"name": "a", "from_s": 10, "until_s": 21}, {"name": "none", "from_s": 21, "until_s": 22}]
    found = figures(busy_day(), END_US, {"periods": periods})
    assert {key: value for key, value in found.items() if "_in_" in key} == {
        "requests_in_a": 2,  # ann and bob. dee asks at 5 s, for 500 s.
        "kept_rate_in_a": 1 / 2,
        "mean_wait_all_s_in_a": (20 + 40) / 2,
        "requests_in_none": 0,
        "kept_rate_in_none": None,
        "mean_wait_all_s_in_none": None,
    }


def test_with_no_taxis_no_taxi_is_busiest(tmp_path):
    summary = run_town(tmp_path, {}, [ride("ann", 1, "b0c0", "c0d0")], {"duration_s": 2}).summary
    assert [summary[key] for key in ("busiest_taxi_work", "most_trips_seen_by_taxi")] == [0, 0]
    assert summary["mean_trips_seen_by_taxi"] is summary["messages_per_ride"] is summary["kept_rate"] is None


def test_every_figure_of_a_run_is_worked_out_above(tmp_path):
    """A new key of summary.json needs its value in one of this module's tables."""
    result = run_town(tmp_path, {"t1": "a0b0"}, [ride("ann", 1, "b0c0", "c0d0")], {"duration_s": 40})
    written = json.loads((result.folder / "summary.json").read_text())
    worked_out = {*OF_RIDERS, *OF_THE_FLEET, *OF_THE_RUN, "map", *recounted_traffic(result), *MEASURED}
    assert set(written) == worked_out | {*OF_THE_AIR, "radio_bytes", *OF_THE_ACCOUNTS}
    assert {written[key] for key in OF_THE_ACCOUNTS} == {None}
    assert written == sim.load(result.folder).summary == result.summary
