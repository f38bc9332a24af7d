"""A network's links in metres and seconds, with what the file leaves out filled in and named."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyproj
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.limits import LONGEST_EDGE_M, LONGEST_EDGE_S, MOST_TURNS
from scenarios.maps.formats.network import Link, Network
from scenarios.maps.projection import LON_LAT, Points
from scenarios.units import CM_PER_M

UNTIMED_KMH = 30
FASTEST_TYPICAL_KMH = 1000
FARTHEST_DRAWING = 100_000
LEAST_TIME_S = 0.001
ZERO_TIME_S = 1
"""Published tables round short times down to 0, which no vehicle can drive."""


@dataclass(frozen=True)
class MeasuredNetwork:
    """A network laid out in metres. The arrays follow `links`, which are in order of id."""

    network: Network
    ids: list[str]
    links: list[Link]
    nodes_m: dict[str, list[float]]
    first_point: NDArray[np.int32]
    points_m: Points
    length_cm: NDArray[np.int32]
    time_s: NDArray[np.float64]
    is_timed: bool
    """Whether the file gives any times or speeds."""
    projection: str
    file_crs: str | None

    @classmethod
    def of(cls, network: Network, crs: str | None) -> "MeasuredNetwork":
        """`crs` goes before the file's own."""
        if not network.links:
            raise InputError(f"the map {network.path} has no edges; give a network of streets")
        ids = sorted(network.links)
        links = [network.links[edge] for edge in ids]
        shapes = [_shape(link, network) for link in links]
        first_point = np.cumsum([0, *map(len, shapes)], dtype=np.int32)
        points = np.array([*chain.from_iterable(shapes), *network.nodes.values()])
        given_m = np.array([link.length_m for link in links], float)
        crs = crs or network.crs or _evident_crs(network, points, _drawn(points, first_point), given_m)
        points_m, projection = _in_metres(network, points, crs) if crs else (points, "")
        length_m = _lengths_m(network, given_m, _drawn(points_m, first_point), crs)
        time_s, is_timed = _times_s(network, links, length_m)
        return cls(
            network,
            ids,
            links,
            dict(zip(network.nodes, points_m[first_point[-1] :].tolist(), strict=True)),
            first_point,
            points_m[: first_point[-1]],
            np.maximum(np.rint(length_m * CM_PER_M), 1).astype(np.int32),
            time_s,
            is_timed,
            projection,
            crs,
        )

    @property
    def speed_ms(self) -> NDArray[np.float64]:
        return self.length_cm / CM_PER_M / self.time_s

    @property
    def mean_speed_kmh(self) -> float:
        """The speed of a drive along every link that is open to taxis."""
        weights = self.time_s * [link.allows_taxis for link in self.links]
        return float(np.average(self.speed_ms, weights=weights)) * 3.6

    def turns(self) -> list[tuple[int, int]]:
        """Each link that taxis may use leads to every other at its far end, unless the file bans that."""
        leaving: dict[str, list[int]] = {}
        for number, link in enumerate(self.links):
            if link.allows_taxis:
                leaving.setdefault(link.start, []).append(number)
        open_links = [(number, link) for number, link in enumerate(self.links) if link.allows_taxis]
        if sum(len(leaving.get(link.end, ())) for _, link in open_links) > MOST_TURNS:
            raise InputError(
                f"the map {self.network.path} is over the limit of {MOST_TURNS:,} turns from edge to edge; "
                "give streets, not an edge for each pair of nodes"
            )
        banned = self.network.banned_turns
        return [
            (number, after)
            for number, link in open_links
            for after in leaving.get(link.end, ())
            if not banned or (link.id, self.ids[after]) not in banned
        ]


def _shape(link: Link, network: Network) -> list[tuple[float, float]]:
    start, end = network.nodes[link.start], network.nodes[link.end]
    # OSMnx keeps a projected graph's drawings in metres, and its nodes in degrees too.
    shape = link.shape if link.shape and math.dist(link.shape[0], start) < FARTHEST_DRAWING else [start, end]
    return shape[::-1] if math.dist(shape[-1], start) < math.dist(shape[0], start) else shape


def _drawn(points: Points, first_point: NDArray[np.int32]) -> NDArray[np.float64]:
    """The length of each shape."""
    steps = np.append(np.hypot(*np.diff(points[: first_point[-1]], axis=0).T), 0)
    steps[first_point[1:] - 1] = 0
    return np.add.reduceat(steps, first_point[:-1])


def _evident_crs(
    network: Network, points: Points, drawn: NDArray[np.float64], given_m: NDArray[np.float64]
) -> str | None:
    """Degrees show in edges that are thousands of times longer than they are drawn."""
    typical_m = 100 if np.isnan(given_m).all() else np.nanmedian(given_m)
    if not ((np.abs(points) <= (180, 90)).all() and 0 < 2000 * np.median(drawn) < typical_m):
        return None
    network.notes.append(
        f"{network.path.name}: x and y are read as longitude and latitude; to change that, set graph.crs"
    )
    return LON_LAT


