"""Where each agent is on the plane, for radio range and dead zones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from broker.protocol.values import Place
from scenarios.maps.road_map import RoadMap


class Locator:
    """Converts places to points. All the map's shapes lie end to end on one axis, so one call does many."""

    def __init__(self, road_map: RoadMap) -> None:
        self._road_map = road_map
        self._points = road_map.points_m[:, 0] + 1j * road_map.points_m[:, 1]
        self._along_m = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(self._points)))))
        self._first_m = self._along_m[road_map.first_point[:-1]]
        drawn_m = self._along_m[road_map.first_point[1:] - 1] - self._first_m
        self._m_per_cm = drawn_m / np.maximum(road_map.length_cm, 1)

    def points_m(self, places: Sequence[Place]) -> NDArray[np.complex128]:
        """Each place's point, as x + iy."""
        edges = np.array([self._road_map.edge_index[place.edge] for place in places], np.intp)
        along_m = self._first_m[edges] + self._m_per_cm[edges] * [place.pos_cm for place in places]
        return np.asarray(np.interp(along_m, self._along_m, self._points))
