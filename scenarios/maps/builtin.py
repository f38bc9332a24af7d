"""The maps that need no file from the user."""

from importlib.metadata import version
from pathlib import Path

from scenarios.cache import cached, recipe_digest
from scenarios.errors import InputError
from scenarios.maps.grid import Grid
from scenarios.sumo.programs import wheel_folder

BUILTIN_PREFIX = "builtin:"
GRIDS = {
    "paper": Grid(20, 100, 200, 80, speed_kmh=60, two_way_every=10, avenue_lanes=2, signal_every=1),
    "tiny": Grid(6, 6, 200, 150, speed_kmh=50, two_way_every=2, avenue_lanes=2, signal_every=2),
}


def builtin_net_file(name: str) -> Path:
    name = name.removeprefix(BUILTIN_PREFIX)
    if name == "berlin":
        return wheel_folder() / "tools" / "game" / "DRT" / "osm.net.xml"
    if name not in GRIDS:
        known = ", ".join(BUILTIN_PREFIX + known for known in [*GRIDS, "berlin"])
        raise InputError(f"map: there is no {BUILTIN_PREFIX}{name}; give a map file or one of {known}")
    recipe = recipe_digest(GRIDS[name], version("eclipse-sumo"))[:16]
    return cached(f"{name}-{recipe}.net.xml", GRIDS[name].write, lambda path: path)
