"""Stations and stops as other tools write them, in the town whose edges are 100 m long."""

import json
import re

import pytest

from scenarios.errors import InputError
from scenarios.fleet.loading import load_stops
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from scenarios.sumo.programs import netconvert
from sim.features.batteries.stations import load_stations
from tests.support.program import command
from tests.support.town import town_map

ON = {"battery.capacity_kwh": 10, "passengers.walk_m": 100}


@pytest.fixture
def load(tmp_path):
    def load_file(loader, key, content, on):
        (path := tmp_path / "sites").write_text(content)
        settings = load_scenario("tiny", ON | {"map": on or town_map(), key: path}).settings
        found, findings = loader(settings, load_map(settings))
        return found, " ".join(findings.warnings)

    return load_file


@pytest.fixture
def stations(load):
    return lambda content, on=None: load(load_stations, "charging.stations", content, on)


@pytest.fixture
def stops(load):
    return lambda content, on=None: load(load_stops, "passengers.stops", content, on)


def plugs(found):
    return [(station.id, station.plugs, station.power_kw) for station in found]


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("charger_count,max_power_kw", "3,150"),
        ("capacity,power", "3,150"),
        ("Number of plugs,Power (W)", "3,150000"),
        ("num_chargers,plug_power", "3,150000"),
        ("stalls,rated_power", "3,150 kW"),
        ("ports,total_power_kw", "3,450"),
        ("ports,power_kw,power_w,efficiency", "3,200,200000,75%"),
        ("charging_units", "150:3"),
    ],
)
def test_plugs_and_power_under_other_names_and_in_other_units(stations, columns, cells):
    found, warned = stations(f"station_id,node,{columns}\ndepot,c1,{cells}")
    assert (plugs(found), warned) == ([("depot", 3, 150)], "")


def test_hives_rows_are_a_station_for_each_kind_of_plug(stations):
    found, warned = stations(
        "station_id,x,y,charger_count,charger_id\n"
        "s,150,-2,20,DCFC\ns,150,-2,9,GAS_PUMP\ns,150,-2,1000,LEVEL_2\nt,250,-2,4,OWN_KIND"
    )
    assert plugs(found) == [("s", 20, 50), ("s#2", 1000, 7.2), ("t", 4, 50)]
    assert "1 not for charging (line 3)" in warned and "1 stations have no power, and get the 50 kW" in warned


def test_fleetpys_units_and_the_levels_of_a_public_list(stations):
    found, warned = stations("charging_station_id,node_index,charging_units\n0,c1,50:2;11:4\n1,b1,")
    assert plugs(found) == [("0", 2, 50), ("0#2", 4, 11)] and "1 stations have no plug" in warned
    listed = "Fuel Type Code,ID,node,EV Level2 EVSE Num,EV DC Fast Count\nELEC,7,c1,2,1\nCNG,8,b1,,"
    assert plugs(stations(listed)[0]) == [("7", 2, 7.2), ("7#2", 1, 50)]


def test_sumos_stations_charge_as_in_sumo(stations):
    found, warned = stations(
        '<additional><parkingArea id="yard" lane="a0b0_0" roadsideCapacity="3">'
        '<space x="1" y="1"/></parkingArea>'
        '<chargingStation id="pump" lane="a0b0_0" power="500000" chargeType="fuel"/>'
        '<chargingStation id="lossy" lane="a0b0_0" endPos="130" friendlyPos="1" '
        'power="1000" efficiency="0.5"/>'
        '<chargingStation id="shared" lane="a0b0_0" power="50000" totalPower="100000" parkingArea="yard"/>'
        "</additional>"
    )
    assert plugs(found) == [("lossy", 2, 0.5), ("shared", 4, 25)] and found[0].pos_cm == 9980
    assert "1 of 3 stations are set aside" in warned


def test_matsims_chargers_stand_at_the_far_end_of_their_links(stations):
    found, _ = stations(
        '<chargers><charger id="a" link="b0a0" plug_count="3" plug_power="150"/>'
        '<charger id="b" link="a0b0" plug_power="11"/></chargers>'
    )
    assert found == [("a", "b0a0", 9980, 3, 150), ("b", "a0b0", 9980, 1, 11)]
    older, _ = stations('<chargers><charger id="a" link="b0a0" capacity="5" power="50"/></chargers>')
    assert plugs(older) == [("a", 5, 50)]


