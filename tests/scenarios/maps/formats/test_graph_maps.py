"""Maps from other tools: folders of tables, GraphML and MATSim networks."""

import dataclasses
import gzip
import json
import shutil
from itertools import permutations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import sim
from agents.routing.router import Router
from broker.protocol.values import Place
from scenarios.errors import InputError
from scenarios.loading import load_scenario, to_toml
from scenarios.maps.formats import readers
from scenarios.maps.projection import Projection
from scenarios.starter import write_starter
from sim.study.design.input_files import InputFiles, with_paths_replaced
from sim.study.running.file_transfer import StudyFiles
from tests.support.graphs import (
    RING_EDGES,
    RING_NODES,
    WRITERS,
    folder_of,
    read,
    street_graph,
    streets,
    write_graphml,
    write_matsim,
    write_tables,
)
from tests.support.program import command


@pytest.mark.parametrize("world", ["graph", "sumo"])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_map_keeps_its_ids_lengths_times_and_turns(tmp_path, kind, world):
    graph = street_graph()
    road_map = read(WRITERS[kind](graph, tmp_path / "map"), world=world, **{"fleet.speed_factor": 1})
    assert streets(road_map) == {
        f"{a}-{b}": (edge["length"], edge["travel_time"]) for a, b, edge in graph.edges(data=True)
    }
    assert road_map.notes == ()
    router = Router(road_map)
    metres = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    for first, second in permutations(graph.edges, 2):
        ends = (Place(*road_map.link_stop("-".join(edge))) for edge in (first, second))
        expected_m = metres[first[1]][second[0]] + graph.edges[second]["length"]
        assert router.distance_cm(*ends) == round(100 * expected_m)


def test_a_trip_between_nodes_is_the_graphs_shortest_path(tmp_path):
    graph = street_graph()
    road_map = read(write_tables(graph, tmp_path))
    router, metres = Router(road_map), dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    for a, b in permutations(graph, 2):
        ends = [Place(*road_map.node_stops[node]) for node in (a, b)]
        assert router.distance_cm(*ends) == round(100 * metres[a][b])
        assert not any(edge.startswith("node:") for edge in router.route(*ends)[1:-1])


@pytest.mark.parametrize("kind", WRITERS)
def test_a_maps_own_times_are_used_unless_the_user_chooses_others(tmp_path, kind):
    def settings(**given):
        return load_scenario("paper", {"map": path} | given).settings

    path = WRITERS[kind](street_graph(), tmp_path / "map")
    assert settings(world="graph").graph.speeds == "map" and settings().fleet.speed_factor == 1
    assert (
        load_scenario(write_starter(tmp_path / "city", None, {"map": path})[0]).settings.fleet.speed_factor
        == 1
    )
    assert not settings(world="graph", graph={"speeds": "planning"}).graph.is_timed
    assert settings(fleet={"speed_factor": 0.5}).fleet.speed_factor == 0.5


def test_plans_value_distance_at_the_maps_mean_speed(tmp_path):
    def planning_kmh(**given):
        given |= {"map": tmp_path, "world": "graph"}
        return load_scenario("paper", given).settings.fleet.planning_speed_kmh

    (tmp_path / "nodes.csv").write_text("id,x,y\na,0,0\nb,500,0\n")
    (tmp_path / "edges.csv").write_text("from,to,length,travel_time\na,b,500,20\nb,a,500,80\n")
    assert planning_kmh() == 36 and planning_kmh(graph={"time_factor": 2}) == 18
    assert planning_kmh(fleet={"planning_speed_kmh": 50}) == 50
    assert planning_kmh(graph={"speeds": "planning"}) == 13.2


def test_a_ride_takes_the_maps_own_time_or_else_that_of_the_planning_speed(tmp_path):
    (trip := tmp_path / "trip.csv").write_text("time_s,from_node,to_node\n0,a,c\n")
    given = {"map": tmp_path, "world": "graph", "demand.file": trip, "fleet.dwell_s": 0}
    for edges, ride_s in [
        (RING_EDGES, 40 + 30),
        (RING_EDGES.replace("travel_time", "toll"), 700 / (20 / 3.6)),
    ]:
        folder_of(tmp_path, edges=edges)
        (ride,) = sim.run("tiny", overrides=given).requests.itertuples()
        assert ride.dropoff_s - ride.pickup_s == pytest.approx(ride_s, abs=1)


@pytest.mark.parametrize("world", ["graph", "sumo"])
def test_a_folder_runs_in_both_worlds(tmp_path, world):
    given = {"map": write_tables(street_graph(), tmp_path), "world": world, "drain": True}
    result = sim.run("tiny", overrides=given | {"duration_s": 60, "demand.count": 5})
    assert list(result.requests["status"]) == ["delivered"] * 5


