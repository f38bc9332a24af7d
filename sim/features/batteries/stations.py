"""A run's charging stations: read from a file, or spread over the map."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.files.unused import Findings
from scenarios.maps.parts import equal_parts, middles_m
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings


class StationSpec(NamedTuple):
    """A station, whose plugs each give `power_kw`."""

    id: str
    edge: str
    pos_cm: int
    plugs: int
    power_kw: float


def load_stations(settings: Settings, road_map: RoadMap) -> tuple[list[StationSpec], Findings]:
    wanted = settings.charging
    if isinstance(wanted.stations, Path):
        from sim.features.batteries.station_file import read_stations  # Its libraries take a while to import.

        found, findings = read_stations(wanted.stations, settings, road_map)
        return [StationSpec(*each) for each in found], findings
    if not wanted.stations:
        return [], Findings(
            warnings=["the taxis have batteries but nowhere to charge; set charging.stations"]
        )
    kerbs, points_m = road_map.kerb_edges, middles_m(road_map)
    if wanted.stations > len(kerbs):
        raise InputError(
            f"charging.stations = {wanted.stations}, but the map has {len(kerbs)} kerbs; ask for fewer"
        )
    stations = []
    for number, part in enumerate(equal_parts(road_map, kerbs, wanted.stations), 1):
        edge = int(
            part[np.linalg.norm(points_m[part] - points_m[part].mean(axis=0), axis=1).round(2).argmin()]
        )
        place = road_map.edge_ids[edge], road_map.stopping_position(edge, road_map.length_cm.item(edge) // 2)
        stations.append(StationSpec(f"s{number}", *place, wanted.plugs, wanted.power_kw))
    return stations, Findings()
