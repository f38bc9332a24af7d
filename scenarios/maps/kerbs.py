"""The places where a taxi may stop for a rider, found by geometry."""

import numpy as np
import shapely
from numpy.typing import NDArray

from scenarios.maps.projection import Points
from scenarios.maps.road_map import RoadMap


class Kerbs:
    """The stop lanes of the usable edges, without motorways and tunnels."""

    def __init__(self, road_map: RoadMap) -> None:
        self._road_map = road_map
        open_air = road_map.kerb_edges[~road_map.is_named_tunnel[road_map.kerb_edges]]
        self._edges = open_air if len(open_air) else road_map.kerb_edges
        shapes = [road_map.shape_m(edge) for edge in self._edges]
        self._lines = np.array([shapely.LineString(s if len(s) > 1 else [s[0], s[0]]) for s in shapes])
        self._tree = shapely.STRtree(self._lines)
        self.bounds_m: Points = shapely.total_bounds(self._lines).reshape(2, 2)
        """The south-west corner, then the north-east."""

    def in_bounds(self, points_m: Points, margin_m: float) -> NDArray[np.bool_]:
        inside = (points_m >= self.bounds_m[0] - margin_m) & (points_m <= self.bounds_m[1] + margin_m)
        return np.asarray((inside & np.isfinite(points_m)).all(axis=1))

    def distances_m(self, points_m: Points) -> list[float]:
        """From each point that is anywhere at all, to the nearest kerb."""
        points = shapely.points(points_m[np.isfinite(points_m).all(axis=1)])
        return list(self._tree.query_nearest(points, return_distance=True, all_matches=False)[1])

    def nearest(self, points_m: Points, within_m: float) -> list[tuple[str, int] | None]:
        """The stop nearest to each point, or None if there is none that near."""
        near = np.flatnonzero(self.in_bounds(points_m, within_m))
        points = shapely.points(points_m[near])
        asked, lines = self._tree.query_nearest(points, max_distance=within_m if within_m < np.inf else None)
        by_point = np.lexsort((lines, asked))  # Of equally near lanes, the first by id.
        asked, first = np.unique(asked[by_point], return_index=True)
        lines = lines[by_point][first]
        shares = shapely.line_locate_point(self._lines[lines], points[asked], normalized=True)
        stops: list[tuple[str, int] | None] = [None] * len(points_m)
        for at, edge, share in zip(
            near[asked].tolist(), self._edges[lines].tolist(), np.nan_to_num(shares).tolist(), strict=True
        ):
            pos_cm = self._road_map.stopping_position(edge, round(share * self._road_map.length_cm[edge]))
            stops[at] = self._road_map.edge_ids[edge], pos_cm
        return stops

    def stops_inside(self, area_m: shapely.Geometry, gap_m: float) -> list[tuple[str, int]]:
        """Stops spread evenly along the kerbs in an area, about `gap_m` apart."""
        stops = []
        for line in np.sort(self._tree.query(area_m, predicate="intersects")):
            edge = int(self._edges[line])
            length_cm = int(self._road_map.length_cm[edge])
            count = max(round(self._lines[line].length / gap_m), 1)
            shares = (np.arange(count) + 0.5) / count
            points = shapely.line_interpolate_point(self._lines[line], shares, normalized=True)
            stops += [
                (self._road_map.edge_ids[edge], self._road_map.stopping_position(edge, round(s * length_cm)))
                for s in shares[shapely.contains(area_m, points)].tolist()
            ]
        return stops
