"""Moving a file's places to the nearest kerbs at which a taxi can stop."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from scenarios.cells import Place, Stop
from scenarios.errors import InputError
from scenarios.maps.kerbs import Kerbs
from scenarios.maps.projection import Points, Projection
from scenarios.maps.road_map import RoadMap

OUTSIDE = "outside the map"
AROUND_THE_MAP_M = 2000
FAR_MOVE_M = 100


@dataclass(frozen=True)
class Snapping:
    """Finds the kerbs for one file, and refuses points that cannot be meant for this map."""

    path: Path
    road_map: RoadMap
    crs: str | None
    crs_setting: str
    how_to_swap: str
    _far_moves_m: list[float] = field(default_factory=list)

    @cached_property
    def kerbs(self) -> Kerbs:
        return Kerbs(self.road_map)

    @cached_property
    def _projection(self) -> Projection | None:
        if self.crs is None and self.road_map.projection:
            raise InputError(
                f"{self.path} gives x and y without saying in what; set {self.crs_setting} to their "
                "coordinate system (EPSG:4326 is longitude and latitude), or to map for the network's own "
                "metres"
            )
        return None if self.crs is None or self.crs.lower() == "map" else Projection(self.road_map, self.crs)

    def to_map(self, points: Points) -> Points:
        return self._projection.to_map(points) if self._projection else points

    def stops(self, points: Points, snap_m: float) -> list[Stop | str]:
        """For each point, its stop or why it has none."""
        kerbs, projection, points_m = self.kerbs, self._projection, self.to_map(points)
        margin_m = AROUND_THE_MAP_M if math.isinf(snap_m) else snap_m
        inside = kerbs.in_bounds(points_m, margin_m)
        if_swapped = kerbs.in_bounds(self.to_map(points[:, ::-1]), margin_m).sum() if projection else 0
        if if_swapped > 2 * inside.sum():
            raise InputError(
                f"{self.path} seems to have latitude and longitude swapped: {inside.sum():,} of its points "
                f"lie on the map, and {if_swapped:,} would if swapped; {self.how_to_swap}"
            )
        if not inside.any():
            bounds = projection.from_map(kerbs.bounds_m) if projection else kerbs.bounds_m
            middle, south_west, north_east = map(spell_place, (np.median(points, axis=0), *bounds))
            raise InputError(
                f"{self.path}: all points lie outside the map. They are around {middle}, "
                f"and the map spans {south_west} to {north_east}; give the right map with --map"
            )
        stops, too_far = kerbs.nearest(points_m, snap_m), f"over {snap_m:g} m from a street"
        if snap_m > FAR_MOVE_M:
            self._far_moves_m.extend(m for m in kerbs.distances_m(points_m) if FAR_MOVE_M < m <= snap_m)
        return [stop or (too_far if near else OUTSIDE) for stop, near in zip(stops, inside, strict=True)]

    def on_usable_streets(self, stops: Sequence[Stop | str]) -> list[Stop | str]:
        """Each stop on an edge that a taxi cannot both reach and leave gives way to the nearest other."""
        road_map, moved = self.road_map, list(stops)
        for at, stop in enumerate(stops):
            if not isinstance(stop, str) and not road_map.is_usable(stop[0]):
                point_m = np.array([road_map.point_m(road_map.edge_index[stop[0]], stop[1])])
                moved[at] = self.kerbs.nearest(point_m, math.inf)[0] or OUTSIDE
                self._far_moves_m.extend(self.kerbs.distances_m(point_m))
        return moved

    def far_moves(self, things: str) -> Iterator[str]:
        """A warning that says how far those were moved which were not beside a usable street."""
        if moves_m := self._far_moves_m:
            yield (
                f"{self.path.name}: {len(moves_m):,} of its {things} are not on a usable street, "
                f"and are moved to the nearest, by {np.mean(moves_m):,.0f} m on average and "
                f"{max(moves_m):,.0f} m at most"
            )


def spell_place(place: Place | Points) -> str:
    return f"zone {place}" if isinstance(place, str) else f"({place[0]:.7g}, {place[1]:.7g})"
