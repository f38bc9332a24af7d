"""The graph world's edge times, from the map and from the file in `graph.times`."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.files.timestamps import S_PER_DAY, Floats, clock_seconds
from scenarios.files.unused import Findings, not_used
from scenarios.limits import LONGEST_EDGE_S, MOST_MAP_CELLS
from scenarios.maps.edge_times import EdgeTimes, Timetable
from scenarios.maps.formats.layout import FASTEST_TYPICAL_KMH, ZERO_TIME_S
from scenarios.maps.formats.time_table import TimeRecords, read_time_table
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.settings.section import LONGEST_S
from scenarios.units import CM_PER_M, MS_PER_S, clock_text


def load_edge_times(settings: Settings, road_map: RoadMap, day_start_s: float) -> EdgeTimes:
    """Each edge's time in each period. `day_start_s` is the map's time of day at second 0."""
    graph, length_m = settings.graph, road_map.length_cm[: road_map.usable_edges] / CM_PER_M
    is_own, found = graph.speeds == "map" and road_map.has_speeds, Findings()
    speeds_ms = road_map.speed_limit_ms[: road_map.usable_edges]
    own_s = length_m / (np.maximum(speeds_ms, 1e-6) if is_own else settings.fleet.planning_speed_kmh / 3.6)

    def in_ms(times_s: Floats) -> NDArray[np.int32]:
        times_ms = np.rint(np.minimum(times_s * graph.time_factor, LONGEST_EDGE_S) * MS_PER_S)
        return np.where(length_m > 0, np.maximum(times_ms, 1), 0).astype(np.int32)

    if graph.times is None:
        if not is_own:
            found.warnings.append(
                "graph.speeds = map, but the map gives no speeds, so edges keep the planning speed"
            )
        steady = Timetable(in_ms(own_s[np.newaxis]))
        return EdgeTimes(steady, steady, found)
    table, notes = read_time_table(graph.times, settings, road_map), list[str]()
    begins_s, cycle_s, times_s = _periods(table, road_map, own_s, notes)
    is_timed = ~np.isnan(times_s).all(axis=0) & (length_m > 0)
    if untimed := int((length_m > 0).sum() - is_timed.sum()):
        instead = "the map's times" if is_own else "the planning speed"
        notes.append(f"{untimed:,} edges are not in it, and keep {instead}")
    for period in range(len(begins_s)):  # A time holds until the next one for its edge.
        np.copyto(times_s[period], times_s[period - 1] if period else own_s, where=np.isnan(times_s[period]))
    start_s = (int(day_start_s) if graph.start is None else _start_s(graph.start)) % cycle_s
    if graph.start is None:
        notes.append(f"second 0 is {clock_text(start_s)} in this table; to change that, set graph.start")
    found.facts = {
        "periods": f"for {is_timed.sum():,} edges, in {len(begins_s):,} periods that begin from "
        f"{clock_text(begins_s[0])} to {clock_text(begins_s[-1])}, and again after {cycle_s // 3600} hours",
        "clock": f"second 0 is {clock_text(start_s)} on the map's local clock",
        **table.records.facts,
    }
    found.warnings += [*table.records.warnings, *not_used(graph.times, found.facts)]
    found.warnings += [f"{graph.times.name}: {note}" for note in notes]
    true = Timetable(in_ms(times_s), begins_s, cycle_s, start_s)
    if graph.usual == "times":
        return EdgeTimes(true, true, found)
    if graph.speeds == "map" and not road_map.has_speeds:
        own_s = np.average(times_s, axis=0, weights=np.diff([*begins_s, cycle_s]))
    return EdgeTimes(true, Timetable(in_ms(own_s[np.newaxis])), found)


def _periods(
    table: TimeRecords, road_map: RoadMap, own_s: Floats, notes: list[str]
) -> tuple[tuple[int, ...], int, Floats]:
    """When each period begins; when all begin again; and a row of times for each, with NaN for no change."""
    begins_s, ends_s = np.rint(table.begins_s), np.rint(table.ends_s)
    # A period such as 22:00 to 06:00 goes on in the morning of the same day.
    latest_s = np.nanmax([begins_s + 1, np.minimum(ends_s, LONGEST_S)])
    cycle_s = math.ceil(latest_s / S_PER_DAY) * S_PER_DAY
    distinct_s = np.union1d(np.union1d(begins_s, ends_s[ends_s < cycle_s]), [0])
    if max(len(distinct_s), table.values.size * (not table.keys)) * road_map.usable_edges > MOST_MAP_CELLS:
        raise table.records.error(
            f"has {len(distinct_s):,} times of day, which for this map is over the limit of "
            f"{MOST_MAP_CELLS:,} edge times; use longer periods"
        )
    rows, edges = np.array([*_edges_of_rows(table, road_map, notes)], np.intp).reshape(-1, 2).T
    times_s = _travel_times_s(table, rows, edges, road_map, own_s, notes)
    begins_s, ends_s = (np.broadcast_to(each, table.values.shape)[:, rows] for each in (begins_s, ends_s))
    edges, rows = (np.broadcast_to(each, times_s.shape) for each in (edges, rows))
    _refuse_overlaps(table, rows.ravel(), edges.ravel(), begins_s.ravel(), ends_s.ravel())
    table_s = np.full((len(distinct_s), road_map.usable_edges), np.nan)
    has_end, wraps = ends_s < cycle_s, (ends_s < begins_s) & (ends_s > 0)
    table_s[np.searchsorted(distinct_s, ends_s[has_end]), edges[has_end]] = own_s[edges[has_end]]
    table_s[0, edges[wraps]] = times_s[wraps]
    is_given = ~np.isnan(times_s)
    table_s[np.searchsorted(distinct_s, begins_s[is_given]), edges[is_given]] = times_s[is_given]
    return tuple(distinct_s.astype(int).tolist()), cycle_s, table_s


def _travel_times_s(
    table: TimeRecords,
    rows: NDArray[np.intp],
    edges: NDArray[np.intp],
    road_map: RoadMap,
    own_s: Floats,
    notes: list[str],
) -> Floats:
    values = table.values[:, rows]
    if np.isnan(table.values).all():
        raise table.records.error("has only empty travel times; fill them in")
    if blanks := int(np.isnan(table.values).sum()):
        notes.append(f"{blanks:,} travel times are empty, so the time before each goes on")
    if table.measure == "speed":
        return np.asarray(road_map.length_cm[edges] / CM_PER_M / np.maximum(values, 1e-6))
    if table.measure == "factor":
        return own_s[edges] * values
    if zeros := int((table.values == 0).sum()):
        notes.append(f"{zeros:,} travel times of 0 are raised to {ZERO_TIME_S} s")
    driven_ms = (road_map.length_cm[edges] / CM_PER_M / np.where(values > 0, values, np.nan)).ravel()
    if 2 * np.sum(driven_ms * 3.6 > FASTEST_TYPICAL_KMH) > len(driven_ms):
        notes.append(
            f"its times are read as seconds, which is over {FASTEST_TYPICAL_KMH:,} km/h on most edges"
        )
    return np.where(values == 0, ZERO_TIME_S, values)


def _edges_of_rows(table: TimeRecords, road_map: RoadMap, notes: list[str]) -> Iterator[tuple[int, int]]:
    """Each row's usable edges. A pair of nodes stands for every edge from the one to the other."""
    edges: dict[tuple[str, ...], list[int]] = defaultdict(list)
    ids, nodes = [road_map.in_file(road_map.edge_ids)], [list(road_map.from_nodes), list(road_map.to_nodes)]
    names = ids if len(table.keys) == 1 else nodes[: len(table.keys)]
    for edge, (length_cm, *name) in enumerate(zip(road_map.length_cm.tolist(), *names, strict=True)):
        if length_cm:
            edges[tuple(name)].append(edge)
    unknown, records = [], table.records
    for row, (line, *key) in enumerate(zip(records.lines, *table.keys, strict=True)):
        if tuple(key) not in edges:
            unknown.append(f"such as {' to '.join(key)[:60]!r} on line {line}")
        yield from ((row, edge) for edge in edges.get(tuple(key), ()) if edge < road_map.usable_edges)
    if len(unknown) == len(records.lines):
        raise records.error(f"names no edge of the map, {unknown[0]}; check that it was made for it")
    if unknown:
        notes.append(f"{len(unknown):,} rows name no edge of the map, {unknown[0]}")


def _refuse_overlaps(
    table: TimeRecords, rows: NDArray[np.intp], edges: NDArray[np.intp], begins_s: Floats, ends_s: Floats
) -> None:
    order = np.lexsort((rows, begins_s, edges))
    before, after = order[:-1], order[1:]
    last_s = np.fmax(begins_s, np.where(ends_s < begins_s, np.inf, ends_s - 1))
    for at in after[(edges[before] == edges[after]) & (last_s[before] >= begins_s[after])]:
        raise table.records.refusal(
            table.records.lines[rows[at]], "an earlier row is for the same edge and time"
        )


def _start_s(start: str) -> int:
    if start.isdecimal() and not 0 < int(start) < 24:
        return int(start)
    if math.isnan(clock_s := clock_seconds([start])[0]):
        raise InputError(f"graph.start = {start!r}: it should be a time of day like 18:00")
    return int(clock_s)
