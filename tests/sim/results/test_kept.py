"""Who is kept, who is not, and who is left out."""

import pandas as pd
import pytest

import sim
from broker.protocol.records import Alighted, Asked, Boarded, Booked, Finished, Left
from broker.protocol.values import Place, RideLimits, TripRequest
from sim.results.ledger import Ledger
from sim.results.verdict import was_kept
from tests.support.town import ride, run_town

S = 1_000_000
HERE, THERE = Place("here", 0), Place("there", 0)


def booked(from_s=10):
    """With the limits as counted from `from_s`: 100 s to the pickup, 300 s to the drop-off, and 1,500 cm."""
    return from_s, Booked(
        "r", RideLimits("r", HERE, THERE, 1, (from_s + 100) * S, (from_s + 300) * S, 1500), 0, 0
    )


def boards(at_s, odometer_cm=0):
    return at_s, Boarded("r", HERE, odometer_cm)


def alights(at_s, odometer_cm=1000, delivered=True):
    return at_s, Alighted("r", THERE, odometer_cm, delivered)


def leaves(at_s, reason, status="abandoned"):
    return at_s, Left("r", status, reason)


def ends(at_s, odometer_cm=0):
    return at_s, Finished(odometer_cm)


SET_DOWN = [booked(), boards(50), alights(60, 600, delivered=False)]
# The rider asks at 10 s, so the pickup is due by 110 s and the drop-off by 310 s.
STORIES = {
    "on every limit exactly": (True, [booked(), boards(110), alights(310, 1500), ends(900, 5000)]),
    "collected late": (False, [booked(), boards(111), alights(200)]),
    "delivered late": (False, [booked(), boards(50), alights(311)]),
    "driven too far": (False, [booked(), boards(50), alights(200, 1501)]),
    "rematched in time": (True, [booked(60), boards(110), alights(310)]),
    "collected within a rematch's limit only": (False, [booked(60), boards(111), alights(200)]),
    "delivered within a rematch's limit only": (False, [booked(60), boards(100), alights(311)]),
    "rejected at once": (None, [leaves(10, "same_place", "rejected"), ends(900)]),
    "rejected on the way": (False, [*SET_DOWN, leaves(61, "limits_too_tight", "rejected")]),
    "gave up within the limit": (False, [leaves(20, "out_of_patience")]),
    "lost by SUMO": (False, [*SET_DOWN, leaves(60, "lost_by_sumo")]),
    "cancelled within the limit": (None, [booked(), leaves(110, "cancelled"), ends(900)]),
    "cancelled past the limit": (False, [leaves(111, "cancelled")]),
    "waiting within the limit": (None, [ends(110)]),
    "waiting past the limit": (False, [ends(111)]),
    "waiting within a rematch's limit only": (False, [booked(60), ends(111)]),
    "riding within every limit": (None, [booked(), boards(50), ends(310, 1500)]),
    "riding after a late pickup": (False, [booked(60), boards(111), ends(120)]),
    "riding past the drop-off limit": (False, [booked(60), boards(100), ends(311)]),
    "riding past the distance limit": (False, [booked(), boards(50), ends(100, 1501)]),
    "waiting for a second taxi": (None, [*SET_DOWN, ends(310, 600)]),
    "waiting too long for a second taxi": (False, [*SET_DOWN, ends(311, 600)]),
    "transferred in time": (True, [*SET_DOWN, booked(120), boards(200, 700), alights(310, 1600)]),
    "transferred too late": (False, [*SET_DOWN, booked(120), boards(200, 700), alights(311, 1600)]),
    "transferred, too far in all": (False, [*SET_DOWN, booked(120), boards(200, 700), alights(300, 1601)]),
}


def verdict(events, travel_limit_us=None, earliest_us=0, recorded=()):
    ledger = Ledger(["t"])
    wish = TripRequest(HERE, THERE, 1, 10 * S, 100 * S, travel_limit_us, 0.5, earliest_us=earliest_us)
    ledger.witness(10 * S, "passenger:r", Asked("r", wish, 1000, "", *recorded))
    for at_s, record in events:
        ledger.witness(at_s * S, "taxi:t", record)
    return was_kept(ledger.rides["r"], at_s * S)


