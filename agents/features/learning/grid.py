"""The square cells in which a learner counts what it hears, and by which it steers."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from agents.policy.operator import Rules
from agents.routing.atlas import Atlas
from broker.protocol.values import Place

REACH = 2
"""A taxi looks and steers this many cells each way."""
SIDE = 2 * REACH + 1


class Grid:
    """Cells are numbered by rows from the south-west, with a rim of empty ones round the map."""

    def __init__(self, atlas: Atlas, rules: Rules) -> None:
        told, self._road_map = rules.features["learning"], atlas.router.road_map
        self.cell_m: float = told["cell_m"]
        self._points_m = points_m = np.array([told["x_m"], told["y_m"]]).T
        self.size_m: list[int] = np.maximum(points_m.max(axis=0), 1).tolist()
        self.columns, self.rows = (int(each // self.cell_m) + SIDE for each in self.size_m)
        self.cells = cells = ((points_m // self.cell_m).astype(int) + REACH) @ [1, self.columns]
        edges = self._road_map.edge_ids[: len(cells)]
        self.cell_of: dict[str, int] = dict(zip(edges, cells.tolist(), strict=True))
        self.point_m: dict[str, list[int]] = dict(zip(edges, points_m.tolist(), strict=True))
        """Both by edge. Its point is its middle, from the map's south-western corner."""
        steps = range(-REACH, REACH + 1)
        self._window = [north * self.columns + east for north in steps for east in steps]
        self.kerb_in = cache(self._kerb_in)

    def around(self, counts: Mapping[int, float], cell: int) -> list[float]:
        """The counts in the cells within reach of this one, by rows from the south-west."""
        return [counts.get(cell + step, 0) for step in self._window]

    def _kerb_in(self, cell: int) -> Place:
        """The kerb nearest to the cell's middle, which is in another cell if this one has no street."""
        road_map, kerbs = self._road_map, self._road_map.kerb_edges
        middle_m = (np.array(divmod(cell, self.columns)[::-1]) - REACH + 0.5) * self.cell_m
        edge = int(kerbs[np.square(self._points_m[kerbs] - middle_m).sum(axis=1).argmin()])
        pos_cm = road_map.stopping_position(edge, int(road_map.length_cm[edge]) // 2)
        return Place(road_map.edge_ids[edge], pos_cm)
