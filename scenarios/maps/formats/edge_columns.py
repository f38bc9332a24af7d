"""From the records of nodes and edges to a network, whatever kind of file they came from."""

import ast
import dataclasses
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from statistics import fmean

import numpy as np
import shapely

from scenarios.errors import BadRowError
from scenarios.files.records import FALSE, METRES, METRES_PER_S, SECONDS, TRUE, Column, RecordKind, Records
from scenarios.files.table import is_blank
from scenarios.files.timestamps import Floats
from scenarios.limits import LONGEST_EDGE_M, LONGEST_EDGE_S, MOST_EDGES
from scenarios.maps.formats.network import Link, Network, Point
from scenarios.maps.net_reader import OSM_CREDIT, is_tunnel
from scenarios.maps.osm.access import ACCESS_KEYS, CLOSED, EXPRESSLY_OPEN, TAXI_ONLY_MODES
from scenarios.maps.osm.speeds import tagged_kmh
from scenarios.maps.projection import LON_LAT

ANY, DEGREES = (-math.inf, math.inf), (-360, 360)
NODES = RecordKind(
    "map",
    "nodes",
    MOST_EDGES,
    {
        "id": Column("id nodeindex nodeid node osmid"),
        "x": Column("x posx xcoord xm", limits=ANY),
        "y": Column("y posy ycoord ym", limits=ANY),
        "lon": Column("lon lng long longitude", limits=DEGREES),
        "lat": Column("lat latitude", limits=DEGREES),
        "stop_only": Column("isstoponly"),
    },
)
EDGE_NAMES = {
    "id": Column("id edge edgeid link linkid"),
    "from": Column("from fromnode fromnodeid fromid startnode", "source u osmstartnodeid"),
    "to": Column("to tonode tonodeid toid endnode", "target sink v osmendnodeid"),
}
TIME_NAMES = "traveltime edgett edgetraveltime"
SPEED = Column(
    "",
    "edgespeed",
    METRES_PER_S,
    "speed freespeed freeflowspeed meanspeed avgspeed speedlimit maxspeed",
    (0, math.inf),
)
EDGES = RecordKind(
    "map",
    "edges",
    MOST_EDGES,
    {
        **EDGE_NAMES,
        "length": Column(
            "length distance", "dist len edgelength linklength", METRES, limits=(0, LONGEST_EDGE_M)
        ),
        "travel_time": Column(TIME_NAMES, "", SECONDS, "time duration freeflowtime tt", (0, LONGEST_EDGE_S)),
        "speed": SPEED,
        "maxspeed": Column("maxspeed"),
        "lanes": Column("lanes", "permlanes numlanes"),
        "geometry": Column("geometry", "wkt geom"),
        "oneway": Column("oneway", "isoneway directed"),
        "two_way": Column("twoway bidirectional"),
        "highway": Column("highway", "fclass"),
        "tunnel": Column("tunnel"),
        "modes": Column("", "modes mode allowedmodes alloweduses allow"),
        "disallow": Column("disallow"),
        **{key: Column(key.replace("_", "")) for key in ACCESS_KEYS},
        "motorcar": Column("motorcar", "car cars carallowed carsallowed allowcar allowcars drivable"),
    },
)
NOT_FOR_CARS = {
    *("footway", "path", "pedestrian", "steps", "cycleway", "bridleway", "corridor", "track", "busway"),
    *("bus_guideway", "elevator", "escalator", "platform", "construction", "proposed", "raceway"),
}
ROAD_MODE = re.compile(r"(?i)(car|taxi|drt)([_\d].*)?|auto|passenger|drive|all|[sh]ov\d?")
FORWARD, BACKWARD, BOTH = (True, False), (False, True), (True, True)
DIRECTIONS = dict.fromkeys(TRUE | {"ft"}, FORWARD) | dict.fromkeys(
    FALSE | {"b", "reversible", "alternating"}, BOTH
)
DIRECTIONS |= dict.fromkeys(["-1", "-1.0", "reverse", "tf"], BACKWARD)
GEOFABRIK_DIRECTIONS = {"f": FORWARD, "t": BACKWARD, "b": BOTH}


