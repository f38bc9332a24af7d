"""The columns and attributes of edges that change where and how fast a taxi drives."""

import json

import networkx as nx
import pytest

from scenarios.errors import InputError
from scenarios.maps.projection import Projection
from tests.support.graphs import folder_of, read, streets, write_graphml

BOTH_WAYS = {"a-b", "b-a", "b-c", "c-a"}


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("oneway", ("False", "True", "True")),
        ("oneway", ("", "yes", "yes")),
        ("oneway", ("B", "F", "F")),
        ("directed", ("0", "1", "1")),
        ("two_way", ("yes", "no", "no")),
    ],
)
def test_a_two_way_street_that_is_listed_once_is_driven_both_ways(tmp_path, column, values):
    rows = "".join(f"\n{ends},{value}" for ends, value in zip(("a,b", "b,c", "c,a"), values, strict=True))
    assert set(streets(read(folder_of(tmp_path, edges=f"u,v,{column}{rows}")))) == BOTH_WAYS


def test_a_street_that_is_listed_both_ways_or_backwards_gets_no_twin(tmp_path):
    edges = "u,v,oneway\na,b,False\nb,a,False\nc,b,-1\nc,a,True"
    assert set(streets(read(folder_of(tmp_path, edges=edges)))) == BOTH_WAYS


def test_an_undirected_export_keeps_the_direction_of_its_one_way_streets(tmp_path):
    edges = "u,v,from,to,oneway\na,b,a,b,False\nb,c,b,c,True\na,c,c,a,True"
    assert set(streets(read(folder_of(tmp_path, edges=edges)))) == BOTH_WAYS
    graph = nx.MultiGraph()
    graph.add_nodes_from((name, {"x": 100 * at, "y": at % 2}) for at, name in enumerate("abc"))
    for start, end, oneway in ("ab0", "bc1", "ca1"):
        graph.add_edge(start, end, **{"from": start, "to": end, "oneway": oneway == "1"})
    nx.write_graphml(graph, tmp_path / "map")
    assert set(streets(read(tmp_path / "map"))) == BOTH_WAYS


@pytest.mark.parametrize(
    ("columns", "closed", "open_"),
    [
        ("highway", "\"[u'footway', u'steps']\"", "primary"),
        ("access", "private", "destination"),
        ("access,taxi", "no,", "no,yes"),
        ("highway,psv", "busway,", "busway,designated"),
        ("motor_vehicle", "no", ""),
        ("car", "0", "1"),
        ("modes", '"bike,walk"', '"car,bike"'),
        ("allowed_uses", "walk", "auto"),
        ("disallow", "truck taxi", "truck"),
    ],
)
def test_who_may_use_a_road(tmp_path, columns, closed, open_):
    edges = f"u,v,{columns}\na,b,{open_}\nb,a,{open_}\nb,c,{closed}\nc,a,{open_}"
    road_map = read(folder_of(tmp_path, edges=edges))
    assert set(streets(road_map)) == {"a-b", "b-a"} and "1 edges are set aside" in " ".join(road_map.notes)


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("length_mi,speed_mph", "0.25,30"),
        ("length_ft,time_min", "1320,0.5"),
        ("length,maxspeed", "402.34,\"['20 mph', '40 mph']\""),
        ("length,speed,lanes", "402.34,30 mph,\"['2', '3']\""),
        ("length,length_km,travel_time,speed", "402.34,0.402,30,7"),
    ],
)
def test_units_and_lists(tmp_path, columns, cells):
    edges = f"u,v,{columns}\na,b,{cells}\nb,a,{cells}"
    assert streets(read(folder_of(tmp_path, edges=edges)))["a-b"] == (402.34, 30)


@pytest.mark.parametrize(
    ("column", "cell", "said"),
    [
        ("speed", "30", "'speed' that does not say its unit; name it speed_ms or speed_kph or speed_mph"),
        ("free_flow_time", "2", "'free_flow_time' that does not say its unit"),
        ("oneway", "sometimes", "line 2: bad oneway"),
    ],
)
def test_a_column_that_could_mean_two_things_is_named(tmp_path, column, cell, said):
    with pytest.raises(InputError, match=said):
        read(folder_of(tmp_path, edges=f"u,v,{column}\na,b,{cell}\nb,a,{cell}"))


@pytest.mark.parametrize(
    ("crs", "west", "east"),
    [
        ("{'init': 'epsg:4326'}", 15, 15.005),
        ("+init=epsg:4326 +no_defs", 15, 15.005),
        ("{u'proj': u'utm', u'zone': 33, u'ellps': u'GRS80', u'units': u'm', 'no_defs': True}", 5e5, 500_550),
    ],
)
def test_the_graphml_of_an_early_osmnx(tmp_path, crs, west, east):
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from([(1, {"x": west, "y": 0}), (2, {"x": east, "y": 0})])
    graph.add_edges_from([(1, 2), (2, 1)], length=550, highway="primary", maxspeed="[u'40', u'50']")
    graph.add_edge(1, 2, length=500, highway="[u'footway', u'steps']")
    road_map = read(write_graphml(graph, tmp_path / "map"))
    assert streets(road_map) == {"1-2": (550, 44), "2-1": (550, 44)}
    assert Projection(road_map).from_map(road_map.shape_m(0))[0] == pytest.approx([15, 0], abs=1e-6)


def test_hives_road_network_is_networkxs_json(tmp_path):
    nodes = [{"id": 1, "x": 15, "y": 0}, {"id": 2, "x": 15.005, "y": 0}]
    links = [{"source": a, "target": 3 - a, "key": 0, "length": 550, "speed_kmph": 45 * a} for a in (1, 2)]
    document = {"directed": True, "graph": {"crs": "epsg:4326"}, "nodes": nodes, "links": links}
    (path := tmp_path / "network.json").write_text(json.dumps(document))
    assert streets(read(path)) == {"1-2": (550, 44), "2-1": (550, 22)}
