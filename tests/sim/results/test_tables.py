"""requests.csv and taxis.csv of a day that is written by hand."""

import pandas as pd

from broker.protocol.records import Held, Incident
from sim.metrics.tables import requests_table, taxis_table
from tests.support.day import AT_END, Day, S, busy_day

RIDERS = ["ann", "cy", "dee", "fay", "lee", "x0"]
_ = None
COLUMNS = {
    "request_id": RIDERS,
    "status": ["delivered", "delivered", "delivered", "riding", "abandoned", "rejected"],
    "reason": ["", "", "", "aboard_at_end", "out_of_patience", "unreachable_origin"],
    "seats": [2, 1, 1, 1, 1, 1],
    "origin_edge": ["here"] * 6,
    "destination_edge": ["there"] * 6,
    "request_s": [10, 100, 5, 900, 300, 50],
    "promised_pickup_s": [40, 290, 520, 950, _, _],
    "pickup_deadline_s": [110, 340, 600, 1000, _, _],
    "dropoff_deadline_s": [310, 540, 800, 1200, _, _],
    "pickup_s": [30, 310, 610, 980, _, _],
    "dropoff_s": [130, 400, 810, _, _, _],
    "taxi_id": ["a", "b", "a", "a", "", ""],
    "direct_m": [1000, 800, 400, 700, 500, _],
    "ridden_m": [1000, 900, 600, 300, _, _],
    "shared": [True, False, False, False, False, False],
    "overrides": [0, 2, 0, 0, 0, 0],
    "transfers": [0, 0, 1, 0, 0, 0],
    "assigned_s": [11, 242, 450, 904, _, _],
    "max_ride_m": [1500, 1500, 1500, 1500, _, _],
    "joined": [False] * 6,
    "origin_pos": [2.5] * 6,
    "destination_pos": [75.25] * 6,
    "earliest_pickup_s": [_, _, 500, _, _, _],
    "wait_s": [20, 210, 110, 80, _, _],
    "group": ["early", "", "", "", "", ""],
    "original_pickup_deadline_s": [110, 200, 600, 1000, 400, 150],
    "original_dropoff_deadline_s": [310, 400, 800, 1200, _, _],
    "original_max_ride_m": [1500, 1500, 1500, 1500, _, _],
    "left_s": [_, _, _, _, 360, 51],
    "kept": [True, False, False, _, False, _],
    "shared_m": [700, 0, 0, 0, _, _],
    # tests/sim/operations has these with their features on.
    "quoted_fare": [_] * 6,
    "fare": [_] * 6,
    "walked_m": [0] * 6,
    "walk_home_s": [0] * 6,
    "operator": [""] * 6,
    **{name: [_] * 6 for name in ("true_cost", "asked", "payment")},
}


def test_every_column_of_requests():
    table = requests_table(busy_day(), AT_END)
    chosen = table.set_index("request_id").loc[RIDERS].reset_index()
    pd.testing.assert_frame_equal(chosen, pd.DataFrame(COLUMNS).astype(table.dtypes))
    assert list(table.request_id[table.joined]) == ["bob", "hal"]
    assert " ".join(table.request_id[~table.kept]) == "bob cy dee lee oz gus ida"


def test_every_column_of_taxis():
    assert taxis_table(busy_day(), AT_END).dropna(axis=1).to_dict("list") == {
        "taxi_id": ["a", "b", "c", "d"],
        "total_km": [4.0, 2.1, 0.6, 1.3],
        "serving_km": [3.6, 2.1, 0.3, 1.3],
        "carrying_km": [2.7, 1.0, 0, 1.2],
        "riders": [3, 1, 0, 1],
        **{name: [""] * 4 for name in ("operator", "group", "strategy")},
        "on_duty_s": [1000] * 4,
    }


def test_an_open_request_has_its_latest_reason_and_taxi():
    day = Day("abc")

    def state():
        ride = day.ledger.rides["r"]
        assert day.ledger.open_requests == (ride.status != "delivered")
        return ride.status, ride.reason, ride.taxi

    day.ask(0, "r", 1000)
    assert state() == ("unmatched", "no_answer_yet", None)
    day.note(0, Held("r", "awaiting_batch", 10 * S))
    assert state() == ("unmatched", "awaiting_batch", None)
    for taxi in "abc":  # After lost messages, several may hold the booking.
        day.book(10, "r", taxi, 0, limits_from=0)
        assert state() == ("assigned", "taxi_on_its_way", taxi)
    day.release(11, "r", "c", 0, "cancelled")
    assert state() == ("assigned", "taxi_on_its_way", "b")
    day.release(12, "r", "b", 0, "cancelled")
    day.release(13, "r", "a", 0, "nobody_there")
    assert state() == ("unmatched", "nobody_there", None)
    for transfers, taxi in enumerate("ab", 1):
        day.book(20, "r", taxi, 0, limits_from=0)
        day.board(30, "r", taxi, 0)
        assert state() == ("riding", "aboard_at_end", taxi)
        day.alight(40, "r", taxi, 100, delivered=False)
        assert (*state(), day.ledger.rides["r"].transfers) == ("unmatched", "breakdown", None, transfers)
    day.book(50, "r", "c", 0, limits_from=0)
    day.board(60, "r", "c", 0)
    day.alight(70, "r", "c", 100)
    assert state() == ("delivered", "", "c")


def test_a_rider_who_had_company_before_a_breakdown_has_shared():
    day = Day("ab")
    for request in ("r", "other"):
        day.ask(0, request, 1000)
        day.book(0, request, "a", 0, limits_from=0)
        day.board(10, request, "a", 0)
    day.alight(20, "r", "a", 100, delivered=False)
    day.book(20, "r", "b", 0, limits_from=0)
    day.board(30, "r", "b", 0)
    assert list(requests_table(day.ledger, AT_END).shared) == [True, True]


def test_the_ids_are_text():
    assert list(taxis_table(busy_day(), AT_END).select_dtypes(exclude="number")) == [
        "taxi_id",
        "operator",
        "group",
        "strategy",
    ]


def test_the_ledger_notes_when_each_taxi_was_first_stuck():
    day = Day("ab")
    for at_s, what, taxi in ((1, "teleport", "b"), (5, "stuck", "a"), (9, "stuck", "a")):
        day.note(at_s, Incident(what), taxi)
    assert day.ledger.first_stuck_us == {"a": 5 * S}
