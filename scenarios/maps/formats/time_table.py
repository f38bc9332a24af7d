"""Read `graph.times`: a table in either layout, SUMO's edge data, or MATSim's network change events."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np

from scenarios.files.names import plain_name
from scenarios.files.records import SECONDS, Column, RecordKind, Records
from scenarios.files.sumo_time import matsim_seconds, sumo_seconds
from scenarios.files.timestamps import HOURS_FROM_1, Floats, clock_seconds, counts_from_1
from scenarios.files.xml import Element, read_elements, root_tag
from scenarios.limits import LONGEST_EDGE_S, MOST_GRAPH_BYTES, MOST_MAP_CELLS
from scenarios.maps.formats.edge_columns import EDGE_NAMES, SPEED, TIME_NAMES
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.settings.section import LONGEST_S
from scenarios.units import CM_PER_M

HOUR_S = 3600
LATEST_HOUR = 30
"""A traffic model's day runs on past midnight."""
CLOCK_UNITS = {"s sec seconds": 1, "hour hours h hourofday": HOUR_S, "min minute minutes minuteofday": 60}
BEGINS = "time timeofday begin start starttime begintime fromtime timefrom periodstart intervalstart"
ENDS = "end endtime until totime timeto periodend"
COLUMNS = {
    **EDGE_NAMES,
    "begin": Column("simulationtime intervalbegin", "", CLOCK_UNITS, f"{BEGINS} _", (0, LONGEST_S)),
    "end": Column("intervalend", "", CLOCK_UNITS, ENDS, (0, 1e9)),
    "minute": Column("minute minutes min", limits=(0, 59)),
    "hour_ending": Column("hourending hourend", limits=(1, 24)),
    "travel_time": Column(
        TIME_NAMES, "meantraveltime avgtraveltime", SECONDS, "duration tt", (0, LONGEST_EDGE_S)
    ),
    "speed": SPEED,
    "factor": Column("traveltimefactor", limits=(0.01, 100)),
}
LAYOUTS = "give the columns edge,0,1,...,23 with a time for each hour, or the columns edge,time,travel_time"
TIMES = RecordKind("graph.times", "travel times", MOST_MAP_CELLS, COLUMNS)
HOUR_NAME = re.compile(r"(?i)(?:h|hour)[ _]?([0-9]{1,2})|([0-9]{1,2}) ?h")
SPAN = re.compile(r"([0-9:]+) ?[-–] ?([0-9:]+)")


@dataclass(frozen=True)
class TimeRecords:
    """A file's values, with a row for each of its columns of values and a column for each of its rows."""

    records: Records
    keys: list[list[str]]
    """Each row's edge, or its two nodes. With none, a row is for every edge."""
    begins_s: Floats
    ends_s: Floats
    """NaN where a value holds until the edge's next one."""
    values: Floats
    measure: str = "travel_time"
    """Or `speed`, or a `factor` on the edge's own time."""


def read_time_table(path: Path, settings: Settings, road_map: RoadMap) -> TimeRecords:
    if root := root_tag(path):
        records = Records(path, TIMES)
        for line, texts in _xml_rows(path, road_map):
            records.add(line, texts)
        if not records.lines:
            raise records.error(f"holds <{root}> with no edge times; give SUMO's edge data, or {LAYOUTS}")
    else:
        csv, edges = settings.csv, road_map.edge_index
        records = Records.of_table(path, TIMES, csv.encoding, csv.decimal, lambda row: row[0] in edges)
    roles = ["id"] if "id" in records else ["from", "to"] if "from" in records and "to" in records else []
    measures = [role for role in ("travel_time", "speed", "factor") if role in records]
    measure = max(measures, key=lambda role: records.unit_of(role) > 0, default="")
    if not roles and measure != "factor":
        records.header, roles = ["edge", *records.header[1:]], ["id"]
    keys = [records.ids(role) for role in roles]
    if (periods := _column_periods_s(records)) and not ("begin" in records and measure):
        records.used |= {records.header[at]: at for at in periods}
        values = np.array([records.numbers_at(at, COLUMNS["travel_time"]) for at in periods])
        begins_s, ends_s = np.array(list(periods.values())).T[:, :, np.newaxis]
        return TimeRecords(records, keys, begins_s, ends_s, values)
    if not measure:
        raise records.error(f"has no times of day, as {records.its_columns}; {LAYOUTS}")
    begins_s, ends_s = _row_periods_s(records)
    return TimeRecords(records, keys, begins_s[None], ends_s[None], records.numbers(measure)[None], measure)


