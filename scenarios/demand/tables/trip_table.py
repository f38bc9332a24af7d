"""Read the trips of one time window from a table: the product's own CSV, the TLC's, or any other.

Only the time column of the whole file is parsed, a batch at a time. Rows in the window get a closer look.
"""

import math
import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from scenarios.cells import Cells, Place
from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.tables import periods
from scenarios.demand.tables.clock import DAY_US, Clock
from scenarios.demand.tables.later_times import LaterTimes
from scenarios.demand.tables.layout import ColumnRoles, event_gap, find_layout
from scenarios.demand.tables.summer_time import local_start_s, with_clock_change
from scenarios.demand.window import Window, choose_window, first_trips_us
from scenarios.errors import BadRowError, InputError
from scenarios.files.names import plain_name
from scenarios.files.numbers import NumberStyle
from scenarios.files.skips import OUTSIDE_WINDOW, Skips
from scenarios.files.table import SAMPLE_CELLS, Batch, Table, as_text, is_blank
from scenarios.files.tables import open_table
from scenarios.files.timestamps import Floats
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.settings.section import LONGEST_S
from scenarios.settings.trip_columns import EARLIEST, EARLIEST_DATE, OPTIONAL, PERIOD_END, header_score
from scenarios.units import US_PER_S, to_us

NUMBER_ROLES = ("time", "_pos", "_lon", "_lat", "_x", "_y", "_limit_s", "max_detour", "count", EARLIEST)
NUMBER = r"(-?[\d.]{1,30}(?:[eE][-+]?\d+)?)"
FIRST_POINT = re.compile(rf"(?i)(?:LINESTRING)?[\s(\[]+{NUMBER}[\s,]+{NUMBER}\s*[,)\]]")
LAST_POINT = re.compile(rf"[,(\[]\s*{NUMBER}[\s,]+{NUMBER}[\s)\]]*[)\]]$")
NO_POINTS = re.compile(r"(?i)(LINESTRING EMPTY)?[\s\[\]]*")
LARGEST_PARTY = 1_000_000


def read_trip_table(path: Path, settings: Settings, road_map: RoadMap) -> DemandReading:
    wanted = settings.demand
    table = open_table(
        path, lambda row: header_score(row, wanted.columns), settings.csv.encoding, wanted.sheet
    )
    layout = find_layout(table, wanted, road_map)
    # In a run's own requests.csv, the operator is the one that happened to serve.
    if not settings.operators or (
        {"taxi_id", "status"} <= {*table.header} and "operator" not in wanted.columns
    ):
        layout.columns.pop("operator", None)
    if layout.place_kind == "zone" and wanted.zones is None:
        raise InputError(
            f"{path} gives its places as zones; name their shapes (GeoJSON or a shapefile) with "
            "--set demand.zones=FILE"
        )
    reading = DemandReading(path, layout.place_kind, Skips(table.row_word))
    sample = _first_batch(table, layout)
    style = NumberStyle.of(path, _number_texts(sample), settings.csv.decimal, table.separator)
    style = replace(style, names=layout.names)
    clock = Clock.of(table, layout.columns, sample, style, wanted)
    _settle_date_column(layout, clock)
    window = choose_window(clock, wanted.start if clock.columns else None, settings.duration_s)
    window = with_clock_change(window, clock, wanted.time_zone, road_map)
    reading.start_s = (window.start_us % DAY_US if clock.kind == "dated" else window.start_us) / US_PER_S
    reading.local_start_s = local_start_s(window, clock, wanted.time_zone, road_map, reading.facts)
    reading.facts["columns"] = ", ".join(f"{role} = {name}" for role, name in layout.names.items())
    step_us = 0 if "count" in layout.columns else periods.rounding_step_us(clock, sample, wanted)
    period_us = periods.period_us(layout, clock, window, step_us, wanted)
    parser = _RowParser(layout, road_map, counts_zero=_may_count_zero(table, layout))
    pickups = LaterTimes(clock, window, EARLIEST, layout.columns.get(EARLIEST))
    for batch, times_us in _batches_in_window(layout, clock, window, pickups, period_us, reading):
        for (line, texts), times in zip(batch.rows(), times_us.tolist(), strict=True):
            try:
                reading.rows.append(parser.row(line, Cells(texts, style), *times))
            except BadRowError as bad:
                reading.skips.add(bad.reason, [line], bad.detail)
    reading.unused = layout.unused + table.unused
    reading.warnings += chain(layout.warnings, layout.doubts(has_dates=clock.kind == "dated"), table.warnings)
    reading.warnings += chain(style.warnings.values(), clock.warnings, window.warnings, pickups.warnings)
    reading.warnings += periods.period_warnings(layout, reading, step_us, period_us, wanted)
    periods.settle_rounded_places(layout, reading, period_us > 0, wanted)
    if parser.uncounted:
        reading.warnings.append(
            f"{path.name}: {parser.uncounted:,} trips have no passenger count, or 0, and take one seat each"
        )
    return reading


