"""The streets that a taxi may drive on, taken out of an OpenStreetMap file of any size and format."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import osmium
import shapely

from scenarios.errors import InputError
from scenarios.files.opening import head_text, is_osm_pbf, open_bytes
from scenarios.files.xml import read_elements
from scenarios.limits import MOST_EDGES
from scenarios.maps.osm.access import (
    FOR_ACCESS_ONLY,
    OPENED_BY_A_TAG,
    Tags,
    access_of,
    changes_with_time,
    for_taxis,
    has_turn_arrows,
    has_unread_bus_lanes,
)
from scenarios.maps.osm.overpass import error_remark
from scenarios.maps.osm.restrictions import RELATION_TYPES, Restriction, restrictions_on_taxis
from scenarios.maps.osm.speeds import USUAL_SPEED_KMH
from scenarios.settings.area import Area

TIMED = "rules that hold only at some times (conditional tags and reversible streets)"
NO_THROUGH_ROAD = "bans on through traffic (access=destination and the like)"
BUS_LANES = "streets' tags for bus lanes (lanes:psv, bus:lanes and the like)"
TURN_ARROWS = "streets' turn arrows (turn:lanes)"
TAIL_BYTES = 10_000
LARGE_BYTES = 50_000_000
LARGEST_FILTERED_ID = 2**34


@dataclass
class Way:
    nodes: list[int]
    tags: Tags


@dataclass
class Streets:
    """The ways, nodes and restrictions that are kept of a file."""

    ways: dict[int, Way] = field(default_factory=dict)
    nodes: dict[int, tuple[float, float, Tags]] = field(default_factory=dict)
    """Longitude, latitude and tags."""
    restrictions: list[Restriction] = field(default_factory=list)
    unapplied: Counter[str] = field(default_factory=Counter)
    """How many there are of each kind of rule that a taxi will not follow."""
    clipped: int = 0
    """How many ways the extract has cut into pieces, of which only one is kept."""

    @property
    def centre(self) -> tuple[float, float]:
        lon, lat = np.median([node[:2] for node in self.nodes.values()], axis=0)
        return float(lon), float(lat)

    def write(self, path: Path) -> None:
        """As XML in the order of ids, so that one map gives one network whatever its format."""
        with path.open("w", encoding="utf-8") as file:
            file.write('<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n')
            for number, (lon, lat, tags) in sorted(self.nodes.items()):
                file.write(f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{_xml(tags)}</node>\n')
            for number, way in sorted(self.ways.items()):
                nodes = "".join(f'<nd ref="{node}"/>' for node in way.nodes)
                file.write(f'<way id="{number}">{nodes}{_xml(way.tags)}</way>\n')
            for number, each in enumerate((each for each in self.restrictions if not each.via_ways), 1):
                file.write(
                    f'<relation id="{number}"><member type="way" ref="{each.start}" role="from"/>'
                    f'<member type="node" ref="{each.via_node}" role="via"/>'
                    f'<member type="way" ref="{each.end}" role="to"/>'
                    f"{_xml({'type': 'restriction', 'restriction': each.rule})}</relation>\n"
                )
            file.write("</osm>\n")


def read_streets(path: Path, boundary: Area | None) -> Streets:
    streets = Streets()
    try:
        with _unpacked(path) as plain:
            _require_no_error_remark(path, plain)
            file = osmium.io.File(str(plain), "pbf" if is_osm_pbf(plain) else "osm")
            _read_ways(file, path, streets)
            _read_nodes(file, streets, path.stat().st_size > LARGE_BYTES)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"the map {path} is damaged or cut short ({error}); fetch it again") from None
    if not streets.ways:
        raise InputError(f"the map {path} has no streets for cars; export an area with its highway ways")
    if not streets.nodes:
        raise InputError(f"the map {path} has streets but not their nodes; export the ways with their nodes")
    _trim(streets, boundary)
    if not streets.ways:
        raise InputError(
            f"no street of {path} lies inside osm.boundary; it is longitude first, as in W,S,E,N"
        )
    return streets


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """osmium goes by a file's ending and knows few compressions, so it gets an unpacked copy."""
    with open_bytes(path) as content, tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "map") if content.raw.is_packed else path
        if content.raw.is_packed:
            with plain.open("wb") as copy:
                shutil.copyfileobj(content, copy)
        yield plain


