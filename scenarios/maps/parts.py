"""Cutting a map into compact parts with equally much kerb. The cut does not look at the demand."""

import numpy as np
from numpy.typing import NDArray

from scenarios.maps.road_map import RoadMap

Points = NDArray[np.float64]
Edges = NDArray[np.intp]


def middles_m(road_map: RoadMap) -> Points:
    """The middle of each usable edge, as the mean of its shape's points."""
    first = road_map.first_point[: road_map.usable_edges + 1]
    return np.asarray(np.add.reduceat(road_map.points_m[: first[-1]], first[:-1]) / np.diff(first)[:, None])


def equal_parts(road_map: RoadMap, edges: Edges, count: int) -> list[Edges]:
    """Cut these edges into parts, each with at least one."""
    # The one centimetre keeps a part with no kerb from weighing nothing.
    return _cut(edges, count, middles_m(road_map), (1 + road_map.length_cm * road_map.has_kerb).astype(float))


def _cut(edges: Edges, count: int, points_m: Points, kerb_cm: Points) -> list[Edges]:
    """Cut straight across the longest axis, which keeps the border short, and then cut each side again."""
    if count == 1:
        return [edges]
    axis = np.linalg.eigh(np.cov(points_m[edges].T, aweights=kerb_cm[edges], ddof=0))[1][:, -1]
    axis = np.round(axis * np.sign(axis[abs(axis).argmax()]), 6)  # The same on every machine.
    edges = edges[np.argsort(np.round(points_m[edges] @ axis, 2), kind="stable")]
    before, passed_cm = count // 2, np.cumsum(kerb_cm[edges])
    cut = int(np.searchsorted(passed_cm, passed_cm[-1] * before / count, side="right"))
    cut = min(max(cut, before), len(edges) - (count - before))
    return [
        *_cut(edges[:cut], before, points_m, kerb_cm),
        *_cut(edges[cut:], count - before, points_m, kerb_cm),
    ]