def _settle_date_column(layout: ColumnRoles, clock: Clock) -> None:
    if clock.kind != "dated" or clock.unit:
        layout.columns.pop(EARLIEST_DATE, None)
    if "date" not in clock.columns:
        layout.columns.pop("date", None)
        return
    date, time = (layout.table.header[clock.columns[role]] for role in ("date", "time"))
    if event_gap(date, time) > 1 and "date" not in layout.chosen:
        layout.warnings.append(
            f"{layout.table.path.name}: the day in '{date}' is joined to the time in '{time}', though they "
            "may be of different events; set demand.columns.date to the right column, or to none"
        )


def _first_batch(table: Table, layout: ColumnRoles) -> Batch:
    faults = Skips(table.row_word)
    for batch in table.batches(layout.columns, OPTIONAL):
        if len(batch.lines):
            return batch
        for line, fault in batch.broken:
            faults.add(fault, [line])
    if faults.counts:
        raise InputError(f"{table.path} has no usable row: {faults.summary()}. Check its separators")
    raise InputError(f"{table.path} has a header but no trips; add a row for each request")


def _number_texts(sample: Batch) -> dict[str, list[str]]:
    numbers = {role: cells for role, cells in sample.columns.items() if role.endswith(NUMBER_ROLES)}
    return {role: as_text(cells[:SAMPLE_CELLS]).to_pylist() for role, cells in numbers.items()}


def _may_count_zero(table: Table, layout: ColumnRoles) -> bool:
    """Taximeters record 0 passengers when the driver enters nothing. In a `seats` column it is a mistake."""
    return "seats" in layout.columns and plain_name(table.header[layout.columns["seats"]]) != "seats"


