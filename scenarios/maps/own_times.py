"""The defaults that follow from a map which brings its own travel times."""

import re
from pathlib import Path

from scenarios.files.opening import head_text
from scenarios.files.xml import root_tag
from scenarios.maps.sources import names_a_map_file
from scenarios.settings.run import Settings

GRAPHML_TIMES = re.compile(r"""attr\.name=["'](travel_time|speed_kph|maxspeed)["']""")


def with_own_times(settings: Settings, has_speed_factor: bool) -> Settings:
    """Taxis drive by the travel times of another tool's graph, unless the user has chosen otherwise."""
    is_chosen = settings.graph.speeds is not None if settings.world == "graph" else has_speed_factor
    if is_chosen or not (settings.map and names_a_map_file(settings.map) and _gives_times(settings)):
        return settings
    if settings.world == "graph":
        return settings.model_copy(update={"graph": settings.graph.model_copy(update={"speeds": "map"})})
    return settings.model_copy(update={"fleet": settings.fleet.model_copy(update={"speed_factor": 1.0})})


def _gives_times(settings: Settings) -> bool:
    """The top of the file shows it. The speed limits of SUMO and OpenStreetMap are no travel times."""
    if (path := Path(str(settings.map))).is_dir():
        from scenarios.maps.formats.tables import has_time_column  # Its libraries take a while to import.

        return has_time_column(path, settings)
    root = root_tag(path)
    return root == "network" or (root == "graphml" and bool(GRAPHML_TIMES.search(head_text(path))))
