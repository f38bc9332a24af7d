"""SUMO person files, on the tiny grid."""

import subprocess
from xml.etree import ElementTree

import pytest

from scenarios.errors import InputError
from scenarios.sumo.programs import environment, program

ENDS = 'from="0.0-0.1" to="2.2-2.3"'
RIDE = f'<ride {ENDS} lines="taxi"/>'


@pytest.fixture
def persons(read):
    return lambda *lines, **demand: read(
        "\n".join(["<routes>", *lines, "</routes>"]), "builtin:tiny", **demand
    )


def test_ids_times_and_positions_are_those_that_sumo_itself_uses(persons, map_of, tmp_path):
    demand = persons(
        '<vType id="cab" vClass="taxi"><param key="has.taxi.device" value="true"/></vType>',
        f'<trip id="cab" type="cab" depart="0" {ENDS}/>',
        f'<person id="a" depart="0">{RIDE}</person>',
        '<person id="b" depart="0:00:05" departPos="-50">',
        f'<ride {ENDS} arrivalPos="-30" lines="taxi"/></person>',
        f'<personFlow id="c" begin="10" end="40" number="3">{RIDE}</personFlow>',
        f'<personFlow id="d" begin="10" end="40" period="15">{RIDE}</personFlow>',
        f'<personFlow id="e" begin="10" number="2" perHour="60">{RIDE}</personFlow>',
    )
    files = "-n", map_of("builtin:tiny").net_file, "-r", tmp_path / "trips.csv"
    command = [program("sumo"), *files, "--tripinfo-output", tmp_path / "info.xml", "--end", "5000"]
    subprocess.run(command, env=environment(), check=True, capture_output=True)
    ridden = {
        person.get("id"): person for person in ElementTree.parse(tmp_path / "info.xml").iter("personinfo")
    }
    assert len(ridden) == 9 and {trip.id for trip in demand.trips} == set(ridden)
    for trip in demand.trips:
        assert trip.time_us / 1e6 == float(ridden[trip.id].get("depart"))
        arrival_m = float(ridden[trip.id].find("ride").get("arrivalPos"))
        assert trip.destination_pos_cm / 100 == pytest.approx(arrival_m, abs=0.3)


def test_a_group_is_one_request_made_when_all_are_there(persons):
    member = '<person id="{}" depart="{}"><ride ' + ENDS + ' lines="taxi" group="{}"/></person>'
    people = [("a", 0, "g"), ("b", 7, "g"), ("c", 3, "other"), ("d", 3600, "g")]
    trips = persons(*(member.format(*person) for person in people)).trips
    assert [(t.id, t.time_us / 1e6, t.seats) for t in trips] == [("c", 3, 1), ("a", 7, 2), ("d", 3600, 1)]


def test_a_ride_starts_where_and_when_the_stage_before_it_ends(persons):
    demand = persons(
        '<busStop id="home" lane="0.0-0.1_0" startPos="20" endPos="30"/>',
        '<person id="a" depart="5"><stop busStop="home" duration="10"/>',
        '<ride to="2.2-2.3" lines="taxi:x"/></person>',
        '<person id="b" depart="20"><walk edges="0.0-0.1 0.1-0.2" arrivalPos="12"/>',
        '<personTrip to="2.2-2.3" modes="taxi"/></person>',
    )
    found = [(trip.time_us / 1e6, trip.origin_edge, trip.origin_pos_cm) for trip in demand.trips]
    assert found == [(15, "0.0-0.1", 3000), (20, "0.1-0.2", 1200)]
    assert "1 taxi rides follow a walk" in demand.warnings[0]


@pytest.mark.parametrize("rate", ['probability="0.1"', 'period="exp(0.1)"'])
def test_random_flows_have_their_rate(persons, rate):
    assert 620 < len(persons(f'<personFlow id="f" end="7200" {rate}>{RIDE}</personFlow>').trips) < 820


