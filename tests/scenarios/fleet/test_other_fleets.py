"""Fleets at points and nodes, with values of their own, and from HIVE, MATSim and SUMO."""

import pytest

from scenarios.errors import InputError
from scenarios.fleet.loading import load_fleet
from scenarios.fleet.taxis import TaxiSpec
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from sim.inputs import prepare
from tests.support.town import town_map


@pytest.fixture
def fleet(tmp_path):
    def load(content, on=None, start_s=0, settings=None, **wanted):
        (path := tmp_path / "fleet").write_text(content)
        settings = load_scenario(
            "paper", {"map": on or town_map(), "fleet": {"file": path, **wanted}} | (settings or {})
        ).settings
        return load_fleet(settings, load_map(settings), start_s)

    return load


@pytest.mark.parametrize("name", ["max_passengers", "Seating Capacity", "nSeats", "pax"])
def test_seats_under_other_names(fleet, name):
    assert [taxi.seats for taxi in fleet(f"id,edge,{name}\na,a0b0,7\nb,a0b0,2").taxis] == [7, 2]


def test_other_columns_are_named_and_the_likely_ones_warned_of(fleet):
    found = fleet("id,edge,lat,lon,Sitzplätze,schedule_id,colour\na,a0b0,1,2,7,early,red").findings
    assert found.facts["unused"] == "lat, lon, Sitzplätze, schedule_id, colour"
    assert ["Sitzplätze" in found.warnings[0], "schedule_id" in found.warnings[1]] == [True, True]


def test_a_taxi_at_a_point_starts_at_the_nearest_kerb(fleet, read, town):
    assert fleet("id,x,y\na,150,-8\nb,150,8").taxis == [
        TaxiSpec("a", "b0c0", 5000, 4),
        TaxiSpec("b", "c0b0", 5000, 4),
    ]
    (trip,) = read("time_s,o_lon,o_lat,d_lon,d_lat\n0,13.401,52.50002,13.4075,52.50598").trips
    (taxi,) = fleet("vehicle_id,lat,lon\na,52.50002,13.401", town).taxis
    assert (taxi.edge, taxi.pos_cm) == (trip.origin_edge, trip.origin_pos_cm)
    assert fleet("id,x,y\na,13.401,52.50002", town, crs="EPSG:4326").taxis == [taxi]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,lat,lon\na,13.401,52.5", "swapped"),
        ("id,lat,lon\na,52.5,13.401\nb,0,0", "line 3: missing coordinates"),
        ("id,lat,lon\na,52.6,13.401", "all points lie outside the map"),
        ("id,x,y\na,1,2", r"fleet\.crs"),
        ("id,node\na,nowhere", "line 2: unknown node"),
        ("<routes/>", "holds <routes> with no taxis"),
        ('<vehicles>\n<vehicle id="a" start_link="x"/></vehicles>', "line 2: unknown edge"),
    ],
)
def test_a_taxi_with_no_place_is_an_error(fleet, town, content, cause):
    with pytest.raises(InputError, match=cause):
        fleet(content, town)


def test_a_taxi_at_a_node_starts_at_the_end_of_a_street_that_leads_there(fleet):
    (taxi,) = fleet("node_index,capacity\nc1,6").taxis
    assert (taxi.id, taxi.edge[2:], taxi.pos_cm, taxi.seats) == ("t1", "c1", 9980, 6)


def test_a_taxi_in_a_park_or_a_trap_is_moved_to_the_nearest_usable_street(fleet, town):
    found = fleet("vehicle_id,lat,lon\nkerb,52.50002,13.4045\npark,52.4973,13.4045", town)
    assert found.taxis[1].edge.startswith("10#")
    # 0.0027 degrees of latitude are 300 m, and the kerb is half a lane nearer.
    assert "1 of its taxis are not on a usable street" in found.findings.warnings[0]
    assert "299 m at most" in found.findings.warnings[0]
    trapped = fleet("id,edge\na,stub")
    assert trapped.taxis[0].edge != "stub" and "are moved to the nearest" in trapped.findings.warnings[0]


def test_a_table_gives_taxis_values_of_their_own(fleet, tmp_path):
    found = fleet(
        "id,edge,from_s,until_s,cost_per_km,strategy,battery_kwh,start_charge,steps_per_s\n"
        "a,a0b0,600,1800,0.3,1.2,40,0.5,raspberry-pi-4\nb,a0b0,,,,mine.py:Greedy,,,2000\nc,a0b0",
        start_s=28_800,
    )
    assert found.taxis == [
        TaxiSpec("a", "a0b0", 5000, 4, "", 600, 1800, 0.3, 1.2, 40, 0.5, 390_000),
        TaxiSpec("b", "a0b0", 5000, 4, strategy=f"{tmp_path / 'mine.py'}:Greedy", steps_per_s=2000),
        TaxiSpec("c", "a0b0", 5000, 4),
    ]


