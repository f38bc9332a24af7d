"""A made-up street graph whose edges have their own lengths and times, written as other tools write it."""

import random
from itertools import product

import networkx as nx

from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map

GAP_M = 100


def street_graph(side=4, seed=1):
    """A grid of two-way streets. Node `side * x + y` lies at (x, y) times 100 m."""
    rng, graph = random.Random(seed), nx.DiGraph()
    for x, y in product(range(side), repeat=2):
        graph.add_node(str(side * x + y), x=GAP_M * x, y=GAP_M * y)
    for a, b in nx.grid_2d_graph(side, side).to_directed().edges:
        ends = (str(side * x + y) for x, y in (a, b))
        graph.add_edge(*ends, length=rng.randint(10_000, 15_000) / 100, travel_time=rng.randint(50, 400) / 10)
    return graph


def write_tables(graph, folder):
    folder.mkdir(parents=True, exist_ok=True)
    nodes = (f"{node},False,{at['x']},{at['y']}\n" for node, at in graph.nodes(data=True))
    edges = (f"{a},{b},{edge['length']},{edge['travel_time']}\n" for a, b, edge in graph.edges(data=True))
    (folder / "nodes.csv").write_text("node_index,is_stop_only,pos_x,pos_y\n" + "".join(nodes))
    (folder / "edges.csv").write_text("from_node,to_node,distance,travel_time\n" + "".join(edges))
    return folder


def write_graphml(graph, path):
    """OSMnx saves a multigraph through NetworkX, with every value as text."""
    saved = nx.MultiDiGraph(**graph.graph)
    saved.add_nodes_from((node, _as_text(values)) for node, values in graph.nodes(data=True))
    saved.add_edges_from((a, b, _as_text(values)) for a, b, values in graph.edges(data=True))
    nx.write_graphml(saved, path)
    return path


def write_matsim(graph, path):
    nodes = (f'<node id="{node}" x="{at["x"]}" y="{at["y"]}"/>\n' for node, at in graph.nodes(data=True))
    links = (
        f'<link id="{a}-{b}" from="{a}" to="{b}" length="{edge["length"]}" '
        f'freespeed="{edge["length"] / edge["travel_time"]}" permlanes="1">{edge.get("inside", "")}</link>\n'
        for a, b, edge in graph.edges(data=True)
    )
    path.write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE network SYSTEM "network_v2.dtd">\n'
        f"<network>\n<nodes>\n{''.join(nodes)}</nodes>\n<links>\n{''.join(links)}</links>\n</network>\n"
    )
    return path


def write_hourly_times(graph, path, seed=2):
    """Each edge also gets `hour0` to `hour23`."""
    rng, rows = random.Random(seed), []
    for a, b, edge in graph.edges(data=True):
        edge |= {f"hour{hour}": rng.randint(5, 60) for hour in range(24)}
        rows.append(",".join([f"{a}-{b}", *(str(edge[f"hour{hour}"]) for hour in range(24))]) + "\n")
    path.write_text("".join(rows))
    return path


WRITERS = {"tables": write_tables, "graphml": write_graphml, "matsim": write_matsim}


def _as_text(values):
    return {name: str(value) for name, value in values.items()}


RING_NODES = "id,x,y\na,0,0\nb,400,0\nc,400,300\n"
RING_EDGES = "from,to,length,travel_time\na,b,400,40\nb,c,300,30\nc,a,500,25\n"


def read(path, **settings):
    given = {"map": path, "world": "graph", "graph.speeds": "map"} | settings
    return load_map(load_scenario("tiny", given).settings)


def folder_of(tmp_path, nodes=RING_NODES, edges=RING_EDGES):
    (tmp_path / "nodes.csv").write_text(nodes)
    (tmp_path / "edges.csv").write_text(edges)
    return tmp_path


def streets(road_map):
    """Each usable edge's metres and seconds."""
    return {
        edge: (length_cm / 100, round(length_cm / 100 / speed_ms, 2))
        for edge, length_cm, speed_ms in zip(
            road_map.edge_ids, road_map.length_cm.tolist(), road_map.speed_limit_ms.tolist(), strict=True
        )
        if length_cm and road_map.is_usable(edge)
    }