def test_persons_that_are_no_request(persons):
    demand = persons(
        f'<person id="a" depart="0">{RIDE}<ride to="0.0-0.1" lines="taxi"/></person>',
        f'<person id="b" depart="0"><ride {ENDS} lines="bus7"/></person>',
        f'<person id="c" depart="triggered">{RIDE}</person>',
        '<person id="d" depart="0"><ride from="x" to="y" lines="taxi"/></person>',
        '<person id="e" depart="0"><ride from="0.0-0.1" busStop="elsewhere" lines="taxi"/></person>',
        f'<person id="f" depart="9000">{RIDE}</person>',
        f'<personFlow id="g" period="0">{RIDE}</personFlow>',
    )
    assert demand.skipped_lines == {
        "later ride of one person": [2],
        "no taxi ride": [3],
        "bad time": [4],
        "unknown origin_edge": [5],
        "destination is not an edge": [6],
        "outside the time window": [7],
        "bad personFlow": [8],
    }


def test_files_with_no_taxi_rides(persons, read):
    with pytest.raises(InputError, match=r"no person with a taxi ride.*traffic\.file"):
        persons(f'<trip id="car" depart="0" {ENDS}/>')
    with pytest.raises(InputError, match="holds <net>"):
        read("<net/>")
    with pytest.raises(InputError, match=r"damaged.*line 3"):
        persons("<person>")


def seconds(demand):
    return {trip.id: trip.time_us / 1e6 for trip in demand.trips}


def test_flows_take_their_times_from_their_interval_as_in_sumo(persons):
    demand = persons(
        '<interval begin="100" end="400">',
        f'<personFlow id="a" number="2">{RIDE}</personFlow>',
        f'<personFlow id="b" begin="150" period="200">{RIDE}</personFlow>',
        f'<personFlow id="c" number="2" period="500">{RIDE}</personFlow>',
        "</interval>",
        f'<personFlow id="d" number="1" end="50">{RIDE}</personFlow>',
    )
    assert seconds(demand) == {
        "a.0": 100,
        "a.1": 250,
        "b.0": 150,
        "b.1": 350,
        "c.0": 100,
        "c.1": 600,
        "d.0": 0,
    }


def test_persons_have_the_clock_and_the_stops_of_their_configuration(read, map_of, tmp_path):
    (tmp_path / "stops.xml").write_text(
        '<additional><busStop id="s" lane="2.2-2.3_0" endPos="55"/></additional>'
    )
    (config := tmp_path / "town.sumocfg").write_text(
        f'<configuration><net-file value="{map_of("builtin:tiny").net_file}"/>'
        '<additional-files value="stops.xml"/><begin value="900"/></configuration>'
    )
    to_stop = '<person id="a" depart="930"><ride from="0.0-0.1" busStop="s" lines="taxi"/></person>'
    demand = read(f'<routes>{to_stop}<personFlow id="b" number="1">{RIDE}</personFlow></routes>', config)
    assert seconds(demand) == {"a": 30, "b.0": 0} and not demand.warnings
    assert (demand.trips[1].destination_edge, demand.trips[1].destination_pos_cm) == ("2.2-2.3", 5500)
    early = read(f'<routes><person id="a" depart="7">{RIDE}</person></routes>', config)
    assert seconds(early) == {"a": 7} and "before SUMO's begin" in early.warnings[0]


def test_what_a_person_file_holds_besides_is_named(persons):
    demand = persons(
        f'<trip id="car" depart="0" {ENDS}/>',
        '<person id="a" depart="0" color="red"><param key="age" value="9"/>',
        '<ride fromJunction="0.1" toJunction="2.2" lines="taxi"/></person>',
    )
    assert (
        demand.facts["unused"] == "<trip>, person color, param age" and "traffic.file" in demand.warnings[0]
    )
    assert (demand.trips[0].origin_edge[-3:], demand.trips[0].destination_edge[-3:]) == ("0.1", "2.2")


def test_a_walks_duration_delays_the_ride_and_its_line_names_an_operator(read):
    stages = '<walk edges="0.0-0.1" duration="90"/><ride to="2.2-2.3" lines="taxi:red"/>'
    operators = {"operators": {"red.share": 0.5, "blue.share": 0.5}}
    demand = read(f'<routes><person id="a" depart="10">{stages}</person></routes>', "builtin:tiny", operators)
    assert (demand.trips[0].time_us, demand.trips[0].operator, demand.warnings) == (100e6, "red", ())
