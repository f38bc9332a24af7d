"""The road map that a run's settings ask for."""

from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.opening import head_text, is_osm_pbf, open_bytes
from scenarios.files.xml import root_tag
from scenarios.limits import MOST_MAP_BYTES
from scenarios.maps.builtin import BUILTIN_PREFIX, builtin_net_file
from scenarios.maps.net_reader import read_net
from scenarios.maps.road_map import RoadMap
from scenarios.maps.sources import OVERPASS_PREFIX, is_graph_map
from scenarios.maps.sumo_config import SumoConfig, is_sumo_config, read_sumo_config
from scenarios.settings.area import Area
from scenarios.settings.run import Settings

GZIP_MAGIC = b"\x1f\x8b"
FILE_KINDS = "give a .net.xml, .osm, .osm.pbf or .sumocfg file"
KINDS = f"{FILE_KINDS}, a GraphML file, a MATSim network, or a folder with nodes.csv and edges.csv"


def load_map(settings: Settings) -> RoadMap:
    if settings.map is None:
        raise InputError(f"this scenario has no map of its own; {FILE_KINDS} with --map FILE")
    return _read(*_find(settings.map, settings), settings)


def _find(source: str, settings: Settings) -> tuple[Path, Area | None]:
    boundary = Area.parse(settings.osm.boundary) if settings.osm.boundary else None
    if source.startswith(OVERPASS_PREFIX):
        from scenarios.maps.osm.overpass import download  # Its libraries take a while to import.

        try:
            area = Area.parse(source.removeprefix(OVERPASS_PREFIX))
        except ValueError as error:
            raise InputError(f"map = {source!r}: its area {error}") from None
        return download(area, settings.osm.overpass_url), boundary or area
    path = builtin_net_file(source) if source.startswith(BUILTIN_PREFIX) else Path(source)
    return read_sumo_config(path).net_file if is_sumo_config(path) else path, boundary


def _read(path: Path, boundary: Area | None, settings: Settings) -> RoadMap:
    """The libraries of each kind take a while to import."""
    if path.stat().st_size > MOST_MAP_BYTES:
        raise InputError(
            f"the map {path} is over the limit of {MOST_MAP_BYTES / 1e9:g} GB; cut it to the study area"
        )
    root = None if path.is_dir() else "osm" if is_osm_pbf(path) else root_tag(path)
    is_graph = is_graph_map(str(path))
    if not is_graph and root not in ("osm", "net"):
        raise InputError(f"the map {path} {_what_it_is(path, root)}; {KINDS}")
    _refuse_settings_of_other_kinds(settings, root, is_graph)
    if is_graph:
        from scenarios.maps.formats.loading import read_graph

        return read_graph(path, settings)
    if root == "osm":
        from scenarios.maps.osm.conversion import osm_net_file

        return read_net(osm_net_file(path, settings.osm, boundary))
    with open_bytes(path) as content, path.open("rb") as stored:
        if content.raw.is_packed and stored.read(2) != GZIP_MAGIC:
            raise InputError(f"SUMO reads a network only plain or gzipped, unlike {path}; unpack it")
    return read_net(path, SumoConfig.of_map(settings.map))


def _refuse_settings_of_other_kinds(settings: Settings, root: str | None, is_graph: bool) -> None:
    for name, value in settings.osm:
        if value is not None and name != "overpass_url" and root != "osm":
            kind = "a graph of nodes and edges" if is_graph else "a SUMO network"
            raise InputError(f"osm.{name} applies to OpenStreetMap files, and the map is {kind}; remove it")
    if settings.graph.crs and not is_graph:
        raise InputError(
            "graph.crs applies to tables, GraphML and MATSim networks, unlike this map; remove it"
        )
    for name in ("node_columns", "edge_columns"):
        if getattr(settings.graph, name) and root is not None:
            raise InputError(f"graph.{name} applies to a folder of tables, unlike this map; remove it")


def _what_it_is(path: Path, root: str | None) -> str:
    if root:
        return f"holds <{root}>, not a SUMO network or OpenStreetMap data"
    head = head_text(path).lstrip()
    return (
        "is empty" if not head else "is JSON, which netconvert cannot read" if head[0] == "{" else "is no map"
    )
