"""Put the places of a file's trips on the map."""

import math
from typing import cast

import numpy as np
import shapely

from scenarios.cells import Stop
from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.tables.zones import read_zones
from scenarios.errors import InputError
from scenarios.maps.kerbs import Kerbs
from scenarios.maps.projection import LON_LAT, Points
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.snapping import OUTSIDE, Snapping, spell_place
from scenarios.streams import array_stream

Placed = list[Stop | str]
"""The origin and then the destination of each row: a stop, or why there is none."""

SAME_PLACE = "origin and destination are one place"
ZONE_STOP_GAP_M = 10
ZONE_REACH_M = 300
ZONE_GRID = 30


def place_rows(reading: DemandReading, settings: Settings, road_map: RoadMap) -> list[Row]:
    """The rows with stops for places. The rest are counted as skipped."""
    places = [place for row in reading.rows for place in (row.origin, row.destination)]
    stops, wanted = cast(Placed, places), settings.demand
    own_crs = reading.crs if road_map.projection else None
    crs = (wanted.crs or own_crs) if reading.place_kind == "x_y" else LON_LAT
    swap = f"set demand.swap_lat_lon={str(not wanted.swap_lat_lon).lower()}"
    snapping = Snapping(reading.path, road_map, crs, "demand.crs", swap)
    if reading.place_kind == "zone" and places:
        stops = _in_zones(reading, settings, road_map)
    elif unplaced := [at for at, place in enumerate(places) if not isinstance(place[0], str)]:
        points = np.array([places[at] for at in unplaced], float)
        for at, stop in zip(unplaced, _at_points(points, reading, settings, snapping), strict=True):
            stops[at] = stop
    elif not reading.is_matsim:
        return reading.rows
    if reading.is_matsim:
        stops = snapping.on_usable_streets(stops)
        reading.warnings += snapping.far_moves("places")
    rows = []
    for row, origin, destination in zip(reading.rows, stops[::2], stops[1::2], strict=True):
        if isinstance(origin, str):
            reading.skips.add(f"origin {origin}", [row.line], spell_place(row.origin))
        elif isinstance(destination, str):
            reading.skips.add(f"destination {destination}", [row.line], spell_place(row.destination))
        elif origin == destination and origin != row.origin:
            reading.skips.add(SAME_PLACE, [row.line])
        else:
            rows.append(row._replace(origin=origin, destination=destination))
    return rows


def _at_points(points: Points, reading: DemandReading, settings: Settings, snapping: Snapping) -> Placed:
    wanted = settings.demand
    points = points[:, ::-1] if wanted.swap_lat_lon else points
    rng = array_stream(settings.seed, "spread")
    if reading.spread_degrees:
        reading.facts["places"] = "each moved at random within its rounding, then to the nearest kerb"
        points = points + (rng.random(points.shape) - 0.5) * reading.spread_degrees
    stops = snapping.stops(points, math.inf if reading.is_matsim else wanted.snap_m)
    if not (radius_m := wanted.spread_m if wanted.spread else reading.spread_m):
        return stops
    reading.facts["places"] = f"each moved at random by up to {radius_m:g} m, then to the nearest kerb"
    share, turn = rng.random((2, len(points)))
    moves_m = radius_m * np.sqrt(share) * np.array([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
    moved = snapping.kerbs.nearest(snapping.to_map(points) + moves_m.T, radius_m + wanted.snap_m)
    return [stop if stop == OUTSIDE else near or stop for near, stop in zip(moved, stops, strict=True)]


def _in_zones(reading: DemandReading, settings: Settings, road_map: RoadMap) -> Placed:
    """Each end is drawn at random along its zone's kerbs."""
    wanted, kerbs = settings.demand, Kerbs(road_map)
    assert wanted.zones is not None
    zones = read_zones(wanted.zones, wanted.zone_id, road_map)
    reading.facts["zones"] = f"{len(zones.shapes_m)} in {wanted.zones.name}, by {zones.id_name}"
    keys = [cast(str, place) for row in reading.rows for place in (row.origin, row.destination)]
    if zones.shapes_m.keys().isdisjoint(keys):
        raise InputError(
            f"no zone of {reading.path} (such as {keys[0]}) is a '{zones.id_name}' in {wanted.zones} "
            f"(such as {next(iter(zones.shapes_m))}); give the right shapes, or set demand.zone_id"
        )
    choices: dict[str, list[Stop] | str] = dict.fromkeys(keys, "zone has no shape")
    for key in choices.keys() & zones.shapes_m.keys():
        area_m = zones.shapes_m[key]
        shapely.prepare(area_m)
        stops = kerbs.stops_inside(area_m, ZONE_STOP_GAP_M)
        # Otherwise all the trips of a zone that the map barely touches would crowd onto a few streets.
        covered = stops and _share_near_streets(area_m, kerbs) >= wanted.zone_cover
        choices[key] = stops if covered else f"zone {'mostly ' * bool(stops)}{OUTSIDE}"
    placed: Placed = []
    for key, draw in zip(keys, array_stream(settings.seed, "zones").random(len(keys)).tolist(), strict=True):
        found = choices[key]
        if isinstance(found, str):
            placed.append(found)
            continue
        at = int(draw * len(found))
        is_own_origin = len(placed) % 2 and found[at] == placed[-1]
        placed.append(found[(at + len(found) // 2) % len(found) if is_own_origin else at])
    return placed


def _share_near_streets(area_m: shapely.Geometry, kerbs: Kerbs) -> float:
    west, south, east, north = area_m.bounds
    x_m, y_m = np.meshgrid(np.linspace(west, east, ZONE_GRID), np.linspace(south, north, ZONE_GRID))
    inside = shapely.contains_xy(area_m, x_m, y_m)
    stops = kerbs.nearest(np.column_stack((x_m[inside], y_m[inside])), ZONE_REACH_M)
    return 1 - stops.count(None) / len(stops) if stops else 1
