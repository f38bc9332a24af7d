"""Where the units stand, and which streets each one serves."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agents.routing.locator import Locator
from broker.network.radio import radio_named
from broker.protocol.values import Place, cloud_address
from cloud.division import Division
from scenarios.cells import Stop
from scenarios.errors import InputError
from scenarios.maps import parts
from scenarios.maps.road_map import RoadMap
from scenarios.regions import Regions
from scenarios.settings.network import MOST_UNITS
from scenarios.settings.run import Settings


class Units:
    """The units' places, which every unit and phone is given with the map."""

    def __init__(self, road_map: RoadMap, stops: Mapping[str, Stop], warnings: list[str]) -> None:
        from scipy.spatial import KDTree

        self.places = {cloud_address(name): Place(*stop) for name, stop in stops.items()}
        self.warnings, self._names = warnings, tuple(stops)
        self._road_map, self._locator = road_map, Locator(road_map)
        self._tree = KDTree(_points_m(self._locator, [*self.places.values()]))

    @cached_property
    def division(self) -> Division:
        """Each edge belongs to the unit that is nearest to its middle."""
        of_edge = np.asarray(self._tree.query(parts.middles_m(self._road_map))[1])
        return Division(Regions(self._names, of_edge), self._road_map)

    def nearest(self, place: Place, count: int) -> list[str]:
        ranks = range(1, min(count, len(self._names)) + 1)
        numbers = np.asarray(self._tree.query(_points_m(self._locator, [place])[0], ranks)[1])
        return [cloud_address(self._names[number]) for number in numbers]

    def distances_m(self, points_m: parts.Points) -> parts.Points:
        """From each point to its nearest unit."""
        return np.asarray(self._tree.query(points_m)[0])


def place_units(settings: Settings, road_map: RoadMap) -> Units:
    """Read them from a file, or spread them over the map: so many, or else enough to cover it."""
    wanted, peer = settings.roadside.units, settings.peer
    range_m, kerbs = radio_named(peer.radio, peer.range_m).sure_range_m, road_map.kerb_edges.tolist()
    lengths_cm = {road_map.edge_ids[edge]: road_map.length_cm.item(edge) for edge in kerbs}
    stops = [(edge, cm * quarter // 4) for edge, cm in lengths_cm.items() for quarter in range(5)]
    points_m = _points_m(Locator(road_map), [Place(*stop) for stop in stops])
    if isinstance(wanted, Path):
        from scenarios.fleet.unit_file import read_units  # Its libraries take a while to import.

        units = Units(road_map, *read_units(wanted, settings, road_map))
    else:
        chosen = enumerate(_cover(points_m, range_m, wanted), 1)
        units = Units(road_map, {str(number): stops[point] for number, point in chosen}, [])
        if wanted and len(units.places) < wanted:
            raise InputError(f"roadside.units = {wanted}, but only {len(units.places)} fit; ask for fewer")
    if share := np.mean(units.distances_m(points_m) > range_m):
        beyond = f"{share:.1%} of the kerbside is over {range_m:.0f} m from every unit"
        units.warnings.append(f"{beyond}, so riders there may find no taxi; add roadside.units")
    return units


def _points_m(locator: Locator, places: Sequence[Place]) -> parts.Points:
    points_m = locator.points_m(places)
    return np.column_stack([points_m.real, points_m.imag])


def _cover(points_m: parts.Points, range_m: float, count: int | None) -> list[int]:
    """Choose points, each the one that covers the most that are not yet. Spare ones cover them again."""
    from scipy.spatial import KDTree

    # One point stands for each small square, which bounds the work.
    square_m = range_m / 16
    spots = np.unique(points_m // square_m, axis=0, return_index=True)[1]
    near: Any = KDTree(points_m[spots]).query_ball_point(points_m[spots], range_m - 1.5 * square_m)
    gains, is_open, chosen = np.zeros(len(spots), int), np.zeros(len(spots), bool), list[int]()
    while len(chosen) < min(count or MOST_UNITS, len(spots)):
        if gains.max() <= 0:
            if chosen and not count:
                break
            gains, is_open[:] = np.array([*map(len, near)]), True
            gains[chosen] = 0
        chosen.append(int(gains.argmax()))
        for covered in [each for each in near[chosen[-1]] if is_open[each]]:
            is_open[covered] = False
            gains[near[covered]] -= 1
    return [spots.item(each) for each in chosen]
