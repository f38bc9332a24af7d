"""A trip table's clock against the map's time zone: changes to summer time, and times in UTC."""

import datetime
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from scenarios.demand.tables.clock import DAY_US, Clock
from scenarios.demand.window import Window
from scenarios.files.names import words_of
from scenarios.files.timestamps import EPOCH
from scenarios.maps.projection import Projection
from scenarios.maps.road_map import RoadMap
from scenarios.units import US_PER_S

STEP_US = 900 * US_PER_S


def with_clock_change(window: Window, clock: Clock, zone_name: str | None, road_map: RoadMap) -> Window:
    if (
        clock.kind != "dated"
        or clock.has_offsets
        or _is_named_utc(clock)
        or not (zone := _zone(zone_name, road_map))
    ):
        return window

    def offset_us(wall_us: float) -> float:
        offset = zone.utcoffset(EPOCH + datetime.timedelta(microseconds=wall_us))
        return offset.total_seconds() * US_PER_S if offset else 0

    start_us, first_us = window.start_us, offset_us(window.start_us)
    steps_us = range(
        int(start_us // STEP_US + 1) * STEP_US, int(start_us) + window.duration_us + DAY_US, STEP_US
    )
    from_us = next((at_us for at_us in steps_us if offset_us(at_us) != first_us), None)
    if from_us is None:
        return window
    forward_us = offset_us(from_us) - first_us
    if not start_us < from_us - max(forward_us, 0) < start_us + window.duration_us:
        return window
    change = (
        f"{clock.table.path.name}: the clocks in {zone.key} change within the window, from "
        f"{clock.spell(from_us - max(forward_us, 0))} to {clock.spell(from_us + min(forward_us, 0))[11:]}"
    )
    if any(np.any((t.wall_us >= from_us - forward_us) & (t.wall_us < from_us)) for t in clock.all_times()):
        warning = f"{change}, but the file has trips in between, so its times are taken as written"
        return replace(window, warnings=(*window.warnings, warning))
    twice = ", and times in the repeated hour are put in its first pass" * (forward_us < 0)
    warning = f"{change}. That is allowed for{twice}; to take the times as written, set demand.time_zone=UTC"
    return replace(window, warnings=(*window.warnings, warning), clock_change=(from_us, forward_us))


def local_start_s(
    window: Window, clock: Clock, zone_name: str | None, road_map: RoadMap, facts: dict[str, str]
) -> float | None:
    """The map's time of day at second 0, if the file's times are instants and the map has a time zone."""
    if clock.kind != "dated" or not (clock.has_offsets or _is_named_utc(clock)):
        return None
    instant = datetime.timedelta(microseconds=window.start_us - np.nan_to_num(window.offset_us))
    moment = (EPOCH + instant).replace(tzinfo=datetime.UTC)
    if not (zone := _zone(zone_name, road_map)):
        facts["clock"] = (
            f"second 0 is {moment:%H:%M:%S} UTC, on a map with no time zone; see demand.time_zone"
        )
        return None
    local = moment.astimezone(zone)
    facts["clock"] = f"second 0 is {moment:%H:%M:%S} UTC, which is {local:%H:%M:%S} in {zone.key}"
    return local.hour * 3600 + local.minute * 60 + local.second


def _is_named_utc(clock: Clock) -> bool:
    return "utc" in words_of(clock.table.header[clock.columns["time"]])


def _zone(name: str | None, road_map: RoadMap) -> ZoneInfo | None:
    if name is None and road_map.projection:
        import tzfpy  # It takes a while to load its map of the world.

        name = tzfpy.get_tz(*Projection(road_map).from_map(road_map.points_m.mean(0, keepdims=True))[0])
    try:
        return ZoneInfo(name) if name else None
    except ZoneInfoNotFoundError:
        return None
