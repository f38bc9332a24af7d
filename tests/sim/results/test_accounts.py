"""The figures of money, energy and walking, on the day that is written by hand."""

import pytest

from broker.protocol import records
from broker.protocol.values import MeetingPoint
from sim.features.market.feature import Market
from sim.metrics.tables import requests_table, taxis_table
from tests.support.day import AT_END, END_US, HERE, OF_THE_ACCOUNTS, THERE, Day, M, S, busy_day, figures

ALL_ON = {"fares.base": 1, "costs.per_taxi_hour": 9, "passengers.walk_m": 200, "battery.capacity_kwh": 10}
OF_THE_MARKET = {metric.key for metric in Market.metrics}


def accounts(ledger, settings=ALL_ON):
    found = figures(ledger, END_US, settings)
    return {key: found[key] for key in OF_THE_ACCOUNTS if key not in OF_THE_MARKET}


def operated_day():
    day = Day("")
    day.ledger = busy_day()
    day.note(11, records.Quoted("ann", "a", 8.0, 6.0))  # She has company.
    day.note(240, records.Quoted("cy", "a", 5.55, 4.0))
    day.note(242, records.Quoted("cy", "b", 7.0, 5.0))  # A fare never rises.
    day.note(904, records.Quoted("fay", "a", 3.0, 2.0))  # Still riding, so she has not paid.
    day.note(
        11, records.Walked("ann", MeetingPoint(HERE, 30 * M, 20 * S), MeetingPoint(THERE, 70 * M, 50 * S), 0)
    )
    day.note(100, records.Plugged("s", 0, 130 * S, 400 * S, 1000), "c")
    day.note(990, records.Plugged("s", 0, 1200 * S, 1500 * S, 1000), "c")  # Still in the queue.
    day.note(1000, records.Metered((5000, 600, 0, 4400, 4400), False, None), "a")
    day.note(1000, records.Metered((900, 150, 1000, 1750, 800), True, None), "c")
    return day


def test_every_figure():
    assert accounts(operated_day().ledger) == pytest.approx(
        {
            **{"revenue": 11.55, "mean_fare": 5.775, "operating_cost": 0.42 * 8 + 9 * 4 / 3.6, "co2_kg": 0},
            **{"mean_walked_m": 100 / 5, "used_kwh": 0.75, "charged_kwh": 1, "station_visits": 2},
            **{"mean_plug_wait_s": (30 + 10) / 2, "stranded_taxis": 1},
        }
    )


def test_their_columns():
    ledger = operated_day().ledger
    rows = requests_table(ledger, AT_END).set_index("request_id")
    assert rows.loc["ann", ["quoted_fare", "fare", "walked_m", "walk_home_s"]].tolist() == [8, 6, 100, 50]
    assert taxis_table(ledger, AT_END).set_index("taxi_id").loc["c"].filter(like="kwh").tolist() == [
        0.9,
        0.15,
        1,
        1.75,
        0.8,
    ]


def test_the_walk_from_the_drop_off_counts_in_the_travel_time():
    """ann walks for 50 s, and is one of five who are delivered. fay is still aboard."""
    day = operated_day()
    day.note(904, records.Walked("fay", MeetingPoint(HERE, 0, 0), MeetingPoint(THERE, 70 * M, 50 * S), 0))
    walking, riding = (figures(each)["mean_travel_s"] for each in (day.ledger, busy_day()))
    assert walking - riding == pytest.approx(50 / 5)
    assert day.ledger.rides["fay"].home_us(END_US) == END_US


def test_the_distance_in_company_adds_up_over_a_ride():
    day = Day("a")
    for request in ("ann", "bob"):
        day.ask(0, request, 500)
        day.book(1, request, "a", 0, limits_from=0)
    day.board(10, "ann", "a", 100)
    day.board(20, "bob", "a", 200)
    day.alight(30, "bob", "a", 350)
    day.alight(40, "ann", "a", 600)
    assert list(requests_table(day.ledger, AT_END).shared_m) == [150, 150]


def test_revenue_is_in_whole_cents():
    day = operated_day()
    day.note(243, records.Quoted("cy", "a", 5.004, 4.0))
    assert accounts(day.ledger)["revenue"] == 11


def test_co2_is_by_distance_unless_sumo_measured_it():
    day = operated_day()

    def co2_kg(settings):
        return accounts(day.ledger, settings)["co2_kg"]

    assert [co2_kg({"fares.base": 1}), co2_kg({"costs.co2_g_per_km": 100})] == pytest.approx([2.008, 0.8])
    for taxi, grams in (("a", 700), ("b", 550)):
        day.note(1000, records.Metered(None, False, grams), taxi)
    assert co2_kg({"fares.base": 1}) == 1.25


def test_with_nobody_served_there_is_no_mean():
    assert {key for key, value in accounts(Day("a").ledger).items() if value is None} == {
        "mean_fare",
        "mean_walked_m",
        "mean_plug_wait_s",
    }
