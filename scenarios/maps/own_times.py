"""The defaults that follow from a map which brings its own travel times."""

from pathlib import Path
from typing import Any

from scenarios.maps.sources import is_graph_map
from scenarios.settings.run import Settings


def defaults_of_map(settings: Settings) -> dict[str, Any]:
    """The settings by which taxis drive at a graph's own times, and plan at its mean speed."""
    if not is_graph_map(settings.map) or (settings.world, settings.graph.speeds) == ("graph", "planning"):
        return {}
    from scenarios.maps.formats.loading import read_layout  # Its libraries take a while to import.

    layout = read_layout(Path(str(settings.map)), settings)
    if not layout.is_timed:
        return {}
    if settings.world == "sumo":
        return {"fleet.speed_factor": 1.0}
    mean_kmh = layout.mean_speed_kmh / settings.graph.time_factor
    return {"graph.speeds": "map", "fleet.planning_speed_kmh": min(max(round(mean_kmh, 1), 0.1), 500)}
