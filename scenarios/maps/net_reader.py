"""Read a SUMO `.net.xml[.gz]` into a road map."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.cache import cached, file_digest, recipe_digest
from scenarios.errors import InputError
from scenarios.files.xml import Element, read_elements
from scenarios.limits import MOST_EDGES
from scenarios.maps.lanes import Lane, allows_taxis, lanes_in_reach
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap
from scenarios.maps.signals import Programs, configured_programs, mean_wait_s, programs_of
from scenarios.maps.sumo_config import TRUE, SumoConfig
from scenarios.maps.turn_graph import Edges, LaneConnection, legal_turns, usable_passages
from scenarios.units import to_cm

READER_VERSION = 9  # Part of the cache key: raise it when a net would be read differently.
KERBLESS_TYPES = ("highway.motorway",)
CHANGES = ("changeLeft", "changeRight")
TUNNEL_NAMES = ("tunnel", "underpass")
OSM_CREDIT = "Map data © OpenStreetMap contributors (ODbL)"
NOTE_MARK = " taxibid note:"
"""Begins an XML comment that becomes one of the map's notes."""
BAN_MARK = " taxibid ban:"
"""Begins an XML comment that lists edges which no taxi may drive in a row, with ~ for each minus."""
ADVICE = "give a .net.xml or .net.xml.gz written by netconvert"


def read_net(net_file: Path, config: SumoConfig | None = None) -> RoadMap:
    """Read a network, or its cached road map. The signals of `config` replace the network's own."""
    signals = configured_programs(config) if config else {}

    def save(path: Path) -> None:
        road_map = _Net(net_file).road_map(signals)
        stored = [
            part.name for part in dataclasses.fields(RoadMap) if part.name not in ("net_file", "file_crs")
        ]
        with path.open("wb") as file:
            np.savez(file, **{name: getattr(road_map, name) for name in stored})

    def load(path: Path) -> RoadMap:
        with np.load(path) as stored:
            parts: dict[str, Any] = dict(stored)
        tuples = "edge_ids", "offset_m", "notes", "from_nodes", "to_nodes"
        parts |= {name: tuple(parts[name].tolist()) for name in tuples}
        parts |= {name: parts[name].item() for name in ("usable_edges", "projection", "credit", "has_speeds")}
        parts["copies"] = tuple(map(tuple, parts["copies"].tolist()))
        return RoadMap(net_file=net_file, **parts)

    return cached(f"map-{READER_VERSION}-{recipe_digest(file_digest(net_file), signals)}.npz", save, load)


def is_tunnel(osm_value: str) -> bool:
    return osm_value not in ("no", "building_passage")


@dataclass
class _Edge:
    id: str
    type: str
    name: str
    is_tunnel: bool
    shares_its_lane: bool
    nodes: tuple[str, str]
    lanes: list[Lane]

    @property
    def taxi_lanes(self) -> list[Lane]:
        return [lane for lane in self.lanes if lane.allows_taxis]

    @property
    def length_cm(self) -> int:
        return self.lanes[0].length_cm  # As in SUMO.

    def points_m(self, stop_lane: int) -> list[tuple[float, ...]]:
        shape = next((lane for lane in self.lanes if lane.index == stop_lane), self.lanes[0]).shape
        return [tuple(map(float, point.split(",")[:2])) for point in shape.split()]