def _in_metres(network: Network, points: Points, crs: str) -> tuple[Points, str]:
    """A system in metres is kept, so that other files' coordinates still fit. Others become UTM."""
    if crs.lower() == "map":
        return points, ""
    try:
        system = pyproj.CRS.from_user_input(crs)
        if system.is_projected and system.axis_info[0].unit_name == "metre":
            return points, crs
        middle = np.median(points, axis=0).tolist()
        lon, lat = pyproj.Transformer.from_crs(system, LON_LAT, always_xy=True).transform(*middle)
        utm = f"+proj=utm +zone={int((lon + 180) // 6) % 60 + 1}{' +south' * (lat < 0)} +datum=WGS84 +units=m"
        points_m = np.column_stack(
            pyproj.Transformer.from_crs(system, utm, always_xy=True).transform(*points.T)
        )
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the map {network.path}: PROJ does not know the coordinate system {crs[:60]!r}; "
            "set graph.crs to a code such as EPSG:32633, or to map for plain metres"
        ) from None
    except (ValueError, OverflowError):
        points_m = np.full_like(points, np.inf)
    if not np.isfinite(points_m).all():
        x, y = points[np.isfinite(points_m).all(axis=1).argmin()]
        raise InputError(
            f"the map {network.path}: the point ({x:.7g}, {y:.7g}) cannot be in {crs[:60]}; "
            "check the order of the coordinates, or set graph.crs"
        )
    return points_m, utm


def _lengths_m(
    network: Network, given_m: NDArray[np.float64], drawn_m: NDArray[np.float64], crs: str | None
) -> NDArray[np.float64]:
    name, missing = network.path.name, np.isnan(given_m)
    if missing.any():
        network.notes.append(f"{name}: {missing.sum():,} edges have no length, and get that of their drawing")
        if not drawn_m[missing].max() <= LONGEST_EDGE_M:
            raise InputError(
                f"the map {network.path} has an edge over the limit of {LONGEST_EDGE_M / 1000:,g} km; "
                "check its nodes' coordinates"
            )
    comparable = ~missing & (drawn_m > 0)
    if comparable.any() and not 0.7 < (ratio := np.median(given_m[comparable] / drawn_m[comparable])) < 3:
        doubt = f"a typical edge's length is {ratio:.3g} times that of its drawing"
        # Kilometres or miles; or feet, where the drawing is known to be in metres.
        if (crs or "").lower() != "map" and (ratio < 0.01 or (crs and 3.2 < ratio < 3.6)):
            raise InputError(
                f"the map {network.path}: {doubt}. Name its unit, as in length_km, length_mi or length_ft; "
                "or if the drawing is not to scale, set graph.crs=map"
            )
        network.notes.append(f"{name}: {doubt}. Lengths are read as metres; check that, and graph.crs")
    return np.where(missing, drawn_m, given_m)


def _times_s(
    network: Network, links: list[Link], length_m: NDArray[np.float64]
) -> tuple[NDArray[np.float64], bool]:
    name = network.path.name
    time_s, speed_ms = np.array([(link.time_s, link.speed_ms or None) for link in links], float).T
    is_open = np.array([link.allows_taxis for link in links])
    if (instant := (time_s == 0) & (length_m > 0)).any():
        time_s[instant] = ZERO_TIME_S
        network.notes.append(f"{name}: {instant.sum():,} travel times of 0 are raised to {ZERO_TIME_S} s")
    time_s = np.clip(np.where(np.isnan(time_s), length_m / speed_ms, time_s), LEAST_TIME_S, LONGEST_EDGE_S)
    missing = np.isnan(time_s)
    is_timed = bool((~missing & is_open).any())
    typical_ms = np.median((length_m / time_s)[~missing & is_open]) if is_timed else UNTIMED_KMH / 3.6
    if is_timed and (missing & is_open).any():
        network.notes.append(
            f"{name}: {(missing & is_open).sum():,} edges have no speed or travel time, and get the median "
            f"of the others, {typical_ms * 3.6:.3g} km/h"
        )
    if typical_ms * 3.6 > FASTEST_TYPICAL_KMH and all(link.time_s for link in links):
        raise InputError(
            f"the map {network.path}: a typical edge would be driven at {typical_ms * 3.6:,.0f} km/h; name "
            "the unit of its times, as in travel_time_min"
        )
    if not 2 < typical_ms * 3.6 < 200:
        network.notes.append(
            f"{name}: a typical edge is driven at {typical_ms * 3.6:,.3g} km/h. Lengths are read as metres "
            "and times as seconds; check that"
        )
    guessed_s = np.clip(length_m / max(typical_ms, 0.01), LEAST_TIME_S, LONGEST_EDGE_S)
    return np.where(missing, guessed_s, time_s), is_timed
