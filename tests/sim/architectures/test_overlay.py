"""`overlay`: stewards are found, relieved and replaced, by messages alone."""

import json
from collections import defaultdict

import pytest

import sim
from cloud.overlay.directory import CONTACTS, Office, newest
from tests.support.town import bodies, ride, rows, run_town

OVERLAY = {"architecture": "overlay", "fleet.reports": "on_change", "overlay.zones": 3, "drain": False}
TAXIS = {f"t{number}": f"{x}0{x}1" for number, x in enumerate("abcdefghij")}
DAY = {"world": "graph", "fleet.size": 30, "fleet.idle": "park", "fleet.reports": "on_change"}


def last_tables(run):
    """The table that each taxi last sent or was sent, as the stewards' names."""
    tables = {}
    for row in run.messages.query("kind == 'stewards' and fate == 'delivered'").itertuples():
        tables[row.receiver] = tuple(taxi for _, taxi in json.loads(row.body)["table"])
    return {address: table for address, table in tables.items() if address.startswith("taxi:")}


def test_tables_merge_alike_in_any_order_and_however_often():
    one, other = (Office(2, "a"), Office(1, "b")), (Office(1, "z"), Office(1, "c"))
    merged = (Office(2, "a"), Office(1, "c"))
    assert newest(one, other) == newest(other, one) == newest(merged, one) == merged


def test_on_a_perfect_link_it_decides_as_auction_does():
    auction, overlay = (
        sim.run("tiny", 3, DAY | {"architecture": name, "overlay.zones": 4}).requests
        for name in ("auction", "overlay")
    )
    columns = ["taxi_id", "pickup_s", "dropoff_s"]
    assert auction[columns].equals(overlay[columns]) and auction.taxi_id.nunique() > 10


def test_a_phone_asks_no_further_than_its_shortlist_needs(tmp_path):
    taxis = {f"{taxi}{twin}": place for taxi, place in TAXIS.items() for twin in "ab"}
    asked = []
    for shortlist in (1, 0):
        settings = OVERLAY | {"dispatch.shortlist": shortlist, "duration_s": 200}
        run = run_town(tmp_path, taxis, [ride("ann", 100, "a0a1@80", "c1d1")], settings)
        assert rows(run)["ann"].taxi_id == "t0a"
        asked.append(run.summary["messages_consult"])
    assert asked == [1, 3]


def test_the_job_goes_round_which_spreads_the_work():
    seen = [
        sim.run(
            "tiny", 1, DAY | OVERLAY | {"overlay.term_s": term_s, "cloud.rematch_interval_s": 900}
        ).summary
        for term_s in (10_000, 30)
    ]
    assert seen[0]["terms"] == 3 and seen[1]["terms"] > 40
    assert seen[0]["stand_ins"] == seen[1]["stand_ins"] == 0
    assert seen[1]["busiest_work"] < 0.6 * seen[0]["busiest_work"]


@pytest.mark.parametrize("from_s", [0, 100])
def test_silent_stewards_are_replaced(tmp_path, from_s):
    """At second 0 that is the first taxi, which every device starts from."""
    settings, rides = OVERLAY | {"overlay.term_s": 10_000}, [ride("ann", 400, "e1f1", "h1i1")]
    (first,) = {*last_tables(run_town(tmp_path, TAXIS, rides, settings)).values()}
    silent = set(first) if from_s else {"t0"}
    outages = [{"taxi": taxi, "from_s": from_s} for taxi in sorted(silent)]
    run = run_town(tmp_path, TAXIS, rides, settings | {"faults.taxi_outages": outages})
    (table,) = {table for taxi, table in last_tables(run).items() if taxi[5:] not in silent}
    assert silent.isdisjoint(table) and run.summary["stand_ins"] >= len(silent)
    assert rows(run)["ann"].status == "delivered" and rows(run)["ann"].assigned_s == 400


