"""The kinds of source that the `map` setting can name."""

from pathlib import Path

from scenarios.files.xml import root_tag
from scenarios.maps.builtin import BUILTIN_PREFIX

OVERPASS_PREFIX = "overpass:"
GRAPH_ROOTS = ("graphml", "network")


def names_a_map_file(source: str) -> bool:
    return not source.startswith((BUILTIN_PREFIX, OVERPASS_PREFIX))


def is_graph_map(source: str | None) -> bool:
    """Whether it is a folder of tables, a GraphML file or a MATSim network."""
    if source is None or not names_a_map_file(source):
        return False
    return Path(source).is_dir() or root_tag(Path(source)) in GRAPH_ROOTS