def _batches_in_window(
    layout: ColumnRoles,
    clock: Clock,
    window: Window,
    pickups: LaterTimes,
    period_us: int,
    reading: DemandReading,
) -> list[tuple[Batch, Floats]]:
    """Each with three numbers for each trip: the times of its request and earliest pickup, and its period."""
    kept, rows_kept, earliest_us, latest_us = [], 0, math.inf, -math.inf
    ends = LaterTimes(clock, window, PERIOD_END, layout.columns.get(PERIOD_END))
    for batch in layout.table.batches(layout.columns, OPTIONAL, verb="Reading"):
        reading.rows_read += len(batch.lines) + len(batch.broken)
        for line, fault in batch.broken:
            reading.skips.add(fault, [line])
        times = clock.read(batch)
        readable = np.isfinite(times.wall_us)
        for line, texts in batch.filter(~readable).rows():
            written = " ".join(texts[role] for role in ("date", "time") if role in texts)
            if is_blank(texts["time"]):
                reading.skips.add("missing time", [line])
            else:
                reading.skips.add("bad time", [line], f"{written!r} is not a time like the others")
        earliest_us = np.min(times.wall_us, initial=earliest_us, where=readable)
        latest_us = np.max(times.wall_us, initial=latest_us, where=readable)
        times_us = window.since_start_us(times)
        pickups_us = pickups.read(batch, times_us)
        periods_us = ends.read(batch, times_us) - times_us
        periods_us[periods_us == 0] = period_us
        inside = window.takes(times_us, pickups_us, periods_us)
        pickups.note_backwards(batch.lines[inside & (pickups_us < times_us)].tolist())
        reading.skips.add(OUTSIDE_WINDOW, batch.lines[readable & ~inside].tolist())
        rows_kept += int(inside.sum())
        reading.require_within_limit(rows_kept)
        kept.append((batch.filter(inside), np.column_stack((times_us, pickups_us, periods_us))[inside]))
    if earliest_us <= latest_us:
        end_us = window.start_us + window.duration_us + window.clock_change[1]
        reading.facts["window"] = f"{clock.spell(window.start_us)} to {clock.spell(end_us)}"
        reading.facts["covers"] = f"{clock.spell(earliest_us)} to {clock.spell(latest_us)}"
        if not rows_kept and clock.kind == "dated" and (first_us := first_trips_us(clock)) > earliest_us:
            reading.facts["covers"] += f", nearly all of it from {clock.spell(first_us)}"
    return kept


class _RowParser:
    def __init__(self, layout: ColumnRoles, road_map: RoadMap, counts_zero: bool) -> None:
        self._layout, self._road_map, self._counts_zero = layout, road_map, counts_zero
        self.uncounted = 0

    def row(self, line: int, cells: Cells, asked_us: float, earliest_us: float, period_us: float) -> Row:
        if math.isnan(earliest_us):
            raise BadRowError(f"bad {EARLIEST}", f"{cells.text(EARLIEST)!r} is not a time like the request's")
        if earliest_us - asked_us > to_us(LONGEST_S):
            raise BadRowError(f"bad {EARLIEST}", f"{cells.text(EARLIEST)} is over 31 days after the request")
        if not 0 <= period_us <= to_us(LONGEST_S):
            raise BadRowError(
                f"bad {PERIOD_END}", f"{cells.texts.get(PERIOD_END)!r} is no time after the start"
            )
        time_us = int(asked_us) if period_us else max(int(asked_us), 0)
        return Row(
            line,
            cells.id() if "id" in self._layout.columns else "",
            time_us,
            self._place(cells, "origin"),
            self._place(cells, "destination"),
            self._seats(cells),
            cells.optional_number("wait_limit_s", 0, LONGEST_S),
            cells.optional_number("travel_limit_s", 0, LONGEST_S),
            cells.optional_number("max_detour", 0, 100),
            int(earliest_us) if earliest_us > time_us else time_us * bool(period_us),
            cells.number("count", 0, math.inf) if "count" in self._layout.columns else 1,
            int(period_us),
            cells.texts["operator"] if cells.has("operator") else "",
        )

    def _seats(self, cells: Cells) -> int:
        fewest = 0 if self._counts_zero else 1
        seats = cells.whole_number("seats", fewest, LARGEST_PARTY) if cells.has("seats") else 0
        self.uncounted += self._counts_zero and not seats
        return seats or 1

    def _place(self, cells: Cells, end: str) -> Place:
        if (kind := self._layout.place_kind) == "path":
            if NO_POINTS.fullmatch(text := cells.texts["path"]):
                raise BadRowError("missing path", "it has no points")
            if not (found := FIRST_POINT.match(text) if end == "origin" else LAST_POINT.search(text[-200:])):
                raise BadRowError("bad path", f"{text[:40]!r} is not like [[lon,lat],[lon,lat]]")
            kind, cells = "lon_lat", Cells({f"{end}_lon": found[1], f"{end}_lat": found[2]}, cells.style)
        return cells.place(kind, f"{end}_", self._road_map)