def test_a_regions_list_keeps_the_stations_that_are_on_the_map(stations, town):
    rows = "near,13.401,52.5,2\nyard,13.401,52.4985,2\nfar,13.1,52.4,many\nnowhere,,,2"
    found, warned = stations(f"id,lon,lat,plugs\n{rows}", town)
    assert [station.id for station in found] == ["near", "yard"]
    assert "2 of 4 stations are set aside: 1 outside the map (line 4" in warned and "165 m at most" in warned


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,street\nwest,a1b1", "has no column 'edge', nor 'node'"),
        ("id,edge\n", "has a header but no stations"),
        (
            "id,edge\nwest,nowhere\neast,stub",
            "no usable stations: 1 unknown edge .* 1 on an edge that a taxi",
        ),
        ("edge,plugs\na1b1,0", "no station with a plug"),
        ("edge,plugs\na1b1,1.5", "line 2: bad plugs .* not a whole number"),
        ("edge,power\na1b1,22\nb1c1,22000", "'power' in watts or in kW"),
        ("edge,power_kw,max_power_kw\na1b1,22,150", "'power_kw' and 'max_power_kw', which mean the same"),
        ("<additional><busStop/></additional>", "holds <additional> with no stations"),
    ],
)
def test_stations_that_are_unusable_or_in_doubt_stop_the_run(stations, content, cause):
    with pytest.raises(InputError, match=f"charging.stations: .*{cause}"):
        stations(content)


def test_sumos_stops_move_onto_their_lanes_or_are_set_aside(stops):
    places = [
        'lane="a0b0_0" endPos="108" friendlyPos="true"',
        'lane="b0c0_0" endPos="-30"',
        'lane="c0d0_0" endPos="108"',
        'lane="stub_0"',
        'lane="rails_0"',
    ]
    found, warned = stops(f"<additional>{''.join(f'<busStop {place}/>' for place in places)}</additional>")
    assert found == [("a0b0", 9980), ("b0c0", 7000)] and "3 of 5 stops are set aside" in warned


def test_the_stops_that_netconvert_writes(stops, osm_text, tmp_path):
    stop = '<tag k="public_transport" v="stop_position"/><tag k="bus" v="yes"/><tag k="name" v="Corner"/>'
    corner = 'lon="13.403000" lat="52.500000"'
    (osm := tmp_path / "town.osm").write_text(osm_text().replace(f"{corner}/>", f"{corner}>{stop}</node>"))
    netconvert("--osm-files", osm, "-o", tmp_path / "net.xml", "--ptstop-output", tmp_path / "stops.xml")
    written = (tmp_path / "stops.xml").read_text()
    found, warned = stops(written, tmp_path / "net.xml")
    assert (
        {f"{edge}_0" for edge, _ in found}
        == set(re.findall(r'<busStop [^>]*lane="([^"]+)"', written))
        != set()
    )
    assert not warned


def test_matsims_stops_are_on_their_links_or_else_at_their_points(stops):
    found, _ = stops(
        '<transitSchedule><transitStops><stopFacility id="1" x="0" y="0" linkRefId="c1d1"/>'
        '<stopFacility id="2" x="150" y="-8"/></transitStops><transitLine id="l"/></transitSchedule>'
    )
    assert found == [("c1d1", 9980), ("b0c0", 5000)]


def test_gtfs_has_stops_and_also_entrances(stops, town):
    found, warned = stops("stop_id,stop_lat,stop_lon,location_type\na,52.5,13.401,\nb,52.5,13.404,2", town)
    assert len(found) == 1 and "1 not for boarding" in warned


def test_check_shows_the_stations_stops_edge_times_and_hours(tmp_path):
    files = {
        "charging.stations": "id,edge,plug_count,kw\na,a0b0,3,150\nb,b0c0,1,11",
        "passengers.stops": "edge\na0b0\nb0c0\nc0d0",
        "graph.times": "edge,begin,end,travel_time\na0b0,07:00,09:00,40",
        "fleet.file": "edge,from_s,until_s\na0b0,60,600\na0b0,60,600\na0b0,,",
    }
    settings = ON | {"map": town_map(), "world": "graph", "graph.start": "08:00"}
    for key, content in files.items():
        (settings.setdefault(key, tmp_path / key)).write_text(content)
    words = ["check", "tiny", *(f"--set={key}={value}" for key, value in settings.items())]
    text, found = command(*words), json.loads(command(*words, "--json"))
    for line in (
        "Stations  2 with 4 plugs: 3 of 150 kW, 1 of 11 kW",
        "power_kw = kw, plugs = plug_count",
        "Stops     3",
        "clock: second 0 is 08:00:00",
        "2 on duty from second 60 to second 600",
    ):
        assert line in text
    assert (found["stations"], found["plugs_by_kw"], found["stops"]) == (2, {"150": 3, "11": 1}, 3)
    assert found["fleet_hours"][1] == {"from_s": 0, "until_s": None, "taxis": 1}