def _require_no_error_remark(path: Path, plain: Path) -> None:
    """A file saved from an Overpass query that gave up looks whole, but for a remark at its end."""
    with plain.open("rb") as file:
        file.seek(max(plain.stat().st_size - TAIL_BYTES, 0))
        if remark := error_remark(file.read()):
            raise InputError(f"the map {path} is incomplete, as Overpass gave up ({remark}); fetch it again")


def _read_ways(file: osmium.io.File, path: Path, streets: Streets) -> None:
    deleted = _deleted_in_editor(path)
    wanted = osmium.filter.TagFilter(
        *(("highway", kind) for kind in (*USUAL_SPEED_KMH, *OPENED_BY_A_TAG)),
        *(("type", kind) for kind in RELATION_TYPES),
    )
    restrictions: dict[int, list[Restriction]] = {}
    found: Any
    for found in osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION).with_filter(wanted):
        tags = dict(found.tags)
        if not found.visible or (found.type_str(), found.id) in deleted:
            continue
        if found.is_relation():
            if tags.get("type") in RELATION_TYPES:
                members = [(member.type, member.ref, member.role) for member in found.members]
                restrictions[found.id] = restrictions_on_taxis(tags, members)
                streets.unapplied[TIMED] += changes_with_time(tags)
        elif kept := for_taxis(tags):
            streets.ways[found.id] = Way([node.ref for node in found.nodes], kept)
            streets.unapplied[TIMED] += changes_with_time(tags)
            streets.unapplied[NO_THROUGH_ROAD] += access_of(tags) in FOR_ACCESS_ONLY
            streets.unapplied[BUS_LANES] += has_unread_bus_lanes(tags)
            streets.unapplied[TURN_ARROWS] += has_turn_arrows(tags)
            if len(streets.ways) > MOST_EDGES:
                raise InputError(
                    f"the map {path} is over the limit of {MOST_EDGES:,} streets; take a smaller extract"
                )
    streets.restrictions = [each for number in sorted(restrictions) for each in restrictions[number]]


def _deleted_in_editor(path: Path) -> set[tuple[str, int]]:
    """JOSM keeps what its user deleted in the file, with a mark that osmium does not read."""
    elements = read_elements(path) if not is_osm_pbf(path) and "JOSM" in head_text(path) else ()
    return {(each.tag[0], int(each.get("id", 0))) for each in elements if each.get("action") == "delete"}


def _read_nodes(file: osmium.io.File, streets: Streets, is_large: bool) -> None:
    wanted = {node for way in streets.ways.values() for node in way.nodes}
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    # osmium's own filter is far faster, but takes up to 2 GB for ids that are spread as real ones are.
    if is_large and wanted and min(wanted) >= 0 and max(wanted) < LARGEST_FILTERED_ID:
        nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
    node: Any
    for node in nodes:
        if node.id in wanted and node.location.valid():
            streets.nodes[node.id] = node.lon, node.lat, dict(node.tags) if node.tags else {}


def _trim(streets: Streets, boundary: Area | None) -> None:
    """Drop the ways outside the boundary, and the nodes that an extract has cut from its ways."""
    outline = boundary and shapely.make_valid(shapely.Polygon(boundary.corners))
    shapely.prepare(outline)

    def is_inside(nodes: list[int]) -> bool:
        return not outline or outline.intersects(shapely.LineString([streets.nodes[n][:2] for n in nodes]))

    for number, way in list(streets.ways.items()):
        # The longest unbroken run: joining across a gap would invent a street.
        runs = [list(run) for known, run in groupby(way.nodes, streets.nodes.__contains__) if known]
        if pieces := [run for run in runs if len(run) > 1 and is_inside(run)]:
            way.nodes = max(pieces, key=len)
            streets.clipped += len(pieces) > 1
        else:
            del streets.ways[number]
    streets.nodes = {node: streets.nodes[node] for way in streets.ways.values() for node in way.nodes}
    streets.unapplied[TIMED] += sum(changes_with_time(tags) for _, _, tags in streets.nodes.values() if tags)
    streets.restrictions = [
        each
        for each in streets.restrictions
        if streets.ways.keys() >= {*each.ways} and (each.via_ways or each.via_node in streets.nodes)
    ]


def _xml(tags: Tags) -> str:
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in sorted(tags.items()))
