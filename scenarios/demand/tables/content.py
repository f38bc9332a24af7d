"""What a column is, told from its cells where no name says so."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pyarrow as pa

from scenarios.cells import WKT_POINT, node_stop
from scenarios.errors import InputError
from scenarios.files import timestamps
from scenarios.files.names import PlaceKind, plain_name
from scenarios.files.numbers import PLAIN
from scenarios.files.table import Table, first_cells
from scenarios.maps.projection import Projection
from scenarios.maps.road_map import RoadMap
from scenarios.settings.inputs import DemandSettings
from scenarios.settings.trip_columns import ENDS

NEAR_MAP_DEGREES = 0.3
MOST_COLUMNS = 100
CELLS_TESTED = 40


def kind_of_places(
    table: Table, positions: list[int], wanted: DemandSettings, road_map: RoadMap
) -> PlaceKind | None:
    """The kind of place that two columns with names such as `from` and `to` hold."""
    if "rqtime" in map(plain_name, table.header):  # FleetPy's layout.
        return "node"
    cells = [cell for column in first_cells(table, positions).values() for cell in column]
    if wanted.zones and not any(map(WKT_POINT.fullmatch, cells)):
        return "zone"
    fits = {kind: sum(map(test, cells)) for kind, test in _place_tests(road_map).items()}
    kinds = [kind for kind, count in fits.items() if 2 * count > len(cells)]
    if len(kinds) == 1:
        return kinds[0]
    origin, destination = (table.header[at] for at in positions)
    if not cells or any(":" in cell for cell in cells):
        return None
    holds = "ids that the map has both for nodes and for edges" if kinds else "no node or edge of this map"
    raise InputError(
        f"{table.path}: '{origin}' and '{destination}' hold {holds}, such as {cells[0][:40]!r}; say what "
        f"they are with demand.columns.origin_node={origin} and "
        f"demand.columns.destination_node={destination}, or the same with _edge; for zones, set demand.zones"
    )


def roles_by_content(
    table: Table, given: Mapping[str, int], chosen: Collection[str], road_map: RoadMap
) -> dict[str, int]:
    """The roles that the cells of a table with no header show. An origin comes before its destination."""
    free = [at for at in range(min(len(table.header), MOST_COLUMNS)) if at not in given.values()]
    columns = {at: cells[:CELLS_TESTED] for at, cells in first_cells(table, free).items() if cells}
    roles: dict[str, int] = {}

    def holding(test: Callable[[str], bool]) -> list[int]:
        left = {at: cells for at, cells in columns.items() if at not in roles.values()}
        return [at for at, cells in left.items() if 2 * sum(map(test, cells)) >= len(cells)]

    if not any(role.startswith((*ENDS, "path")) for role in given):
        places = [{part: holding(test) for part, test in _degree_tests(road_map).items()}]
        places += [{kind: holding(test)} for kind, test in _place_tests(road_map).items()]
        pairs = [p for p in places if p and len({at for found in p.values() for at in found}) == 2 * len(p)]
        if len(pairs) == 1 and all(len(found) == 2 for found in pairs[0].values()):
            roles |= {
                f"{end}_{part}": found[n] for n, end in enumerate(ENDS) for part, found in pairs[0].items()
            }
    clocks, dates, numbers = holding(_has_clock), holding(_is_date), holding(_is_number)
    if "time" not in chosen and (clocks or len(numbers) == 1):
        roles["time"] = (clocks or numbers)[0]  # A second time is the drop-off.
    if "date" not in chosen and len(dates) == 1:
        roles["date"] = dates[0]
    is_text = 0 in holding(lambda cell: not (_is_number(cell) or _has_clock(cell) or _is_date(cell)))
    if "id" not in chosen and is_text and len(set(columns[0])) == len(columns[0]):
        roles["id"] = 0
    return roles


def holds_clock_times(table: Table, at: int) -> bool:
    cells = pa.array(first_cells(table, [at])[at], pa.string())
    on_day_zero = timestamps.read_dated(cells, None, pa.repeat("1970-01-01", len(cells)))
    return bool(np.any(on_day_zero.wall_us > 0))


def _place_tests(road_map: RoadMap) -> dict[PlaceKind, Callable[[str], bool]]:
    return {
        "edge": road_map.edge_index.__contains__,
        "node": lambda cell: node_stop(road_map, cell) is not None,
        "point": lambda cell: bool(WKT_POINT.fullmatch(cell)),
    }


def _degree_tests(road_map: RoadMap) -> dict[str, Callable[[str], bool]]:
    if not road_map.projection:
        return {}
    corners = Projection(road_map).from_map(np.array([road_map.points_m.min(0), road_map.points_m.max(0)]))

    def near(low: float, high: float) -> Callable[[str], bool]:
        return lambda cell: (
            _is_number(cell)
            and not cell.isdecimal()
            and low - NEAR_MAP_DEGREES < float(cell.replace(",", ".")) < high + NEAR_MAP_DEGREES
        )

    return {"lon": near(*corners[:, 0]), "lat": near(*corners[:, 1])}


def _is_number(cell: str) -> bool:
    return bool(PLAIN.fullmatch(cell.replace(",", ".")))


def _has_clock(cell: str) -> bool:
    return not _is_number(cell) and timestamps.date_texts(pa.array([cell]))[0].as_py() != cell


def _is_date(cell: str) -> bool:
    return not _is_number(cell) and bool(
        timestamps.YEAR_FIRST.fullmatch(cell) or timestamps.YEAR_LAST.fullmatch(cell)
    )
