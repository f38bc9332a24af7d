"""From another tool's map to the road map of either world."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

from scenarios.maps.formats.graph_map import graph_map
from scenarios.maps.formats.graphml import read_graphml
from scenarios.maps.formats.layout import UNTIMED_KMH, Layout
from scenarios.maps.formats.matsim import read_matsim
from scenarios.maps.formats.sumo_map import sumo_map
from scenarios.maps.formats.tables import read_tables
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings


def read_graph(path: Path, root: str | None, settings: Settings) -> RoadMap:
    """`root` is the root tag of an XML file, or None for a folder of tables."""
    if root is None:
        network = read_tables(path, settings)
    else:
        network = read_graphml(path) if root == "graphml" else read_matsim(path)
    layout = Layout.of(network, settings.graph.crs)
    road_map = graph_map(layout)  # It refuses a map with no loop, in the words of the user's own file.
    if settings.world == "sumo":
        road_map = sumo_map(layout)
    notes = *network.notes, *(f"{path.name}: {note}" for note in _notes(layout, road_map, settings))
    return dataclasses.replace(road_map, notes=notes, has_speeds=layout.is_timed)


def _notes(layout: Layout, road_map: RoadMap, settings: Settings) -> Iterator[str]:
    open_links = sum(link.allows_taxis for link in layout.links)
    if (lost := open_links - road_map.usable_streets) > open_links / 4:
        yield (
            f"{lost:,} of {open_links:,} edges are set aside, as a taxi cannot reach or cannot leave them. "
            "Each edge is one-way, so give a two-way street as two"
        )
    if lonely := len(layout.nodes_m.keys() - {*road_map.from_nodes, *road_map.to_nodes}):
        yield f"{lonely:,} nodes have no edge, and are left out"
    if settings.world == "sumo" and not layout.is_timed:
        yield f"it gives no speeds or travel times, so every speed limit is {UNTIMED_KMH} km/h"
    elif settings.world == "sumo" and (factor := settings.fleet.speed_factor) != 1:
        yield f"taxis drive at {factor:g} of its speeds, as fleet.speed_factor says"
    elif settings.world == "graph" and layout.is_timed and not settings.graph.is_timed:
        yield "its travel times are not used, as graph.speeds = planning"