def test_check_counts_the_files_own_edges_and_names_what_is_unused(tmp_path):
    edges = "from,to,length,toll\na,b,400,1\nb,c,300,0\nc,a,500,0\nc,d,100,0\n"
    write = folder_of(tmp_path, RING_NODES + "d,400,400\ne,9,9\n", edges)
    (tmp_path / "zones.csv").touch()
    found = json.loads(
        command("check", "tiny", "--map", write / "edges.csv", "--set", "world=graph", "--json")
    )
    assert (found["edges"], found["usable_edges"], found["street_km"]) == (4, 3, 1.2)
    said = " ".join(found["warnings"])
    assert "not used: toll" in said and "not used: zones.csv" in said and "1 nodes have no edge" in said


def test_fleetpys_folder_has_its_tables_under_base_and_names_their_coordinate_system(tmp_path):
    (base := tmp_path / "base").mkdir()
    folder_of(base, "node_index,pos_x,pos_y\na,500000,0\nb,500400,0\nc,500400,300\n")
    (base / "crs.info").write_text("epsg:32633\n")
    road_map = read(tmp_path)
    assert Projection(road_map).from_map(road_map.shape_m(0))[0] == pytest.approx([15, 0])


def test_tables_with_no_header_need_their_columns_named(tmp_path):
    (tmp_path / "points.csv.gz").write_bytes(gzip.compress(b"1,0.001,15\n2,0.002,15\n"))
    (tmp_path / "edges.csv").write_text("7,1,2\n8,2,1\n")
    with pytest.raises(InputError, match=r"has no header; .*graph\.node_columns"):
        read(tmp_path)
    road_map = read(tmp_path, **{"graph.node_columns": "id,lat,lon", "graph.edge_columns": "id,from,to"})
    # A thousandth of a degree of latitude at the equator is 110.57 m, and UTM shrinks it by 0.04%.
    assert {edge: metres for edge, (metres, _) in streets(road_map).items()} == {"7": 110.53, "8": 110.53}


@pytest.mark.parametrize(
    "edges",
    [
        "From Node;To Node;Distance (km);Travel time (min)\na;b;0,4;0,5\nb;a;0,4;1,25\n",
        "u,v,length,speed_kph\na,b,400,48\nb,a,400,19.2\n",
    ],
)
def test_columns_are_read_in_the_units_that_their_names_give(tmp_path, edges):
    assert streets(read(folder_of(tmp_path, edges=edges))) == {"a-b": (400, 30), "b-a": (400, 75)}


def test_two_edges_between_the_same_nodes_are_both_kept(tmp_path):
    found = streets(read(folder_of(tmp_path, edges=RING_EDGES + "a,b,450,0\n")))
    assert (found["a-b"], found["a-b-1"]) == ((400, 40), (450, 1))


@pytest.mark.parametrize(
    ("edges", "said"),
    [
        (RING_EDGES + "a,z,1,1\n", "line 5: 'z' is none of the nodes"),
        (RING_EDGES + "a,c,-1,1\n", "line 5: bad length"),
        (RING_EDGES + "a,c,far,1\n", "line 5: bad length .'far' is not a number"),
        (RING_EDGES + "a,c,1,\n", "line 5: 'travel_time' is empty"),
        (RING_EDGES + "a,c,1\n", "line 5: fewer fields"),
        ("from,to,length,distance\na,b,1,2\n", "'length' and 'distance', which mean the same"),
        ("id,from,to\ne,a,b\ne,b,a\n", "line 3: an earlier edge is 'e' too"),
        ("from,to\na,b\nb,c\n", "no streets that a taxi can drive round"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, edges, said):
    with pytest.raises(InputError, match=said):
        read(folder_of(tmp_path, edges=edges))


def test_lengths_that_cannot_be_metres_and_times_that_cannot_be_seconds_stop_the_run(tmp_path):
    in_km = folder_of(tmp_path, edges="from,to,length\na,b,0.4\nb,a,0.4\n")
    with pytest.raises(InputError, match=r"0.001 times that of its drawing.*length_km"):
        read(in_km)
    assert any("0.001 times" in note for note in read(in_km, **{"graph.crs": "map"}).notes)
    with pytest.raises(InputError, match=r"2,880 km/h.*travel_time_min"):
        read(folder_of(tmp_path, edges="from,to,travel_time\na,b,0.5\nb,a,0.5\n"))


def test_osmnx_attributes_give_shapes_speeds_kerbs_and_access(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 15, "y": 0.001}), (2, {"x": 15.001, "y": 0.001})])
    bend = "LINESTRING (15 0.001, 15.0005 0.002, 15.001 0.001)"
    graph.add_edge(1, 2, length=250, highway="primary", maxspeed=["30", "60"], geometry=bend, name="Bend")
    graph.add_edge(1, 2, length=111.76, highway="motorway", maxspeed="25 mph")
    graph.add_edge(1, 2, length=112, highway="footway")
    graph.add_edge(2, 1, length=125, highway="primary")
    road_map = read(write_graphml(graph, tmp_path / "map"))
    assert streets(road_map) == {"1-2": (250, 20), "1-2-1": (111.76, 10), "2-1": (125, 10)}
    assert [road_map.edge_ids[edge] for edge in road_map.kerb_edges] == ["1-2", "2-1"]
    assert Projection(road_map).from_map(road_map.shape_m(0))[1] == pytest.approx(np.array([15.0005, 0.002]))
    assert "not used: edge name" in road_map.notes[-1] and "OpenStreetMap" in road_map.credit


