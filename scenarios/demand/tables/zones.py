"""Zone shapes, from GeoJSON or a shapefile."""

import io
import json
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapefile
import shapely
from shapely.geometry import shape

from scenarios.cells import id_key
from scenarios.errors import InputError
from scenarios.files.names import plain_name
from scenarios.files.opening import archive_members, read_text, require_modest_packing
from scenarios.maps.projection import LON_LAT, Projection
from scenarios.maps.road_map import RoadMap

ID_NAMES = [
    "locationid",
    "zoneid",
    "tazid",
    "taz",
    "areanumbe",
    "areanumber",
    "geoid",
    "id",
    "zone",
    "name",
    "region",
]
SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"


@dataclass(frozen=True)
class Zones:
    """The shapes of a file, each with its id."""

    id_name: str
    shapes_m: dict[str, shapely.Geometry]
    """By `id_key`, in the map's coordinates. A zone too far off to project is empty."""
    unnamed: int
    """How many shapes have no id."""


@dataclass(frozen=True)
class ShapeKeys:
    """The settings that name a file of shapes, and the property with their ids."""

    file: str
    name: str
    takes_map_metres: bool = False
    """On a map with no geographic coordinates, the shapes are in its own x and y."""


DEMAND_KEYS = ShapeKeys("demand.zones", "demand.zone_id")


def read_zones(path: Path, id_name: str | None, road_map: RoadMap, keys: ShapeKeys = DEMAND_KEYS) -> Zones:
    try:
        features, crs = _features(path, keys)
        areas = [(_properties(f), shape(f["geometry"])) for f in features if f.get("geometry")]
    except InputError:
        raise
    except Exception as error:  # These libraries let through whatever a damaged file makes Python raise.
        raise InputError(
            f"{keys.file}: {path} is not GeoJSON or a shapefile, or is damaged ({error!s:.200}); "
            "give a .geojson, .shp or zipped shapefile"
        ) from None
    areas = [(properties, area) for properties, area in areas if area.area > 0]
    if not areas:
        raise InputError(f"{keys.file}: {path} holds no polygons; give the zones' outlines")
    is_in_metres = keys.takes_map_metres and not road_map.projection
    if (
        not is_in_metres
        and crs is None
        and np.abs(shapely.total_bounds([area for _, area in areas])).max() > 180
    ):
        raise InputError(
            f"{keys.file}: {path} is not in longitude and latitude, and names no other system; "
            "put its .prj file beside it, or save it as EPSG:4326"
        )
    id_name = _id_property(path, list(areas[0][0]), id_name, keys)
    projection = None if is_in_metres else Projection(road_map, crs or LON_LAT)
    parts = defaultdict(list)
    for properties, area in areas:
        area_m = shapely.transform(area, projection.to_map) if projection else area
        fits = np.isfinite(shapely.get_coordinates(area_m)).all()
        parts[id_key(properties.get(id_name))].append(shapely.make_valid(area_m) if fits else None)
    unnamed = sum(properties.get(id_name) in (None, "") for properties, _ in areas)
    return Zones(id_name, {key: shapely.union_all(pieces) for key, pieces in parts.items()}, unnamed)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _id_property(path: Path, names: list[str], chosen: str | None, keys: ShapeKeys) -> str:
    by_plain_name = {plain_name(name): name for name in names}
    for wanted in [plain_name(chosen)] if chosen else ID_NAMES:
        if wanted in by_plain_name:
            return by_plain_name[wanted]
    raise InputError(
        f"{path} has no property {f'{chosen!r}' if chosen else 'with a usual name for a zone id'}; "
        f"set {keys.name} to one of: {', '.join(names)}"
    )


def _features(path: Path, keys: ShapeKeys) -> tuple[list[dict[str, Any]], str | None]:
    if parts := _shapefile_parts(path, keys):
        if ".dbf" not in parts:
            raise InputError(f"{keys.file}: the shapefile {path} needs its .dbf file beside it")
        files: dict[str, Any] = {end[1:]: io.BytesIO(parts[end]) for end in parts.keys() - {".prj"}}
        with shapefile.Reader(**files, encodingErrors="replace") as reader:
            features = [dict(record.__geo_interface__) for record in reader.iterShapeRecords()]
        return features, parts[".prj"].decode(errors="replace") if ".prj" in parts else None
    document = json.loads(read_text(path))
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    return [document] if document.get("type") == "Feature" else document["features"], crs


def _shapefile_parts(path: Path, keys: ShapeKeys) -> dict[str, bytes]:
    """The content of each file of a shapefile by its ending, or nothing if `path` is none."""
    endings = (".shp", ".shx", ".dbf", ".prj")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == SHAPEFILE_MAGIC:
        beside = [f for f in path.parent.iterdir() if f.stem == path.stem and f.suffix.lower() in endings]
        return {file.suffix.lower(): file.read_bytes() for file in beside}
    if not magic.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(path) as archive:
        members = {Path(name): name for name in archive_members(archive)}
        stems = [member.with_suffix("") for member in members if member.suffix.lower() == ".shp"]
        if len(stems) > 1:
            raise InputError(f"{keys.file}: {path} holds {len(stems)} shapefiles; unpack it and name one")
        parts = {
            member.suffix.lower(): archive.getinfo(name)
            for member, name in members.items()
            if member.with_suffix("") in stems and member.suffix.lower() in endings
        }
        require_modest_packing(path, sum(part.file_size for part in parts.values()), path.stat().st_size)
        # Without a size, `read` unpacks all that is there, though the archive may have stated less.
        return {end: archive.open(part).read(part.file_size) for end, part in parts.items()}