def add_nodes(network: Network, nodes: Records, axes: tuple[str, str] = ("x", "y")) -> None:
    points = zip(*(nodes.filled(axis).tolist() for axis in axes), strict=True)
    for row, (node, point) in enumerate(zip(nodes.ids("id"), points, strict=True)):
        with nodes.at_row(row):
            network.add_node(node, *point)
    network.crs = LON_LAT if axes[0] == "lon" else network.crs
    if count := nodes.answers("stop_only").count(True):
        network.notes.append(
            f"{nodes.path.name}: is_stop_only is not obeyed, so routes may pass through {count:,} nodes"
        )


def add_edges(network: Network, edges: Records) -> None:
    """Add a link for each edge, and a second for a two-way street that is listed only once."""
    name, starts, ends = edges.path.name, edges.ids("from"), edges.ids("to")
    ids = edges.ids("id") if "id" in edges and edges.is_table else [each or None for each in edges.ids("id")]
    kinds, directions = edges.each(edges.texts("highway"), _items), _directions(edges)
    # OpenStreetMap counts the lanes of both directions.
    lanes = [
        n // sum(way) for n, way in zip(edges.each(edges.texts("lanes"), _lanes), directions, strict=True)
    ]
    in_tunnels = edges.each(
        edges.texts("tunnel"), lambda text: any(is_tunnel(t) and t.lower() not in FALSE for t in _items(text))
    )
    have_kerbs = [
        not (tunnel or any("motorway" in k for k in kind))
        for tunnel, kind in zip(in_tunnels, kinds, strict=True)
    ]
    measures = [[None if math.isnan(v) else v for v in values.tolist()] for values in _measures(edges)]
    shapes = edges.each(edges.texts("geometry"), _line)
    links = list(
        map(Link, ids, starts, ends, *measures, lanes, shapes, have_kerbs, _open_to_taxis(edges, kinds))
    )
    _fill_speeds(links, [kind[0] if kind else "" for kind in kinds], network)
    if "two_way" in edges:
        directions = [BOTH if is_two_way else FORWARD for is_two_way in edges.answers("two_way")]
    listed, added = set(zip(starts, ends, strict=True)), 0
    for row, (link, (forward, backward)) in enumerate(zip(links, directions, strict=True)):
        with edges.at_row(row):
            is_unlisted = backward and (link.end, link.start) not in listed
            for each in [link] * forward + ([_reversed(link, forward)] if is_unlisted or not forward else []):
                network.add_link(each)
            added += forward and is_unlisted
    if added and edges.is_table:
        network.notes.append(f"{name}: {added:,} two-way streets are listed once, and get an edge back")
    if closed := sum(not link.allows_taxis for link in network.links.values()):
        network.notes.append(
            f"{name}: {closed:,} edges are set aside, as their kind, access or modes bar taxis"
        )
    network.credit = OSM_CREDIT if any(kinds) else ""


def _measures(edges: Records) -> tuple[Floats, Floats, Floats]:
    """Lengths, times and speeds. A column whose unit is in doubt is an error, unless another does its job."""
    read = edges.filled if edges.is_table and "highway" not in edges else edges.numbers
    has_time, has_speed = edges.unit_of("travel_time") > 0, edges.unit_of("speed") > 0
    is_in_doubt = not (has_time or has_speed or "maxspeed" in edges)
    length_m, time_s, speed_ms = (
        read(role) if role in edges and is_wanted else edges.blanks
        for role, is_wanted in (
            ("length", True),
            ("travel_time", has_time or (is_in_doubt and edges.holds_numbers("travel_time"))),
            ("speed", is_in_doubt or (has_speed and not (has_time and read == edges.filled))),
        )
    )
    limits_ms = edges.each(edges.texts("maxspeed"), _speed_limit_ms)
    return length_m, time_s, np.where(np.isnan(speed_ms), limits_ms, speed_ms)


def _fill_speeds(links: list[Link], kinds: list[str], network: Network) -> None:
    """As OSMnx does it."""
    speeds_ms: dict[str, list[float]] = defaultdict(list)
    for link, kind in zip(links, kinds, strict=True):
        speeds_ms[kind] += [link.speed_ms] if link.speed_ms else []
    means_ms, guessed = {kind: fmean(found) for kind, found in speeds_ms.items() if found}, 0
    for link, kind in zip(links, kinds, strict=True):
        if link.speed_ms is link.time_s is None and link.allows_taxis and kind in means_ms:
            link.speed_ms, guessed = means_ms[kind], guessed + 1
    if guessed:
        network.notes.append(
            f"{network.path.name}: {guessed:,} edges have no speed, and get the mean of their kind"
        )