def test_an_undirected_graph_is_driven_both_ways(tmp_path):
    nx.write_graphml(street_graph(2).to_undirected(), tmp_path / "map")
    assert read(tmp_path / "map").usable_streets == 8


@pytest.mark.parametrize("world", ["graph", "sumo"])
def test_matsims_modes_and_turn_restrictions_are_obeyed(tmp_path, world):
    graph = street_graph(3)
    ban = '<attribute name="disallowedNextLinks">{"car":[["1-2"]]}</attribute>'
    graph.edges["0", "1"]["inside"] = f"<attributes>{ban}</attributes>"
    path = write_matsim(graph, tmp_path / "map")
    path.write_text(path.read_text().replace('id="7-8"', 'id="7-8" modes="rail,bike"'))
    road_map = read(path, world=world)
    assert road_map.usable_streets == 23 and not road_map.is_usable("7-8")
    route = Router(road_map).route(Place("0-1", 50), Place("1-2", 50))
    assert len(route) == 4 and "node:1" not in route


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize("root", ["network", "graphml"])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f'<!DOCTYPE ROOT [<!ENTITY e0 "ha">{LAUGHS}]><ROOT>&e9;</ROOT>', "entity 'e0' is not read"),
        ('<!DOCTYPE ROOT [<!ENTITY other SYSTEM "other.xml">]><ROOT>&other;</ROOT>', "entity 'other'"),
        ("<ROOT>SPACES</ROOT>", "unpacks to over 200 times"),
    ],
    ids=["laughs", "other file", "packed"],
)
def test_xml_that_grows_without_end_is_refused(tmp_path, root, text, said):
    text = text.replace("ROOT", root).replace("SPACES", " " * 18_000_000)
    (tmp_path / "map").write_bytes(gzip.compress(text.encode(), 6))
    with pytest.raises(InputError, match=said):
        read(tmp_path / "map")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_map_past_the_limit_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(readers, "EDGES", dataclasses.replace(readers.EDGES, most_rows=20))
    with pytest.raises(InputError, match="over the limit of 20 edges"):
        read(WRITERS[kind](street_graph(), tmp_path / "map"))


def test_a_runs_checksum_and_a_studys_files_cover_a_folders_files(tmp_path):
    (folder := tmp_path / "map").mkdir()
    scenario, files = load_scenario("tiny", {"map": folder_of(folder)}), InputFiles()
    files.digests(scenario.settings)
    assert files.paths == [folder / "nodes.csv", folder / "edges.csv"]
    (saved := tmp_path / "scenario.toml").write_text(to_toml(scenario))
    assert load_scenario(saved).warnings == ()
    folder_of(folder, edges=RING_EDGES.replace("40\n", "41\n"))
    assert "has changed since" in load_scenario(saved).warnings[0]


def test_a_worker_reads_a_folder_from_the_studys_files(tmp_path):
    folder = write_tables(street_graph(), tmp_path / "city" / "base").parent
    settings, files = load_scenario("tiny", {"map": folder}).settings, InputFiles()
    digests = files.digests(settings)
    copy = StudyFiles({str(file): [file.read_bytes()] for file in files.paths})
    shutil.rmtree(folder)
    copy.setup(SimpleNamespace(local_directory=tmp_path))
    copy.fetch(SimpleNamespace(run_on_scheduler=lambda read, piece: piece))
    sent = with_paths_replaced(settings.map, copy.places)
    assert read(sent).usable_streets == 48
    assert InputFiles().digests(load_scenario("tiny", {"map": sent}).settings) == {sent: digests[str(folder)]}
