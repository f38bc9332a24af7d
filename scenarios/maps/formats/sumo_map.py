"""A network as the SUMO world's road map, built by netconvert once."""

import dataclasses
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

from scenarios.cache import cached, recipe_digest
from scenarios.errors import InputError
from scenarios.files.progress import announce
from scenarios.maps.formats.layout import MeasuredNetwork
from scenarios.maps.net_reader import read_net
from scenarios.maps.road_map import RoadMap
from scenarios.sumo.programs import build_net
from scenarios.units import CM_PER_M

# With no ways through junctions, a route is as long as its edges, as it is in the file.
OPTIONS = (
    *("--no-internal-links", "--offset.disable-normalization", "--precision", "4"),
    *("--no-warnings", "--xml-validation", "never"),
)
NOT_IN_SUMO_IDS = re.compile(r"""^:|[\s|\\'";,<>&]""")
MOST_LANES = 8
FASTEST_MS = 100
SHORTEST_M = 0.1


def sumo_map(layout: MeasuredNetwork) -> RoadMap:
    network = layout.network
    for name in filter(NOT_IN_SUMO_IDS.search, [*layout.ids, *network.nodes]):
        raise InputError(
            f"SUMO cannot take the id {name!r} of the map {network.path}; rename it, or set world=graph"
        )
    if loops := sum(link.start == link.end for link in layout.links):
        network.notes.append(
            f"{network.path.name}: {loops:,} edges end where they begin, and SUMO leaves those out"
        )
    parts = {"node": [*_nodes(layout)], "edge": [*_edges(layout)], "connection": [*_connections(layout)]}

    def convert(net_file: Path) -> None:
        announce(f"Converting {network.path.name} to a SUMO network; later runs reuse it")
        build_net(net_file, parts, *OPTIONS)

    recipe = recipe_digest(version("eclipse-sumo"), OPTIONS, parts)
    road_map = read_net(cached(f"graph-{recipe}.net.xml", convert, lambda found: found))
    links = map(network.links.__getitem__, road_map.in_file(road_map.edge_ids))
    has_kerb = road_map.has_kerb & np.array([link.has_kerb for link in links])
    return dataclasses.replace(
        road_map,
        has_kerb=has_kerb if has_kerb[: road_map.usable_edges].any() else road_map.has_kerb,
        projection=layout.projection,
        credit=network.credit,
    )


def _nodes(layout: MeasuredNetwork) -> Iterator[str]:
    for node, (x, y) in sorted(layout.nodes_m.items()):
        yield f'<node id="{node}" x="{x:.3f}" y="{y:.3f}" type="priority"/>'


def _edges(layout: MeasuredNetwork) -> Iterator[str]:
    speeds_ms = np.minimum(layout.speed_ms, FASTEST_MS).tolist()
    lengths_m = np.maximum(layout.length_cm / CM_PER_M, SHORTEST_M).tolist()
    for number, link in enumerate(layout.links):
        if link.start == link.end:
            continue
        points = layout.points_m[layout.first_point[number] : layout.first_point[number + 1]]
        shape = f' shape="{" ".join(f"{x:.3f},{y:.3f}" for x, y in points.tolist())}"' if link.shape else ""
        closed = "" if link.allows_taxis else ' disallow="all"'
        yield (
            f'<edge id="{link.id}" from="{link.start}" to="{link.end}" length="{lengths_m[number]}" '
            f'speed="{speeds_ms[number]}" numLanes="{min(max(link.lanes, 1), MOST_LANES)}"{shape}{closed}/>'
        )


def _connections(layout: MeasuredNetwork) -> Iterator[str]:
    """Left to itself, netconvert would drop the turns that look too sharp, and make those that are banned."""
    links, leading = layout.links, set()
    for before, after in layout.turns():
        if all(links[number].start != links[number].end for number in (before, after)):
            leading.add(before)
            yield f'<connection from="{layout.ids[before]}" to="{layout.ids[after]}"/>'
    for number, link in enumerate(links):
        if number not in leading and link.start != link.end:
            yield f'<connection from="{link.id}"/>'
