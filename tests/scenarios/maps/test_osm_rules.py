"""OpenStreetMap's rules for a taxi, on a ladder of streets whose ways are named by their ends."""

import bz2

import numpy as np
import pytest
import sumolib

from agents.routing.router import Router
from broker.protocol.values import Place
from scenarios.errors import InputError
from scenarios.maps.kerbs import Kerbs
from scenarios.maps.osm.access import bars_taxis, for_taxis, has_unread_bus_lanes
from scenarios.maps.osm.speeds import fill_speeds, tagged_kmh, unknown_limits
from scenarios.maps.osm.streets import read_streets
from scenarios.maps.projection import Projection
from scenarios.sumo.programs import netconvert
from sim.worlds.sumo.course import EdgeLookup
from tests.support.ladder import run_on
from tests.support.town import ride, rows

WAYS = (12, 23, 34, 56, 67, 78, 15, 26, 37, 48)
STRAIGHT_M, ROUND_M = pytest.approx(400, abs=15), pytest.approx(800, abs=15)


def tags_xml(text):
    return "".join('<tag k="{}" v="{}"/>'.format(*pair.split("=")) for pair in text.split())


def restriction(tags, start=12, via=2, end=23, kind="restriction"):
    members = [("way", start, "from"), ("node" if via < 10 else "way", via, "via"), ("way", end, "to")]
    listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
    return f'<relation id="1">{listed}{tags_xml(f"type={kind} {tags}")}</relation>'


