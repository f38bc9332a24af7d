"""A table of nodes and a table of edges, as FleetPy has them or under other usual names."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.names import plain_name
from scenarios.files.numbers import PLAIN
from scenarios.files.opening import head_text
from scenarios.files.unused import listed
from scenarios.limits import MOST_EDGES
from scenarios.maps.formats.folder import MapFolder
from scenarios.maps.formats.network import BadValueError, Link, Network
from scenarios.maps.formats.whole_table import WholeTable
from scenarios.maps.projection import LON_LAT
from scenarios.settings.run import Settings

NODE_ROLES = {
    **dict.fromkeys(["id", "nodeindex", "nodeid", "node", "osmid"], "id"),
    **dict.fromkeys(["x", "posx", "xcoord", "xm"], "x"),
    **dict.fromkeys(["y", "posy", "ycoord", "ym"], "y"),
    **dict.fromkeys(["lon", "lng", "long", "longitude"], "lon"),
    **dict.fromkeys(["lat", "latitude"], "lat"),
    "isstoponly": "stop_only",
}
EDGE_NAME_ROLES = {
    **dict.fromkeys(["id", "edge", "edgeid", "link", "linkid"], "id"),
    **dict.fromkeys(["from", "fromnode", "fromnodeid", "fromid", "source", "u", "startnode"], "from"),
    **dict.fromkeys(["to", "tonode", "tonodeid", "toid", "target", "sink", "v", "endnode"], "to"),
}
# What one of each column's units is in metres, seconds, or metres a second.
LENGTHS = {
    **dict.fromkeys(["distance", "distancem", "length", "lengthm"], 1),
    **dict.fromkeys(["distancekm", "lengthkm"], 1000),
}
TRAVEL_TIMES = {**dict.fromkeys(["traveltime", "traveltimes", "edgett"], 1), "traveltimemin": 60}
SPEEDS = {"speedms": 1, "speedkph": 1 / 3.6, "speedkmh": 1 / 3.6, "speedmph": 0.44704}
EDGE_ROLES = {
    **EDGE_NAME_ROLES,
    **dict.fromkeys(LENGTHS, "length"),
    **dict.fromkeys(TRAVEL_TIMES, "travel_time"),
    **dict.fromkeys(SPEEDS, "speed"),
    "lanes": "lanes",
}
YES = {"true", "1", "1.0", "yes", "y", "t", "wahr", "vrai"}


def read_tables(path: Path, settings: Settings) -> Network:
    folder = MapFolder.at(path)
    network = Network(path, head_text(folder.crs).strip() or None if folder.crs else None)
    _read_nodes(network, folder.nodes, settings)
    _read_edges(network, folder.edges, settings)
    in_use = {settings.graph.times, settings.demand.file, settings.fleet.file}
    network.name_unused(path, "files", (each.name for each in folder.others if each not in in_use))
    return network


def _read_nodes(network: Network, path: Path, settings: Settings) -> None:
    def is_data(row: list[str]) -> bool:
        return sum(bool(PLAIN.fullmatch(cell.replace(",", "."))) for cell in row) >= 2

    table = _opened(network, path, NODE_ROLES, is_data, settings, "node_columns")
    columns = table.columns()
    axes = ("lon", "lat") if {"lon", "lat"} <= columns.keys() else ("x", "y")
    _require(table, columns, ("id", *axes), "node_columns", "id,lat,lon")
    if axes[0] == "lon":
        network.crs = LON_LAT
    used = [columns[role] for role in ("id", *axes)]
    x, y = table.numbers(used[1:], below_1000=axes[0] == "lon").tolist()
    for row, node in enumerate(table.ids(columns["id"])):
        try:
            if math.isnan(x[row] + y[row]):
                raise BadValueError(f"node {node!r} has no coordinates")
            network.add_node(node, x[row], y[row])
        except BadValueError as bad:
            raise table.error(row, bad) from None
    if "stop_only" in columns:
        used.append(columns["stop_only"])
        if count := sum(cell.lower() in YES for cell in table.cells[used[-1]]):
            network.notes.append(
                f"{path.name}: is_stop_only is not obeyed, so a route may pass through those {count:,} nodes"
            )
    network.name_unused(path, "parts", table.unused(used))


def _read_edges(network: Network, path: Path, settings: Settings) -> None:
    def is_data(row: list[str]) -> bool:
        return any(cell in network.nodes for cell in row)

    table = _opened(network, path, EDGE_ROLES, is_data, settings, "edge_columns")
    columns = table.columns()
    _require(table, columns, ("from", "to"), "edge_columns", "id,from,to,length,travel_time")

    def measures(role: str, units: Mapping[str, float]) -> list[float | None]:
        if role not in columns:
            return [None] * len(table.lines)
        unit = units.get(plain_name(table.names[columns[role]]), 1)
        values = (table.numbers([columns[role]])[0] * unit).tolist()
        if (
            role != "lanes"
            and (blank := next((row for row, v in enumerate(values) if math.isnan(v)), -1)) >= 0
        ):
            raise table.error(blank, f"'{table.names[columns[role]]}' is empty")
        return [None if math.isnan(value) else value for value in values]

    if "travel_time" in columns:
        columns.pop("speed", None)
    rows = zip(
        table.ids(columns["id"]) if "id" in columns else [None] * len(table.lines),
        table.ids(columns["from"]),
        table.ids(columns["to"]),
        measures("length", LENGTHS),
        measures("travel_time", TRAVEL_TIMES),
        measures("speed", SPEEDS),
        measures("lanes", {}),
        strict=True,
    )
    for row, (edge, start, end, length_m, time_s, speed_ms, lanes) in enumerate(rows):
        try:
            for node in (start, end):
                if node not in network.nodes:
                    raise BadValueError(
                        f"{node!r} is none of the nodes (such as {next(iter(network.nodes))!r})"
                    )
            network.add_link(Link(edge, start, end, length_m, time_s, speed_ms, round(lanes or 1)))
        except BadValueError as bad:
            raise table.error(row, bad) from None
    network.name_unused(path, "parts", table.unused(columns.values()))


def _opened(
    network: Network,
    path: Path,
    roles: Mapping[str, str],
    is_data: Callable[[list[str]], bool],
    settings: Settings,
    setting: str,
) -> WholeTable:
    table = WholeTable(path, roles, is_data, settings.csv)
    if given := getattr(settings.graph, setting):
        names = [name.strip() for name in given.split(",")]
        if len(names) != len(table.names):
            raise InputError(
                f"graph.{setting} names {len(names)} columns, and {path} has {len(table.names)}; "
                "name each, in order"
            )
        table.names = names
    network.notes += table.read(MOST_EDGES)
    return table


def _require(
    table: WholeTable, columns: dict[str, int], roles: tuple[str, ...], setting: str, like: str
) -> None:
    if missing := [role for role in roles if role not in columns]:
        fault = (
            f"has no column for '{missing[0]}' among {listed(table.names)}"
            if any(table.names)
            else f"has no header (it begins {listed([column[0] for column in table.cells])})"
        )
        raise InputError(
            f"{table.path} {fault}; name its columns in order, like --set graph.{setting}={like}"
        )
