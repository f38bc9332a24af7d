"""The road map that a run's settings ask for."""

from pathlib import Path

from scenarios.errors import InputError
from scenarios.maps.builtin import BUILTIN_PREFIX, builtin_net_file
from scenarios.maps.net_reader import read_net
from scenarios.maps.road_map import RoadMap
from scenarios.settings import Settings


def load_map(settings: Settings) -> RoadMap:
    if settings.map is None:
        raise InputError("this scenario has no map of its own; give a SUMO network with --map FILE.net.xml")
    builtin = settings.map.startswith(BUILTIN_PREFIX)
    return read_net(builtin_net_file(settings.map) if builtin else Path(settings.map))
