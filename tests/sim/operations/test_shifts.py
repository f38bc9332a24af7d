"""Taxis with hours, batteries and computers of their own."""

import pytest

import sim
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from sim.architectures.catalogue import ARCHITECTURES
from sim.study.design.input_files import InputFiles
from tests.support.town import bodies, ride, rows, run_town

DAY = {"world": "graph", "fleet.size": 8, "demand.count": 30, "duration_s": 900, "peer.range_m": 2000}


def shift(**hours):
    return {"fleet.groups.all": {"share": 1, **hours}, "drain": False}


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_off_duty_a_taxi_is_silent_and_still(architecture, policy):
    group = {"fleet.groups.mid": {"share": 0.5, "from_s": 200, "until_s": 700}}
    run = sim.run("tiny", 1, DAY | group | {"architecture": architecture, "policy": policy})
    mid = run.taxis[run.taxis.group == "mid"]
    assert (len(mid), run.summary["delivered"]) == (4, 30) and mid.riders.sum() > 0
    assert mid.on_duty_s.tolist() == [500] * 4
    addresses, messages, records = {f"taxi:{taxi}" for taxi in mid.taxi_id}, run.messages, run.records
    assert messages[messages.sender.isin(addresses)].sent_s.between(200, 700).all()
    assert records[records.sender.isin(addresses) & (records.kind == "routed")].sent_s.between(200, 700).all()
    if architecture != "overlay":  # A steward goes through its list only once a minute.
        assert (
            messages[messages.receiver.isin(addresses) & (messages.kind == "call")]
            .sent_s.between(200, 700)
            .all()
        )


def test_the_overlay_outlives_a_change_of_shift():
    """No taxi that was there at the start is left, and most of the fleet is always off duty."""
    hours = {"a": {"until_s": 600}, "b": {"from_s": 400, "until_s": 2000}, "c": {"from_s": 5000}}
    groups = {name: each | {"share": 0.6 if name == "c" else 0.2} for name, each in hours.items()}
    run = sim.run("tiny", 1, DAY | {"architecture": "overlay", "fleet.size": 30, "fleet.groups": groups})
    assert run.summary["delivered"] == 30 and run.summary["stand_ins"] == 0


@pytest.mark.parametrize(("until_s", "status"), [(81, "delivered"), (80.9, "unmatched")])
def test_it_takes_no_ride_that_would_end_after_its_hours(tmp_path, until_s, status):
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], shift(until_s=until_s))
    assert rows(run)["ann"].status == status
    assert ("would end after its hours" in run.explain("ann")) == (status == "unmatched")


def test_it_works_overtime_for_a_rider_aboard(tmp_path):
    """It plans at 36 km/h, and drives at half the town's limit of 36."""
    settings = shift(until_s=90) | {"world": "sumo", "fleet.speed_factor": 0.5, "duration_s": 300}
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], settings)
    assert rows(run)["ann"].dropoff_s == run.taxis.on_duty_s[0] > 140
    assert run.messages[run.messages.sender == "taxi:t"].sent_s.max() == run.taxis.on_duty_s[0]


def test_rates_for_each_taxi_hour_count_only_hours_on_duty(tmp_path):
    settings = shift(from_s=100, until_s=460) | {"costs.per_taxi_hour": 10, "architecture": "peer"}
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 101, "b0c0", "h0i0")], settings)
    figures = [run.summary[key] for key in ("service_rate", "operating_cost", "beacons_sent")]
    assert figures == pytest.approx([10, 1 + 0.42 * 0.7, 360])
    faults = {"faults.breakdowns_per_taxi_hour": 60, "faults.repair_s": 1}
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 101, "b0c0", "h0i0")], settings | faults)
    broken_s = [each["sent_s"] for each in bodies(run.records, "incident") if each["what"] == "breakdown"]
    assert broken_s and 100 < min(broken_s) <= max(broken_s) <= 460