def _column_periods_s(records: Records) -> dict[int, tuple[float, float]]:
    """For each column that is headed by a time of day or a span of them, its beginning and its end."""
    names = {at: name for at, name in enumerate(records.header) if at not in records.used.values()}
    if not records.has_header:
        if len(names) != 24:
            raise records.error(f"has no header, and {len(names)} times in a row, not 24; {LAYOUTS}")
        return {at: (HOUR_S * hour, math.nan) for hour, at in enumerate(names)}
    spans = {
        at: found.groups() if (found := SPAN.fullmatch(name)) else (name, "") for at, name in names.items()
    }
    plain = {int(text) for span in spans.values() for text in span if text.isdecimal() and len(text) < 8}
    unit_s = HOUR_S if max(plain, default=0) <= LATEST_HOUR else 1

    def seconds(text: str) -> float:
        if hour := HOUR_NAME.fullmatch(text):
            return HOUR_S * int(hour[1] or hour[2])
        return int(text) * unit_s if text.isdecimal() and len(text) < 8 else float(clock_seconds([text])[0])

    periods = {
        at: (seconds(begin), seconds(end)) for at, (begin, end) in spans.items() if seconds(begin) >= 0
    }
    hours = {begin_s / HOUR_S for begin_s, _ in periods.values()}
    if len(hours) < len(periods):
        raise records.error("has two columns for one time of day; remove one")
    could_be_minutes = _could_be_minutes(hours) and (plain or max(hours) > 24)
    if could_be_minutes or (unit_s == 1 and (max(plain) < HOUR_S or any(number % 60 for number in plain))):
        raise records.error(
            "has columns that may count seconds, minutes, hours or periods; head them like 08:15"
        )
    if counts_from_1(hours):
        raise records.error(HOURS_FROM_1)
    return periods


def _row_periods_s(records: Records) -> tuple[Floats, Floats]:
    """When each row's period begins and ends. With no column for that, its value holds all day."""
    if "hour_ending" in records and "begin" not in records:
        return (records.filled("hour_ending") - 1) * HOUR_S, records.blanks
    if "begin" not in records:
        for name in (
            name for name in records.unused if re.search("time|hour|period|slot|date|day", plain_name(name))
        ):
            raise records.error(
                f"has a column '{name}' that may give the period; name it time, time_s or hour"
            )
        return np.zeros(len(records.lines)), records.blanks
    (begins_s, _), (ends_s, is_clock) = records.times_s("begin"), records.times_s("end", like="begin")
    for row in np.flatnonzero(np.isnan(begins_s)):
        raise records.refusal(records.lines[row], f"'{records.name_of('begin')}' is empty")
    name, hours = records.name_of("begin"), set((begins_s / HOUR_S).tolist())
    if "end" not in records and counts_from_1(hours):
        raise records.error(f"in '{name}' {HOURS_FROM_1}")
    if records.unit_of("begin") == HOUR_S and "minute" in records:
        begins_s += records.filled("minute") * 60
    elif records.unit_of("begin") != 60 and _could_be_minutes(hours) and max(hours) > 24:
        raise records.error(f"has hours in '{name}' that may be minutes; write times like 08:15")
    ends_s[is_clock & (ends_s % 900 == 899)] += 1  # 07:59:59 and 07:59 are the last moments of an hour.
    ends_s[is_clock & (ends_s % 900 == 840)] += 60
    for row in np.flatnonzero((ends_s == begins_s) & (ends_s > 0)):
        raise records.refusal(records.lines[row], "its period ends as it begins")
    return begins_s, ends_s


def _could_be_minutes(hours: set[float]) -> bool:
    """Such as 0, 15 and 30. Nobody divides a day so."""
    return (
        len(hours) > 1
        and not any(hour % 5 for hour in hours)
        and (0 in hours or len(hours) > 2 or max(hours) > 24)
    )


def _xml_rows(path: Path, road_map: RoadMap) -> Iterator[tuple[int, dict[str, str]]]:
    period: dict[str, str] = {}
    speeds_ms = dict(zip(road_map.edge_ids, road_map.speed_limit_ms.tolist(), strict=True))
    for element in read_elements(path, ["interval"], MOST_GRAPH_BYTES):
        if element.tag == "interval":
            period = {f"{key}_s": str(sumo_seconds(element.get(key, ""))) for key in ("begin", "end")}
        elif element.tag == "edge" and not element.get("id", ":").startswith(":"):
            if (time_s := _sumo_time_s(element, road_map)) is not None:
                yield element.line, {"edge": element.get("id", ""), **period, "traveltime": time_s}
        elif element.tag == "networkChangeEvent":
            begin = {"begin_s": str(matsim_seconds(element.get("startTime", "")))}
            for change, link in product(element.children("freespeed"), element.children("link")):
                name, value = link.get("refId", ""), sumo_seconds(change.get("value", ""))
                old_ms = speeds_ms.get(name, 1)
                speeds_ms[name] = {"scaleFactor": old_ms * value, "offset": old_ms + value}.get(
                    change.get("type", ""), value
                )
                yield link.line, {"edge": name, **begin, "speed_ms": str(speeds_ms[name])}


def _sumo_time_s(edge: Element, road_map: RoadMap) -> str | None:
    """None if nobody drove there. Data by lane is weighted by the time that vehicles spent on each."""
    length_m = road_map.length_cm.item(road_map.edge_index.get(edge.get("id", ""), 0)) / CM_PER_M
    paces, weights = [], []
    for each in edge.children("lane") or [edge]:
        if "traveltime" in each.attrib or "speed" in each.attrib:
            speed_ms = sumo_seconds(each.get("speed", ""))
            time_s = (
                sumo_seconds(each.get("traveltime", ""))
                if "traveltime" in each.attrib
                else length_m / max(speed_ms, 1e-9)
            )
            paces.append(1 / max(time_s, 1e-9))
            weights.append(sumo_seconds(each.get("sampledSeconds", "1")) or 1e-9)
    if not paces:
        return None
    time_s = min(1 / fmean(paces, weights), LONGEST_EDGE_S)
    return "no time" if math.isnan(time_s) else f"{time_s:.4f}"
