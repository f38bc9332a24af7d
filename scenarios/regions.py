"""The map's division into regions: by a count, or by a file of shapes. Neither looks at the demand."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.maps import parts
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import MOST_REGIONS, CloudSettings


@dataclass(frozen=True)
class Regions:
    """The regions of a map. Each has at least one edge, and each usable edge lies in one."""

    names: tuple[str, ...]
    of_edge: NDArray[np.intp]
    """For each usable edge, its region's place in `names`."""
    notes: tuple[str, ...] = ()
    """What of the file was left out, or assumed."""


def load_regions(wanted: CloudSettings, road_map: RoadMap) -> Regions:
    if isinstance(wanted.regions, Path):
        return _from_shapes(wanted.regions, wanted.region_id, parts.middles_m(road_map), road_map)
    count, edges = wanted.regions, road_map.usable_edges
    if count > edges:
        raise InputError(f"cloud.regions = {count}, but the map has only {edges} edges; ask for fewer")
    of_edge = np.empty(edges, np.intp)
    for number, part in enumerate(parts.equal_parts(road_map, np.arange(edges), count)):
        of_edge[part] = number
    return Regions(tuple(str(number + 1) for number in range(count)), of_edge)


def _from_shapes(path: Path, id_name: str | None, middles_m: parts.Points, road_map: RoadMap) -> Regions:
    import shapely  # These take a while to import.

    from scenarios.demand.tables.zones import ShapeKeys, read_zones

    keys = ShapeKeys("cloud.regions", "cloud.region_id", takes_map_metres=True)
    zones = read_zones(path, id_name, road_map, keys)
    if zones.unnamed:
        raise InputError(
            f"cloud.regions: {path} has a shape with no '{zones.id_name}'; name it, or set cloud.region_id"
        )
    inside = {name: shapely.intersects_xy(area, middles_m) for name, area in zones.shapes_m.items()}
    of_edge, names = np.full(len(middles_m), -1, np.intp), list[str]()
    for name, holds in inside.items():
        if (own := holds & (of_edge < 0)).any():
            of_edge[own] = len(names)
            names.append(name)
    if not names:
        system = (
            "longitude and latitude" if road_map.projection else "the map's own x and y, as it has no other"
        )
        raise InputError(
            f"cloud.regions: no shape in {path} holds a street of the map; draw them in {system}"
        )
    if len(names) > MOST_REGIONS:
        raise InputError(
            f"cloud.regions: {len(names)} shapes in {path} hold streets, and the most is {MOST_REGIONS}; "
            "set cloud.region_id to a property that several of them share"
        )
    notes = []
    if unused := [name for name in inside if name not in names]:
        shown = ", ".join(unused[:5]) + ", ..." * (len(unused) > 5)
        notes.append(f"shapes that hold no street of their own get no cloud: {len(unused)} ({shown})")
    # Shapes that only touch share the streets on their common border, which is no news.
    within = np.array([shapely.contains_xy(area, middles_m) for area in zones.shapes_m.values()])
    if shared := int((within.sum(axis=0) > 1).sum()):
        notes.append(f"edges that lie in several shapes go to the first: {shared:,}")
    if len(outside := np.flatnonzero(of_edge < 0)):
        points = shapely.points(middles_m[outside])
        of_edge[outside] = np.argmin(
            [shapely.distance(zones.shapes_m[name], points) for name in names], axis=0
        )
        notes.append(f"edges that lie in no shape go to the nearest: {len(outside):,}")
    return Regions(tuple(names), of_edge, tuple(f"{path.name}: {note}" for note in notes))