@pytest.mark.parametrize(
    ("hours", "start_s", "in_run_s"),
    [
        ("08:30,16:00", 8 * 3600, (1800, 28_800)),
        ("6:00 AM,2:00 PM", 8 * 3600, (0, 21_600)),
        ("22:00,06:00", 21 * 3600, (3600, 32_400)),
        ("22:00,06:00", 2 * 3600, (0, 14_400)),
        ("06:00,07:00", 8 * 3600, (0, 0)),
    ],
)
def test_hours_by_the_clock_count_from_the_runs_time_of_day(fleet, hours, start_s, in_run_s):
    (taxi,) = fleet(f"edge,shift_start,shift_end\na0b0,{hours}", start_s=start_s).taxis
    assert (taxi.from_s, taxi.until_s) == in_run_s


@pytest.mark.parametrize(
    ("columns", "cells"), [("initial_soc", "0.8"), ("soc", "80"), ("soc", "80%"), ("start_kwh", "32")]
)
def test_a_first_charge_in_any_unit_is_a_share(fleet, columns, cells):
    (taxi,) = fleet(f"edge,battery_kwh,{columns}\na0b0,40,{cells}").taxis
    assert taxi.start_charge == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("edge,battery_kwh,soc\na0b0,40,30", "'soc' in per cent or in kWh"),
        ("edge,battery_kwh,start_kwh\na0b0,40,50", "line 2: .* more energy than"),
        ("edge,shift_start\na0b0,8", "'shift_start' that does not say its unit"),
        ("edge,from_s,until_s\na0b0,9,8", "line 2: .* end before they begin"),
        ("edge,strategy\na0b0,greedy", "line 2: bad strategy"),
        ("edge,seats,capacity\na0b0,4,6", "'seats' and 'capacity', which mean the same"),
        ("edge,count\na0b0,100000\na0b0,1", "limit of 100,000"),
    ],
)
def test_values_that_are_wrong_or_in_doubt_stop_the_run(fleet, content, cause):
    with pytest.raises(InputError, match=cause):
        fleet(content)


def test_a_row_may_count_several_taxis(fleet):
    assert [taxi.id for taxi in fleet("id,node,count\ndepot,c1,2\nempty,b1,0\nv,b1,").taxis] == [
        "depot.0",
        "depot.1",
        "v",
    ]


def test_a_taxi_belongs_to_the_operator_that_its_row_names(tmp_path):
    (path := tmp_path / "fleet.csv").write_text("id,edge,operator\na,a0b0,Red\nb,a0b0,red\nc,a0b0,")
    given = {"map": town_map(), "fleet.file": path, "operators": {"red.share": 0.5, "blue.share": 0.5}}
    blue, red = prepare(load_scenario("tiny", given)).operators
    assert (red.taxis, blue.taxis) == (["a", "b"], ["c"])


def test_matsims_fleet_keeps_its_seats_hours_and_first_charge(fleet):
    found = fleet(
        '<vehicles><vehicle id="a" start_link="a0b0" t_0="3600" t_1="02:30:00" capacity="7" '
        'battery_capacity="20" initial_soc="16"/><vehicle id="b" start_link="c1d1"/></vehicles>',
        start_s=3000,
    )
    assert found.taxis == [
        TaxiSpec("a", "a0b0", 9980, 7, from_s=600, until_s=6000, battery_kwh=20, start_charge=0.8),
        TaxiSpec("b", "c1d1", 9980, 4),
    ]
    assert "1 vehicles have no capacity" in found.findings.warnings[0]


def test_matsims_vehicle_definitions(fleet):
    engine = '<attributes><attribute name="energyCapacityInKWhOrLiters">60</attribute></attributes>'
    found = fleet(
        '<vehicleDefinitions><vehicleType id="van"><capacity seats="8" standingRoomInPersons="2"/>'
        f"<engineInformation>{engine}</engineInformation></vehicleType>"
        '<vehicle id="a" type="van"><attributes>'
        '<attribute name="startLink">a0b0</attribute><attribute name="initialSoc">0.5</attribute>'
        '<attribute name="serviceBeginTime">60.0</attribute></attributes></vehicle>'
        '<vehicle id="private" type="van"/></vehicleDefinitions>'
    )
    assert found.taxis == [TaxiSpec("a", "a0b0", 9980, 8, from_s=60, battery_kwh=60, start_charge=0.5)]
    assert "standingRoomInPersons" in found.findings.warnings[0]


def test_sumos_vehicles_with_a_taxi_device(fleet):
    found = fleet(
        '<routes><vType id="van" personCapacity="6"><param key="has.taxi.device" value="true"/></vType>'
        '<route id="r" edges="c1d1 d1e1"/><trip id="car" depart="0" from="a0b0" to="c1d1"/>'
        '<vehicle id="a" type="van" depart="0:01:00" departPos="30" route="r">'
        '<param key="device.taxi.end" value="900"/></vehicle>'
        '<flow id="f" begin="0" number="2" from="a0b0">'
        '<param key="has.taxi.device" value="1"/></flow></routes>'
    )
    assert found.taxis == [
        TaxiSpec("a", "c1d1", 3000, 6, from_s=60, until_s=900),
        TaxiSpec("f.0", "a0b0", 20, 4),
        TaxiSpec("f.1", "a0b0", 20, 4),
    ]
    assert found.findings.facts["unused"] == "other <trip>"
