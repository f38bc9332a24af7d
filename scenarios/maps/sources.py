"""The kinds of source that the `map` setting can name."""

import re
from pathlib import Path

from scenarios.files.opening import head_text
from scenarios.files.xml import root_tag
from scenarios.maps.builtin import BUILTIN_PREFIX

OVERPASS_PREFIX = "overpass:"
GRAPH_ROOTS = ("graphml", "network")
NODE_LINK_DATA = re.compile(r'\s*\{\s*"(directed|multigraph|graph|nodes|links)"')


def names_a_map_file(source: str) -> bool:
    return not source.startswith((BUILTIN_PREFIX, OVERPASS_PREFIX))


def is_graph_map(source: str | None) -> bool:
    """Whether it is a folder of tables, a GraphML file, NetworkX's JSON or a MATSim network."""
    if source is None or not names_a_map_file(source):
        return False
    path = Path(source)
    return path.is_dir() or root_tag(path) in GRAPH_ROOTS or bool(NODE_LINK_DATA.match(head_text(path)))
