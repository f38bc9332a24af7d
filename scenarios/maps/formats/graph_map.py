"""A network as the graph world's road map.

Each node becomes an edge of no length, `node:ID`, which every street that ends there leads to, and which
leads to every street that begins there. So a trip between two nodes is exactly the graph's shortest path.
Streets also lead straight to each other, so those edges are only ever the first or last of a route.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scenarios.errors import InputError
from scenarios.maps.formats.layout import MeasuredNetwork
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap

NODE_PREFIX = "node:"


def graph_map(layout: MeasuredNetwork) -> RoadMap:
    network, links = layout.network, layout.links
    turns = np.array(layout.turns(), np.int32).reshape(-1, 2)
    is_usable = _largest_loop(layout, turns)
    streets, rest = np.flatnonzero(is_usable).tolist(), np.flatnonzero(~is_usable).tolist()
    # A way through the node's own edge would get round a ban.
    restricted = {network.links[edge].end for edge, _ in network.banned_turns if edge in network.links}
    nodes = sorted({links[street].end for street in streets} - restricted)
    if taken := [NODE_PREFIX + node for node in nodes if NODE_PREFIX + node in network.links]:
        raise InputError(
            f"the map {network.path} has an edge {taken[0]!r}, the name of a node's stop; rename it"
        )

    # Nodes are numbered on from the links, and then all are put in the road map's order.
    node_number = {node: number for number, node in enumerate(nodes, len(links))}
    order = np.array([*streets, *node_number.values(), *rest])
    usable = len(streets) + len(nodes)
    into = [
        (street, node_number[links[street].end]) for street in streets if links[street].end in node_number
    ]
    out = [
        (node_number[links[street].start], street) for street in streets if links[street].start in node_number
    ]
    joined = np.concatenate(
        (turns[is_usable[turns].all(axis=1)], np.array(into + out, np.int32).reshape(-1, 2))
    )
    starts, targets = np.argsort(order).astype(np.int32)[joined].T
    by_rows = np.lexsort((targets, starts))

    def arranged(of_links: NDArray[np.generic] | list[bool], of_nodes: float) -> NDArray[Any]:
        of_links = np.asarray(of_links)
        return np.append(of_links, np.full(len(nodes), of_nodes, of_links.dtype)).take(order)

    def named(of_links: list[str], of_nodes: list[str]) -> tuple[str, ...]:
        return tuple(map((of_links + of_nodes).__getitem__, order.tolist()))

    length_cm = arranged(layout.length_cm, 0)
    has_kerb = arranged([link.has_kerb for link in links], False) & (length_cm > 2 * STOP_MARGIN_CM)
    shapes = np.split(layout.points_m, layout.first_point[1:-1])
    shapes += list(np.array([[layout.nodes_m[node]] * 2 for node in nodes]))
    shapes = [shapes[number] for number in order.tolist()]
    return RoadMap(
        net_file=network.path,
        edge_ids=named(layout.ids, [NODE_PREFIX + node for node in nodes]),
        usable_edges=usable,
        length_cm=length_cm,
        speed_limit_ms=arranged(layout.speed_ms, layout.speed_ms.min()),
        stop_lane=np.zeros(len(order), np.int32),
        has_kerb=has_kerb if has_kerb[:usable].any() else length_cm > 0,
        first_turn=np.searchsorted(starts[by_rows], np.arange(usable + 1)).astype(np.int32),
        turn_target=targets[by_rows],
        turn_cm=length_cm[starts[by_rows]],
        first_point=np.cumsum([0, *map(len, shapes)], dtype=np.int32),
        points_m=np.concatenate(shapes),
        projection=layout.projection,
        offset_m=(0, 0),
        is_named_tunnel=np.zeros(len(order), np.bool_),
        turn_wait_s=np.zeros(len(targets)),
        credit=network.credit,
        from_nodes=named([link.start for link in links], nodes),
        to_nodes=named([link.end for link in links], nodes),
    )


def _largest_loop(layout: MeasuredNetwork, turns: NDArray[np.int32]) -> NDArray[np.bool_]:
    """The largest set of links that all lead to each other."""
    count = len(layout.links)
    _, part = connected_components(
        coo_array((np.ones(len(turns)), turns.T), (count, count)), connection="strong"
    )
    sizes = np.bincount(part)[part]
    if sizes.max() < 2:
        raise InputError(
            f"the map {layout.network.path} has no streets that a taxi can drive round and return to; "
            "each edge is one-way, so give a two-way street as two edges"
        )
    return np.asarray(part == part[sizes.argmax()])