def test_a_short_silence_costs_no_steward_its_office_and_no_rider_a_rematch(tmp_path):
    settings, rides = OVERLAY | {"overlay.term_s": 10_000}, [ride("ann", 405, "e1f1", "h1i1")]
    (table,) = {*last_tables(run_town(tmp_path, TAXIS, rides, settings)).values()}
    outages = [{"taxi": taxi, "from_s": 395, "until_s": 420} for taxi in sorted({*table})]
    run = run_town(tmp_path, TAXIS, rides, settings | {"faults.taxi_outages": outages})
    assert run.summary["stand_ins"] == 0 and 420 < rows(run)["ann"].assigned_s < 450
    assert "10 were out of reach or on no list that answered" in str(run.explain("ann"))


def test_a_taxi_whose_first_report_was_lost_is_asked_for_it_at_its_next_check(tmp_path):
    settings = OVERLAY | {"overlay.zones": 1, "overlay.term_s": 10_000, "fleet.heartbeat_s": 3600}
    settings |= {"faults.taxi_outages": [{"taxi": "t9", "from_s": 0, "until_s": 1}], "link.latency_ms": 1}
    taxis, rides = {"t0": "a0a1", "t9": "j0j1"}, [ride("ann", 200, "j1j2", "h1i1")]
    run = run_town(tmp_path, taxis, rides, settings)
    assert rows(run)["ann"].taxi_id == "t9"


def test_a_taxi_whose_own_radio_is_dead_replaces_nobody(tmp_path):
    settings, rides = OVERLAY | {"overlay.term_s": 10_000}, [ride("ann", 900, "e1f1", "h1i1")]
    (table,) = {*last_tables(run_town(tmp_path, TAXIS, rides, settings)).values()}
    outage = {"taxi": min(TAXIS.keys() - {*table, "t0"}), "from_s": 100, "until_s": 700}
    run = run_town(tmp_path, TAXIS, rides, settings | {"faults.taxi_outages": [outage]})
    assert run.summary["retries"] > 40 and run.summary["stand_ins"] == 0


def test_each_side_of_a_split_serves_its_own_and_they_agree_afterwards(tmp_path):
    split = {"x": 0, "y": 100, "radius_m": 450, "from_s": 50, "until_s": 600}
    settings = OVERLAY | {"overlay.term_s": 10_000, "faults.splits": [split], "duration_s": 1200}
    rides = [
        ride("west", 500, "b1c1", "c1c2"),
        ride("east", 500, "h1i1", "i1i2"),
        ride("x", 1190, "b1c1", "c1c2"),
    ]
    run = run_town(tmp_path, TAXIS, rides, settings)
    assert max(rows(run)[side].assigned_s for side in ("west", "east")) < 510
    assert run.summary["stand_ins"] and len({*last_tables(run).values()}) == 1


def test_a_device_writes_only_to_its_few_contacts_and_to_those_it_was_told_of():
    run = sim.run("tiny", 2, DAY | OVERLAY | {"policy": "best", "link.latency_ms": 20, "link.loss": 0.05})
    taxis, told, untold = [f"taxi:{taxi}" for taxi in run.taxis.taxi_id], {}, defaultdict(set)
    for row in run.messages.query("fate == 'delivered'").itertuples():
        body = json.loads(row.body)
        named = [f"taxi:{taxi}" for _, taxi in body.get("table", ())]
        named += [taxis[number] for number in body["found"]["taxis"]] if row.kind == "candidates" else []
        for address in (row.sender, *named):
            told[row.receiver, address] = min(row.delivered_s, told.get((row.receiver, address), 1e9))
    for row in run.messages.itertuples():
        if told.get((row.sender, row.receiver), 1e9) > row.sent_s and row.receiver not in (
            row.sender,
            taxis[0],
        ):
            untold[row.sender].add(row.receiver)
    assert len(bodies(run.messages, "call")) > 200 and 0 < max(map(len, untold.values())) <= CONTACTS