def _directions(edges: Records) -> list[tuple[bool, bool]]:
    """Whether each may be driven as listed, and back. Where only some say yes, a blank is no, as in OSM."""
    written = {text.lower() for text in edges.texts("oneway")}
    meanings = (
        GEOFABRIK_DIRECTIONS if "b" in written and written <= {"", *GEOFABRIK_DIRECTIONS} else DIRECTIONS
    )
    of_blank = BOTH if written & TRUE and not written & FALSE else FORWARD

    def direction(text: str) -> tuple[bool, bool]:
        found = [meanings.get(item.lower()) for item in _items(text)]
        if None in found:
            raise BadRowError(f"bad {edges.name_of('oneway')}", f"{text[:40]!r} is neither yes nor no")
        return min(filter(None, found), key=sum, default=of_blank)

    return edges.each(edges.texts("oneway"), direction)


def _open_to_taxis(edges: Records, kinds: list[list[str]]) -> Iterator[bool]:
    """The most specific of OpenStreetMap's access tags decides, unless a list of modes bars taxis anyway."""
    access = {key: edges.each(edges.texts(key), _items) for key in ACCESS_KEYS if key in edges}
    for key, rows in access.items():
        if {item.lower() for items in rows for item in items} <= TRUE | FALSE:
            access[key] = [["yes" if item.lower() in TRUE else "no" for item in items] for items in rows]
    allowed, barred = (edges.each(edges.texts(role), _words) for role in ("modes", "disallow"))
    for row, kind in enumerate(kinds):
        key, values = next(((key, each[row]) for key, each in access.items() if each[row]), ("", []))
        is_opened = key in TAXI_ONLY_MODES and values[0] in EXPRESSLY_OPEN
        has_mode = not allowed[row] or any(map(ROAD_MODE.fullmatch, allowed[row]))
        is_barred = CLOSED.intersection(values) or {"taxi", "all"}.intersection(barred[row])
        yield has_mode and not is_barred and (is_opened or NOT_FOR_CARS.isdisjoint(kind))


def _reversed(link: Link, is_twin: bool) -> Link:
    """A twin needs an id of its own."""
    pair, name = f"{link.start}-{link.end}", link.id
    if name and is_twin:
        name = f"{link.end}-{link.start}{name.removeprefix(pair)}" if name.startswith(pair) else f"-{name}"
    return dataclasses.replace(link, id=name, start=link.end, end=link.start)


def _items(text: str) -> list[str]:
    """Where OSMnx has joined several ways into one edge, a value is a list, such as `[u'30', u'50']`."""
    parts = re.split(r"[,;|]|' '", re.sub(r"\bu(?=['\"])", "", text).strip("[]{}"))
    return [item for part in parts if not is_blank(item := part.strip(" '\"")) or item == "none"]


def _words(text: str) -> list[str]:
    return " ".join(_items(text)).split()


def _lanes(text: str) -> int:
    """Where ways with several counts were joined, the fewest."""
    return min(
        (round(float(n)) for n in _items(text) if re.fullmatch(r"[0-9]{1,2}(\.[0-9]*)?", n)), default=1
    )


def _speed_limit_ms(text: str) -> float:
    limits_kmh = list(filter(None, map(tagged_kmh, _items(text))))
    return fmean(limits_kmh) / 3.6 if limits_kmh else math.nan


def _line(text: str) -> list[Point] | None:
    if is_blank(text):
        return None
    with suppress(shapely.errors.ShapelyError):
        if len(points := shapely.get_coordinates(shapely.from_wkt(text))) > 1 and np.isfinite(points).all():
            return [(x, y) for x, y in points.tolist()]
    raise BadRowError(f"the geometry {text[:40]!r} is not a LINESTRING")


def crs_named(text: str) -> str | None:
    """A coordinate system as PROJ takes it. Early OSMnx wrote `{'init': 'epsg:4326'}`."""
    with suppress(ValueError, SyntaxError, AttributeError, TypeError, MemoryError, RecursionError):
        text = " ".join(
            f"+{key}" + f"={value}" * (value is not True) for key, value in ast.literal_eval(text).items()
        )
    return found[1] if (found := re.search(r"\+init=(\S+)", text)) else text.strip() or None