@pytest.mark.parametrize("story", STORIES)
def test_a_rider_is_judged_by_the_limits_of_first_asking(story):
    expected, events = STORIES[story]
    assert verdict(events) is expected
    assert verdict(events, recorded=(310 * S, 1500)) is expected


def test_the_recorded_limits_hold_though_a_rematch_in_slower_traffic_allows_more():
    for at_s, ridden_cm, kept in ((250, 1200, True), (251, 1200, False), (250, 1201, False)):
        events = [booked(60), boards(100), alights(at_s, ridden_cm)]
        assert verdict(events, recorded=(250 * S, 1200)) is kept


def test_a_travel_limit_binds_even_before_the_waiting_limit():
    assert verdict([ends(60)], travel_limit_us=50 * S) is None
    assert verdict([ends(61)], travel_limit_us=50 * S) is False


def test_a_booking_is_judged_from_its_earliest_pickup():
    assert verdict([ends(400)], earliest_us=500 * S) is None
    assert verdict([booked(500), boards(600), alights(800)], earliest_us=500 * S) is True
    assert verdict([booked(500), boards(601), alights(800)], earliest_us=500 * S) is False
    assert [verdict([ends(at_s)], 50 * S, 500 * S) for at_s in (550, 551)] == [None, False]


@pytest.mark.parametrize("architecture", ["auction", "central", "peer"])
def test_a_rider_served_by_a_rematch_breaks_no_promise_and_is_not_kept(tmp_path, architecture):
    rides = [ride("ann", 0, "b0c0", "i0j0"), ride("bob", 10, "i0j0", "j0j1")]
    settings = {"policy": "solo", "passengers.wait_limit_s": 60, "architecture": architecture}
    result = run_town(tmp_path, {"t1": "a0b0"}, rides, settings)
    assert list(result.requests.status) == ["delivered"] * 2 and result.summary["breach_rate"] == 0
    assert list(result.requests.kept) == [True, False] and result.summary["kept_rate"] == 1 / 2
    # bob may ride 150 m, which takes 15 s.
    deadlines = result.requests[["original_pickup_deadline_s", "original_dropoff_deadline_s"]]
    assert list(deadlines.iloc[1]) == [70, 85] and result.requests.original_max_ride_m[1] == 150


def recount(rows, end_s):
    """From the columns alone."""
    ended_s = rows.dropoff_s.fillna(rows.left_s).fillna(end_s)
    failed = (
        (rows.pickup_s.fillna(ended_s) > rows.original_pickup_deadline_s)
        | (ended_s > rows.original_dropoff_deadline_s)
        | (rows.ridden_m > rows.original_max_ride_m)
        | ((rows.status == "abandoned") & (rows.reason != "cancelled"))
    ) & (rows.status != "rejected")
    pairs = zip(failed, rows.status == "delivered", strict=True)
    return [False if fails else True if delivered else None for fails, delivered in pairs]


@pytest.mark.parametrize(
    "settings",
    [
        {"world": "graph", "policy": "best", "passengers.cancel_rate": 0.2, "demand.booked_share": 0.2},
        {
            "world": "graph",
            "passengers.patience_s": 250,
            "faults.breakdowns": [{"taxi": "t1", "from_s": 200}],
        },
        {"policy": "sumo:greedy"},
    ],
    ids=["cancelling", "giving up", "sumo"],
)
def test_requests_csv_allows_a_recount(settings):
    crowded = {"fleet.size": 4, "demand.count": 40, "passengers.wait_limit_s": 150, "drain": False}
    result = sim.run("tiny", overrides=crowded | settings)
    rows = pd.read_csv(result.folder / "requests.csv")
    verdicts = recount(rows, result.summary["simulated_s"])
    assert set(verdicts) == {True, False, None}
    assert [None if pd.isna(kept) else kept for kept in rows.kept] == verdicts
    kept, not_kept = verdicts.count(True), verdicts.count(False)
    assert [result.summary[key] for key in ("kept", "not_kept")] == [kept, not_kept]
    assert result.summary["kept_rate"] == kept / (kept + not_kept)