def test_each_charges_by_the_size_of_its_own_battery():
    groups = {"small": {"share": 0.5, "battery_kwh": 2}, "large": {"share": 0.5, "battery_kwh": 8}}
    settings = {"fleet.groups": groups, "battery.start": 0.25, "charging.stations": 2, "charging.plugs": 4}
    run = sim.run("tiny", 1, DAY | settings)
    assert run.taxis.groupby("group").start_kwh.unique().map(list).to_dict() == {"large": [2], "small": [0.5]}
    size_kwh = {f"taxi:{row.taxi_id}": 4 * row.start_kwh for row in run.taxis.itertuples()}
    shares = [each["charge_wh"] / 1000 / size_kwh[each["sender"]] for each in bodies(run.records, "plugged")]
    assert len(shares) >= 8 and 0.5 <= min(shares) <= max(shares) <= 0.8 and run.summary["charged_kwh"] > 0


def test_a_taxi_bids_at_the_speed_of_its_own_computer(tmp_path):
    def answered_s(steps_per_s):
        run = run_town(
            tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], shift(steps_per_s=steps_per_s)
        )
        return bodies(run.messages, "bid")[0]["sent_s"] - 1

    assert answered_s(100) == pytest.approx(10 * answered_s(1000), rel=1e-3) and answered_s(1000) > 0


def test_the_columns_of_a_fleets_table(tmp_path):
    (tmp_path / "mine.py").write_text("class Mine:\n    def ask(self, job):\n        return 3\n")
    (tmp_path / "own.csv").write_text(
        "id,edge,from_s,until_s,cost_per_km,strategy,battery_kwh,start_charge,steps_per_s\n"
        "early,a0b0,0,100,1,Adaptive,10,0.5,\nlate,a0b0,100,,2,mine.py:Mine,20,,1e9\nnever,a0b0,2000,,,1.5,30,,\n"
    )
    given = {"fleet.file": tmp_path / "own.csv", "market.payment": "first_price"}
    run = run_town(
        tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0"), ride("bob", 200, "b0c0", "c0d0")], given
    )
    assert run.taxis[["strategy", "on_duty_s", "start_kwh", "income", "cost"]].values.tolist() == [
        ["adaptive", 100, 5, 0.7, 0.7],
        ["mine.py:Mine", 900, 20, 3, 0.4],
        ["1.5", 0, 30, 0, 0],
    ]
    settings = load_scenario("tiny", given).settings
    before = InputFiles().digests(settings)
    (tmp_path / "mine.py").write_text("# A study must run again after this.")
    assert InputFiles().digests(settings) != before


def test_matsims_service_times(tmp_path):
    vehicle = '<vehicle id="a" start_link="a0b0" t_0="300" t_1="500" capacity="4"/>'
    (tmp_path / "own.xml").write_text(f"<vehicles>{vehicle}</vehicles>")
    run = run_town(
        tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], {"fleet.file": tmp_path / "own.xml"}
    )
    assert (rows(run)["ann"].assigned_s, run.taxis.on_duty_s[0]) == (360, 200)


def test_a_row_of_totals_is_no_taxi(tmp_path):
    (tmp_path / "own.csv").write_text("id,edge,seats\nt1,a0b0,4\nt2,a0b0,6\nTotal,,10\n")
    run = run_town(
        tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], {"fleet.file": tmp_path / "own.csv"}
    )
    assert run.taxis.taxi_id.tolist() == ["t1", "t2"]


def test_hours_that_may_be_thousands_stop_a_file_with_both_decimal_marks(tmp_path):
    (tmp_path / "own.csv").write_text("id;edge;until_s;cost_per_km;battery_kwh\nt1;a0b0;1.500;0,35;40.5\n")
    with pytest.raises(InputError, match=r"'1.500' in the column 'until_s'.*csv.decimal"):
        run_town(
            tmp_path, {"t": "a0b0"}, [ride("ann", 1, "c0d0", "h0i0")], {"fleet.file": tmp_path / "own.csv"}
        )
