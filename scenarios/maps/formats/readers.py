"""Read a map's nodes and edges: from two tables, from OSMnx's GraphML or JSON, or from a MATSim network."""

import json
from collections import defaultdict
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.names import plain_name
from scenarios.files.numbers import PLAIN
from scenarios.files.opening import head_text, read_text
from scenarios.files.records import TRUE, RecordKind, Records
from scenarios.files.table import IsData
from scenarios.files.unused import MOST_NAMES
from scenarios.files.xml import MATSIM_CRS, Element, read_elements, root_tag
from scenarios.limits import MOST_FLEET_XML_BYTES, MOST_GRAPH_BYTES
from scenarios.maps.formats.edge_columns import EDGE_NAMES, EDGES, NODES, add_edges, add_nodes, crs_named
from scenarios.maps.formats.folder import MapFolder
from scenarios.maps.formats.network import Network
from scenarios.settings.run import Settings

NAMING = {name for column in EDGE_NAMES.values() for name in column.spellings}
NO_CRS = "atlantis"
"""MATSim's name for coordinates that lie nowhere."""


def read_network(path: Path, settings: Settings) -> Network:
    if path.is_dir():
        return _read_tables(path, settings)
    network, nodes, edges = Network(path), Records(path, NODES), Records(path, EDGES)
    read = {"graphml": _read_graphml, "network": _read_matsim, None: _read_json}[root_tag(path)]
    others = read(network, nodes, edges)
    add_nodes(network, nodes)
    add_edges(network, edges)
    unused = [f"{kind} {name}" for kind, each in (("node", nodes), ("edge", edges)) for name in each.unused]
    network.name_unused(path, "elements and attributes", [*others, *unused])
    return network


def _read_tables(path: Path, settings: Settings) -> Network:
    folder, graph = MapFolder.at(path), settings.graph
    network = Network(path, crs_named(head_text(folder.crs)) if folder.crs else None)

    def table(file: Path, kind: RecordKind, is_data: IsData, given: str | None) -> Records:
        names = given and [name.strip() for name in given.split(",")]
        return Records.of_table(
            file, kind, settings.csv.encoding, settings.csv.decimal, is_data, names or None
        )

    def require(records: Records, roles: tuple[str, ...], setting: str) -> None:
        for role in (role for role in roles if role not in records):
            raise records.error(
                f"has no column for '{role}', as {records.its_columns}; name its columns in order, like "
                f"--set graph.{setting}"
            )

    def has_numbers(row: list[str]) -> bool:
        return sum(bool(PLAIN.fullmatch(cell.replace(",", "."))) for cell in row) >= 2

    nodes = table(folder.nodes, NODES, has_numbers, graph.node_columns)
    axes = ("lon", "lat") if "lon" in nodes and "lat" in nodes else ("x", "y")
    require(nodes, ("id", *axes), "node_columns=id,lat,lon")
    add_nodes(network, nodes, axes)
    edges = table(
        folder.edges, EDGES, lambda row: any(map(network.nodes.__contains__, row)), graph.edge_columns
    )
    require(edges, ("from", "to"), "edge_columns=id,from,to,length,travel_time")
    add_edges(network, edges)
    for records in (nodes, edges):
        network.notes += records.warnings
        network.name_unused(records.path, "parts", records.unused)
    return network


def _read_graphml(network: Network, nodes: Records, edges: Records) -> set[str]:
    """Returns what else the file holds, as the other two do."""
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, str]] = defaultdict(dict)
    others, is_directed = set[str](), True
    for element in read_elements(network.path, ["graph"], MOST_GRAPH_BYTES):
        tag, data = element.tag, element.children("data") or [element] * (element.tag == "data")
        values = {names.get(each.get("key"), each.get("key", "")): (each.text or "").strip() for each in data}
        if element.find("graph") is not None:
            raise nodes.refusal(element.line, "graphs within graphs are not read")
        if tag == "key":
            names[element.get("id")] = name = element.get("attr.name", "")
            for kind in ("node", "edge") if element.find("default") is not None else ():
                if element.get("for", "all") in (kind, "all"):
                    defaults[kind][name] = element.findtext("default", "").strip()
        elif tag == "graph":
            is_directed = element.get("edgedefault") != "undirected"
        elif tag == "node":
            nodes.add(element.line, _node_row(element.get("id", ""), defaults[tag] | values))
        elif tag == "edge":
            goes_one_way = element.get("directed", str(is_directed)).lower() in TRUE
            _add_osmnx_edge(edges, element.line, element.attrib, defaults[tag] | values, goes_one_way)
        elif "crs" in values:
            network.crs = crs_named(values["crs"])
        elif tag not in ("graphml", "desc") and len(others) < MOST_NAMES:
            others |= {f"graph {name}" for name in values} or {f"<{tag}>"}
    return others


