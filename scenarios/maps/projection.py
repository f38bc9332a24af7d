"""Between a map's own metres and the coordinates in users' files."""

import numpy as np
import pyproj
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap

LON_LAT = "EPSG:4326"
SIMPLE = "-"
"""The projection of `netconvert --simple-projection`, which is SUMO's own."""
SIMPLE_M_PER_LON, SIMPLE_M_PER_LAT = 111_320, 111_136
Points = NDArray[np.float64]
"""One x and y, or longitude and latitude, in each row."""


class Projection:
    """Converts between a coordinate system and the map's own metres."""

    def __init__(self, road_map: RoadMap, crs: str = LON_LAT) -> None:
        if not road_map.projection:
            raise InputError(
                "the map has no geographic coordinates, so the demand's places cannot be put on it; "
                "give the city's map with --map, or give places as origin_edge and destination_edge"
            )
        self._offset_m = np.array(road_map.offset_m)
        self._is_simple = road_map.projection == SIMPLE
        try:
            own = pyproj.CRS(LON_LAT if self._is_simple else road_map.projection)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"PROJ does not know the map's coordinate system '{road_map.projection[:200]}'; mend its "
                "projParameter, or give places as origin_edge and destination_edge"
            ) from None
        try:
            self._transformer = pyproj.Transformer.from_crs(crs, own, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"cannot convert from the coordinate system '{crs[:60]}' to the map's "
                f"'{road_map.projection}'; name one that PROJ knows, such as EPSG:2263"
            ) from None

    def to_map(self, points: Points) -> Points:
        """Points that the projection cannot hold come out infinite."""
        xs, ys = points.T.tolist()
        projected = np.column_stack(self._transformer.transform(xs, ys))
        if self._is_simple:
            projected *= _simple_scale(projected[:, 1])
        return np.asarray(projected + self._offset_m)

    def from_map(self, points_m: Points) -> Points:
        projected = points_m - self._offset_m
        if self._is_simple:
            projected /= _simple_scale(projected[:, 1] / SIMPLE_M_PER_LAT)
        xs, ys = projected.T.tolist()
        return np.column_stack(self._transformer.transform(xs, ys, direction="INVERSE"))


def _simple_scale(lat: NDArray[np.float64]) -> Points:
    """The metres that SUMO's simple projection gives a degree of longitude, and one of latitude."""
    east_m = SIMPLE_M_PER_LON * np.cos(np.radians(np.nan_to_num(lat, posinf=0, neginf=0)))
    return np.column_stack([east_m, np.full_like(lat, SIMPLE_M_PER_LAT)])
