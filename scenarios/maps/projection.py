"""Between a map's own metres and the coordinates in users' files."""

import numpy as np
import pyproj
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap

LON_LAT = "EPSG:4326"
Points = NDArray[np.float64]
"""One x and y, or longitude and latitude, in each row."""


class Projection:
    def __init__(self, road_map: RoadMap, crs: str = LON_LAT) -> None:
        if not road_map.projection:
            raise InputError(
                "the map has no geographic coordinates, so the demand's places cannot be put on it; "
                "give the city's map with --map, or give places as origin_edge and destination_edge"
            )
        self._offset_m = np.array(road_map.offset_m)
        try:
            self._transformer = pyproj.Transformer.from_crs(crs, road_map.projection, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"cannot convert from the coordinate system '{crs[:60]}' to the map's "
                f"'{road_map.projection}'; name one that PROJ knows, such as EPSG:2263"
            ) from None

    def to_map(self, points: Points) -> Points:
        """Points that the projection cannot hold come out infinite."""
        xs, ys = points.T.tolist()
        return np.asarray(np.column_stack(self._transformer.transform(xs, ys)) + self._offset_m)

    def from_map(self, points_m: Points) -> Points:
        xs, ys = (points_m - self._offset_m).T.tolist()
        return np.column_stack(self._transformer.transform(xs, ys, direction="INVERSE"))
