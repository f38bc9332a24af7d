"""From another tool's map to the road map of either world."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

from scenarios.files.unused import listed
from scenarios.maps.formats.folder import MapFolder, input_digest
from scenarios.maps.formats.graph_map import graph_map
from scenarios.maps.formats.layout import UNTIMED_KMH, MeasuredNetwork
from scenarios.maps.formats.readers import read_network
from scenarios.maps.formats.sumo_map import sumo_map
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings

_last_read: dict[str, MeasuredNetwork] = {}
"""A scenario's defaults depend on its map, so the map is kept until the run asks for it."""


def read_layout(path: Path, settings: Settings) -> MeasuredNetwork:
    graph = settings.graph
    recipe = (
        f"{path} {input_digest(path)} {graph.crs} {graph.node_columns} {graph.edge_columns} {settings.csv}"
    )
    if recipe not in _last_read:
        _last_read.clear()
        _last_read[recipe] = MeasuredNetwork.of(read_network(path, settings), settings.graph.crs)
    return _last_read[recipe]


def read_graph(path: Path, settings: Settings) -> RoadMap:
    layout = read_layout(path, settings)
    _last_read.clear()
    road_map = graph_map(layout)  # It refuses a map with no loop, in the words of the user's own file.
    if settings.world == "sumo":
        road_map = sumo_map(layout)
    notes = *layout.network.notes, *(f"{path.name}: {note}" for note in _notes(layout, road_map, settings))
    return dataclasses.replace(road_map, notes=notes, has_speeds=layout.is_timed, file_crs=layout.file_crs)


def _notes(layout: MeasuredNetwork, road_map: RoadMap, settings: Settings) -> Iterator[str]:
    if (path := layout.network.path).is_dir():
        in_use = {settings.graph.times, settings.demand.file, settings.fleet.file}
        if others := [each.name for each in MapFolder.at(path).others if each not in in_use]:
            yield f"these files are not used: {listed(others)}"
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