def _read_json(network: Network, nodes: Records, edges: Records) -> set[str]:
    """NetworkX's node-link data, in which HIVE keeps an OSMnx graph. Rows are counted in place of lines."""
    nodes.row_word, edges.row_word = "node", "edge"
    if network.path.stat().st_size > MOST_FLEET_XML_BYTES:
        raise nodes.error(
            f"is over the limit of {MOST_FLEET_XML_BYTES / 1e6:g} MB for JSON; save it as GraphML"
        )
    try:
        document = json.loads(read_text(network.path))
        network.crs = crs_named(str(document.get("graph", {}).get("crs", "")))
        for number, node in enumerate(document["nodes"], 1):
            nodes.add(number, _node_row(str(node["id"]), {name: str(value) for name, value in node.items()}))
        for number, edge in enumerate(document.get("links") or document["edges"], 1):
            values = {name: str(value) for name, value in edge.items() if not isinstance(value, dict)}
            ends = {"source": values["source"], "target": values["target"], "id": values.pop("key", "")}
            _add_osmnx_edge(edges, number, ends, values, document.get("directed", True))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise nodes.error(
            f"is JSON, but not NetworkX's nodes and links ({error!r:.80}); save it as GraphML"
        ) from None
    return set()


def _node_row(node: str, values: dict[str, str]) -> dict[str, str]:
    return {name: text for name, text in values.items() if name not in NODES.columns["id"].spellings} | {
        "id": node
    }


def _add_osmnx_edge(
    edges: Records, line: int, attributes: dict[str, str], values: dict[str, str], is_directed: bool
) -> None:
    """OSMnx's `id` only tells apart the edges between two nodes, counting from 0."""
    start, end, key = (attributes.get(name, "") for name in ("source", "target", "id"))
    if not is_directed and values.get("oneway", "").lower() in TRUE:
        if {values.get("from"), values.get("to")} != {start, end}:
            raise edges.refusal(line, "a one-way street has no direction in this undirected graph")
        start, end, is_directed = values["from"], values["to"], True
    name = f"{start}-{end}" + f"-{key}" * (key != "0") if key.isdecimal() else key
    own = {"id": name, "from": start, "to": end, "two_way": str(not is_directed)}
    kept = {name: text for name, text in values.items() if plain_name(name) not in NAMING}
    edges.add(line, {"oneway": "no"} | kept | own)


def _read_matsim(network: Network, nodes: Records, edges: Records) -> set[str]:
    """MATSim takes every link as one-way, whatever `oneway` says."""
    others, long_bans = set[str](), 0
    for element in read_elements(network.path, ["nodes", "links"], MOST_GRAPH_BYTES):
        values = element.named_values(".//attribute")
        if element.tag == "node":
            nodes.add(element.line, element.attrib)
        elif element.tag == "link":
            speed = element.get("freespeed", "").replace("Infinity", "1e9")
            edges.add(element.line, element.without("oneway", "freespeed") | {"speed_ms": speed})
            for banned in _banned_after(element, values.pop("disallowedNextLinks", "{}"), edges):
                network.banned_turns.update(
                    [(element.get("id", ""), str(banned[0]))] if len(banned) == 1 else []
                )
                long_bans += len(banned) > 1
        elif (crs := values.pop(MATSIM_CRS, NO_CRS)).lower() != NO_CRS:
            network.crs = crs
        if len(others) < MOST_NAMES:
            others |= {f"{element.tag} {name}" for name in values}
    if long_bans:
        network.notes.append(
            f"{network.path.name}: {long_bans:,} turn restrictions over several links are not obeyed"
        )
    return others


def _banned_after(link: Element, text: str, edges: Records) -> list[list[str]]:
    """The sequences of links that may not follow this one. The text has a list of them for each mode."""
    try:
        by_mode = json.loads(text)
        return [list(each) for each in next((by_mode[m] for m in ("drt", "taxi", "car") if m in by_mode), [])]
    except (ValueError, TypeError, RecursionError):
        raise edges.refusal(link.line, 'disallowedNextLinks is not like {"car": [["link"]]}') from None