def write_ladder(folder, way="", node="", relation="", junction=""):
    """Nodes 1 to 4 run east, 200 m apart, and 5 to 8 north of them. Node 9 is the middle of way 23."""
    spots = {number: ((number - 1) % 4, (number - 1) // 4) for number in range(1, 9)} | {9: (1.5, 0)}
    tagged = {9: node, 3: junction}
    lines = [
        f'<node id="{n}" lon="{9 + x * 0.002790:.7f}" lat="{50 + y * 0.001798:.7f}">'
        f"{tags_xml(tagged.get(n, ''))}</node>"
        for n, (x, y) in spots.items()
    ]
    for number in WAYS:
        refs = "".join(f'<nd ref="{ref}"/>' for ref in ("293" if number == 23 else str(number)))
        lines.append(f'<way id="{number}">{refs}{tags_xml("highway=tertiary maxspeed=50")}</way>')
    lines[10] = lines[10].replace("</way>", f"{tags_xml(way)}</way>")
    (path := folder / "ladder.osm").write_text(f'<osm version="0.6">{"".join(lines)}{relation}</osm>')
    return path


def between_m(road_map, start, end):
    """Places are in blocks east and north of node 1. Just south of a street is its eastbound kerb."""
    points = Projection(road_map).to_map(np.array([start, end]) * (0.002790, 0.001798) + (9, 50))
    return Router(road_map).distance_cm(*(Place(*stop) for stop in Kerbs(road_map).nearest(points, 9))) / 100


@pytest.mark.parametrize(
    ("rules", "east_m", "west_m"),
    [
        ({"node": "barrier=block"}, ROUND_M, ROUND_M),
        ({"node": "barrier=toll_booth"}, STRAIGHT_M, STRAIGHT_M),
        ({"way": "motor_vehicle:backward=no"}, STRAIGHT_M, ROUND_M),
        ({"way": "busway:right=no"}, STRAIGHT_M, STRAIGHT_M),
        ({"way": "oneway=-1 oneway:psv=no"}, STRAIGHT_M, STRAIGHT_M),
        ({"relation": restriction("restriction:motor_vehicle=no_straight_on")}, ROUND_M, STRAIGHT_M),
        ({"relation": restriction("restriction=no_entry", kind="restriction:motorcar")}, ROUND_M, STRAIGHT_M),
        ({"relation": restriction("restriction:hgv=no_straight_on")}, STRAIGHT_M, STRAIGHT_M),
        ({"relation": restriction("restriction=no_straight_on except=bus;taxi")}, STRAIGHT_M, STRAIGHT_M),
        ({"relation": restriction("restriction=no_straight_on", 34, 23, 12)}, STRAIGHT_M, ROUND_M),
        (
            {"relation": restriction("restriction=only_left_turn", 12, 23, 37)},
            pytest.approx(1200, abs=40),
            STRAIGHT_M,
        ),
    ],
)
def test_the_way_along_the_south_side(tmp_path, map_of, rules, east_m, west_m):
    road_map = map_of(write_ladder(tmp_path, **rules))
    assert between_m(road_map, (0.5, -0.01), (2.5, -0.01)) == east_m
    assert between_m(road_map, (2.5, 0.01), (0.5, 0.01)) == west_m


def test_a_ban_via_a_way_binds_only_the_whole_sequence(tmp_path):
    path = write_ladder(tmp_path, relation=restriction("restriction=no_straight_on", 12, 23, 34))
    trips = {"whole": ("12", "34"), "into": ("12", "23"), "out": ("23", "34"), "other": ("-26", "34")}
    rides = [ride(name, 0, *ends, wait_limit_s=900) for name, ends in trips.items()]
    result, _ = run_on(path, tmp_path, {"t": "12"}, rides, {"policy": "solo", "drain_limit_s": 2000})
    ridden_m = {name: row.ridden_m for name, row in rows(result).items()}
    assert ridden_m == pytest.approx({"whole": 800, "into": 200, "out": 200, "other": 400}, abs=15)
    assert result.summary["teleports"] == 0


def test_a_barrier_on_a_junction_closes_every_way_through_it(tmp_path, map_of):
    road_map = map_of(write_ladder(tmp_path, junction="barrier=bollard"))
    assert between_m(road_map, (0.5, -0.01), (2.5, 0.01)) == pytest.approx(1000, abs=20)  # By 6 and 8.


def test_rules_that_are_not_applied_are_named(tmp_path, map_of):
    road_map = map_of(write_ladder(tmp_path, way="motorcar=destination access:conditional=no@(07:00-09:00)"))
    assert "1 rules that hold only at some times" in road_map.notes[-1]
    assert "1 bans on through traffic" in road_map.notes[-1]


def test_unread_lane_tags_and_unknown_limits_are_named(tmp_path, map_of):
    tags = "lanes:psv=1 turn:lanes:forward=left maxspeed:forward=XX:urban maxspeed:backward=a--b"
    notes = map_of(write_ladder(tmp_path, way=tags)).notes
    assert "unknown and not used ('XX:urban' on 1, 'a-b' on 1)" in notes[-2]
    assert "1 streets' tags for bus lanes" in notes[-1]
    assert "1 streets' turn arrows" in notes[-1]


def test_a_way_that_loses_a_piece_is_counted(tmp_path, map_of):
    """Node 99 is not in the file. Way 12 loses the piece from 5 to 6, and way 34 only a loose end."""
    path = write_ladder(tmp_path)
    text = path.read_text().replace('<way id="12">', '<way id="12"><nd ref="5"/><nd ref="6"/><nd ref="99"/>')
    path.write_text(text.replace('<way id="34">', '<way id="34"><nd ref="99"/>'))
    assert map_of(path).notes[-1].startswith("1 streets are in pieces")


def test_a_map_that_unpacks_without_end(tmp_path):
    (path := tmp_path / "map.osm.bz2").write_bytes(bz2.compress(b"<osm>") + bz2.compress(b" " * 10**6) * 30)
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        read_streets(path, None)


def tags_of(text):
    return dict(pair.split("=") for pair in text.split())


def test_which_bus_lanes_are_not_read():
    unread = ["busway=lane", "lanes:bus:forward=1", "psv:lanes=yes|designated", "vehicle:lanes=yes|no"]
    others = ["busway:right=lane", "busway=no", "lanes:psv=0", "lanes=2", "bus=yes", "change:lanes=no|no"]
    assert [text for text in unread + others if has_unread_bus_lanes(tags_of(text))] == unread


def test_which_nodes_bar_a_taxi():
    barred = ["barrier=bollard", "barrier=gate locked=yes", "barrier=lift_gate motorcar=no", "barrier=yes"]
    barred += ["barrier=gate access=private", "motor_vehicle=no", "barrier=height_restrictor maxheight=1.2"]
    passable = ["barrier=gate", "barrier=bollard psv=yes", "barrier=gate access=no taxi=yes", "name=x"]
    passable += ["highway=crossing access=no", "barrier=cattle_grid", "barrier=lift_gate hgv=no"]
    assert [text for text in barred + passable if bars_taxis(tags_of(text))] == barred


def test_which_way_a_taxi_may_drive():
    expected = {
        "oneway=yes oneway:taxi=no": "no",
        "oneway=yes oneway:bus=no": "yes",
        "oneway:motor_vehicle=yes": "yes",
        "motorcar:forward=no": "-1",
        "oneway=yes motorcar:forward=no": "closed",
        "vehicle:backward=no taxi=yes": None,
        "access=agricultural;forestry": "closed",
        "highway=service": "closed",
        "highway=busway access=no taxi=designated": None,
    }
    for text, oneway in expected.items():
        tags = for_taxis({"highway": "residential"} | tags_of(text))
        assert (tags.get("oneway") if tags else "closed") == oneway, text


def test_limits_given_by_a_countrys_code():
    expected = {"maxspeed=FR:rural": 80, "maxspeed=RU:urban": 60, "source:maxspeed=AT:rural": 100}
    expected |= {
        "zone:maxspeed=DE:20": 20,
        "maxspeed:type=GB:zone20": 32.19,
        "maxspeed:type=GB:nsl_dual": 113,
    }
    expected |= {"maxspeed=40 maxspeed:type=DE:urban": 40, "source:maxspeed=2019": 50}
    ways = [{"highway": "primary"} | tags_of(text) for text in expected]
    assert fill_speeds(ways, 50) == 1
    assert [float(tags["maxspeed"]) for tags in ways] == list(expected.values())


def test_a_code_is_not_guessed_from_other_countries():
    expected = {"RS:rural": 80, "NL:living_street": 15, "SE:living_street": 7, "SK:motorroad": 130}
    expected |= dict.fromkeys(["BE:rural", "DE:trunk", "NL:motorway", "US:living_street"])
    assert {code: tagged_kmh(code) for code in expected} == expected
    ways = ["maxspeed=BE:rural", "zone:traffic=BE:rural", "maxspeed=70 zone:traffic=BE:rural", "name=x"]
    assert unknown_limits(map(tags_of, ways)) == {"BE:rural": 2}


def test_sumos_simple_projection(tmp_path, map_of):
    net_file = tmp_path / "simple.net.xml"
    netconvert("--osm-files", write_ladder(tmp_path), "--simple-projection", "-o", net_file)
    road_map, corner = map_of(net_file), np.array([[9 + 3 * 0.002790, 50.001798]])
    junction = sumolib.net.readNet(str(net_file)).getNode("4").getCoord()
    projection = Projection(road_map)
    assert projection.to_map(corner * (1, 0) + (0, 50))[0] == pytest.approx(junction, abs=0.02)
    assert projection.from_map(projection.to_map(corner)) == pytest.approx(corner, abs=1e-9)


@pytest.mark.parametrize(
    ("relation", "from_west", "from_south"),
    [
        (restriction("restriction=no_left_turn", 12, 2, 25), {"23", "-72"}, {"23", "54", "58"}),
        (restriction("restriction=no_left_turn", 25, 5, 54), {"23", "-72", "58"}, {"23", "58"}),
        (restriction("restriction=no_left_turn", 12, 25, 58), {"23", "-72"}, {"23", "54", "58"}),
    ],
)
def test_a_restriction_inside_a_junction_of_two_nodes(tmp_path, map_of, relation, from_west, from_south):
    """A street from 7 to 8 crosses two carriageways, 8 m apart, at nodes 2 and 5."""
    spots_m = [(-200, 0), (0, 0), (200, 0), (-200, 8), (0, 8), (200, 8), (0, -200), (0, 200)]
    text = "".join(
        f'<node id="{n}" lon="{9 + x / 71_700}" lat="{50 + y / 111_200}"/>'
        for n, (x, y) in enumerate(spots_m, 1)
    )
    for way in (12, 23, 65, 54, 72, 25, 58, 17, 37, 48, 68, 36, 41):
        tags = tags_xml("highway=primary" + " oneway=yes" * (way in (12, 23, 65, 54, 36, 41)))
        text += f'<way id="{way}"><nd ref="{way // 10}"/><nd ref="{way % 10}"/>{tags}</way>'
    (path := tmp_path / "crossing.osm").write_text(f'<osm version="0.6">{text}{relation}</osm>')
    turns = EdgeLookup(map_of(path)).turns_cm
    assert (set(turns["12"]), set(turns["72"])) == (from_west, from_south)
