"""The drawing of the map that a run's folder keeps, so that its report needs no map file."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.maps.road_map import RoadMap


class MapDrawing(NamedTuple):
    """A map's edges, as lines to draw."""

    edge_ids: list[str]
    length_cm: NDArray[np.int32]
    first_point: NDArray[np.int32]
    points_m: NDArray[np.float32]
    """Edge e's shape is rows `first_point[e]` to `first_point[e + 1]`."""
    credit: str


def write_streets(path: Path, road_map: "RoadMap") -> None:
    arrays: dict[str, Any] = {
        "edge_ids": np.array(road_map.edge_ids),
        "length_cm": road_map.length_cm,
        "first_point": road_map.first_point,
        # From the south-west corner, where single precision is still good to a centimetre.
        "points_m": (road_map.points_m - road_map.points_m.min(axis=0)).astype(np.float32),
        "credit": np.array(road_map.credit),
    }
    np.savez_compressed(path, **arrays)


def read_streets(path: Path) -> MapDrawing:
    try:
        with np.load(path) as saved:
            shapes = saved["length_cm"], saved["first_point"], saved["points_m"]
            return MapDrawing(saved["edge_ids"].tolist(), *shapes, saved["credit"].item())
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is missing or damaged; copy it again, or repeat the run") from None