class _Net:
    """The parts of the XML that matter to a taxi. sumolib reads the same, several times slower."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.from_osm = False
        self.notes: list[str] = []
        self.edges: dict[str, _Edge] = {}
        self.lanes: dict[str, Lane] = {}
        self.connections: list[dict[str, str]] = []
        self.next_internal_lane: dict[str, str] = {}
        self.location: dict[str, str] = {}
        self.programs: Programs = {}
        self.banned: set[Edges] = set()
        self.keeps_left = False
        for element in read_elements(path, on_comment=self._comment):
            try:
                self._take(element)
            except (KeyError, ValueError, OverflowError) as error:
                raise InputError(
                    f"the map {path}, line {element.line}: missing or bad value {error}; {ADVICE}"
                ) from None
            if len(self.edges) > MOST_EDGES:
                raise InputError(
                    f"the map {path} is over the limit of {MOST_EDGES:,} edges; cut it to the study area"
                )

    def _comment(self, text: str) -> None:
        self.from_osm |= "OpenStreetMap" in text or "<osm-files" in text
        if text.startswith(NOTE_MARK):
            self.notes.append(text.removeprefix(NOTE_MARK).strip())
        elif text.startswith(BAN_MARK):
            self.banned.add(tuple(text.removeprefix(BAN_MARK).replace("~", "-").split()))

    def _take(self, element: Element) -> None:
        tag, attributes = element.tag, element.attrib
        if tag == "edge":
            self._take_edge(element)
        elif tag == "tlLogic":
            self.programs |= programs_of([element])
        elif tag == "connection":
            if attributes["from"] in self.edges:
                self.connections.append(attributes)
            elif "via" in attributes:
                self.next_internal_lane[f"{attributes['from']}_{attributes['fromLane']}"] = attributes["via"]
        elif tag == "net":
            self.keeps_left = attributes.get("lefthand") in TRUE
        elif tag == "include":
            self.notes.append(
                f"routes are planned without {attributes.get('href')}, which the network includes; "
                "join the files with `netconvert -s`"
            )
        elif tag == "location":
            self.location = attributes

    def _take_edge(self, edge: Element) -> None:
        name, is_street, lanes = edge.attrib["id"], edge.get("function", "normal") == "normal", []
        for each in edge.children("lane"):
            left, right = (allows_taxis({"allow": each.get(side, "")}) for side in CHANGES)
            lane = Lane(
                int(each.attrib["index"]),
                max(to_cm(float(each.attrib["length"])), 1),
                float(each.attrib["speed"]),
                allows_taxis(each.attrib),
                each.attrib["shape"] if is_street else "",
                *((right, left) if self.keeps_left else (left, right)),
            )
            self.lanes[f"{name}_{lane.index}"] = self.lanes[each.attrib["id"]] = lane
            lanes.append(lane)
        if is_street:
            tunnels = (each.get("value", "no") for each in edge.iter("param") if each.get("key") == "tunnel")
            kind, street, nodes = (
                edge.get("type", ""),
                edge.get("name", ""),
                (edge.get("from", ""), edge.get("to", "")),
            )
            self.edges[name] = _Edge(
                name, kind, street, any(map(is_tunnel, tunnels)), bool(edge.get("bidi")), nodes, lanes
            )

    def _links(self, programs: Programs) -> Iterator[LaneConnection]:
        for link in self.connections:
            if link["to"] not in self.edges or not allows_taxis(link):
                continue
            inside: list[Lane] = []
            via = link.get("via")
            while via and len(inside) <= len(self.next_internal_lane):
                inside.append(self.lanes[via])
                via = self.next_internal_lane.get(via)
            start, end = (self.lanes[f"{link[side]}_{link[side + 'Lane']}"] for side in ("from", "to"))
            if all(lane.allows_taxis for lane in (start, end, *inside)):
                through_cm = sum(lane.length_cm for lane in inside)
                wait_s = mean_wait_s(programs.get(link.get("tl", ""), []), link.get("linkIndex", ""))
                yield LaneConnection(link["from"], start.index, link["to"], end.index, through_cm, wait_s)

    def road_map(self, other_signals: Programs | None) -> RoadMap:
        programs = {} if other_signals is None else self.programs | other_signals
        path, reach = self.path, {name: lanes_in_reach(edge.lanes) for name, edge in self.edges.items()}
        try:
            turns = legal_turns(self._links(programs), reach, self.banned)
        except KeyError as error:
            raise InputError(f"the map {path} has a connection without {error}; rebuild it") from None
        usable = usable_passages(turns)
        if len(usable) < 2:
            raise InputError(
                f"the map {path} has no streets that a taxi can drive round and return to; "
                "its lanes must allow the vehicle class 'taxi' and form a loop"
            )
        index = {passage: number for number, passage in enumerate(usable)}
        rest = sorted({name for name, edge in self.edges.items() if edge.lanes} - set(usable.values()))
        names = [*usable.values(), *rest]
        edges = [self.edges[name] for name in [passage.edge for passage in usable] + rest]
        stop_lanes = [passage.lane for passage in usable] + [min(reach[name], default=-1) for name in rest]
        rows = sorted(
            (index[start], index[end], self.edges[start.edge].length_cm + turn.through_cm, turn.wait_s)
            for start in usable
            for end, turn in turns[start].items()
            if end in index
        )
        starts, targets, turn_cm = np.array([row[:3] for row in rows], np.int32).T
        shapes = [edge.points_m(lane) for edge, lane in zip(edges, stop_lanes, strict=True)]
        copies = {name: passage.edge for passage, name in usable.items() if name != passage.edge}
        two_way = [edge.id for edge in edges[: len(usable)] if edge.shares_its_lane]
        has_kerb = np.array([not (edge.is_tunnel or edge.type.startswith(KERBLESS_TYPES)) for edge in edges])
        has_kerb &= np.array([edge.length_cm > 2 * STOP_MARGIN_CM for edge in edges])
        has_kerb &= ~np.isin(names, [*copies, *two_way])
        x_m, y_m = map(float, self.location.get("netOffset", "0,0").split(",")[:2])
        return RoadMap(
            net_file=path,
            edge_ids=tuple(names),
            usable_edges=len(usable),
            length_cm=np.array([edge.length_cm for edge in edges], np.int32),
            speed_limit_ms=np.array(
                [max((lane.speed_ms for lane in e.taxi_lanes), default=0) for e in edges]
            ),
            stop_lane=np.array(stop_lanes, np.int32),
            has_kerb=has_kerb if has_kerb[: len(usable)].any() else np.ones(len(edges), np.bool_),
            first_turn=np.searchsorted(starts, np.arange(len(usable) + 1)).astype(np.int32),
            turn_target=targets.copy(),
            turn_cm=turn_cm.copy(),
            first_point=np.cumsum([0, *map(len, shapes)], dtype=np.int32),
            points_m=np.array([point for shape in shapes for point in shape]),
            projection=self.location.get("projParameter", "!").removeprefix("!"),
            offset_m=(x_m, y_m),
            is_named_tunnel=np.array([edge.name.lower().endswith(TUNNEL_NAMES) for edge in edges]),
            turn_wait_s=np.array([wait_s for *_, wait_s in rows]),
            credit=OSM_CREDIT if self.from_osm or any(e.type.startswith("highway.") for e in edges) else "",
            notes=(*self.notes, *_two_way_notes(two_way)),
            taxi_lane_bits=np.array([sum(1 << n for n in reach[edge.id] if 0 <= n < 63) for edge in edges]),
            copies=tuple(copies.items()),
            from_nodes=tuple(edge.nodes[0] for edge in edges),
            to_nodes=tuple(edge.nodes[1] for edge in edges),
        )


def _two_way_notes(edges: list[str]) -> Iterator[str]:
    if edges:
        yield (
            f"{len(edges):,} edges, such as {edges[0]}, share one lane with the opposite direction (bidi); "
            "random places and snapped points avoid them, and a taxi parked on one waits until it is clear"
        )
