"""A commented scenario file for a user's own city."""

import shutil
import textwrap
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.errors import InputError
from scenarios.loading import input_files, load_scenario
from scenarios.maps.loading import load_map
from scenarios.maps.osm.overpass import download
from scenarios.maps.own_times import defaults_of_map
from scenarios.maps.road_map import RoadMap
from scenarios.settings.area import Area
from scenarios.settings.keys import FIELDS, TABLE_KEYS, flatten
from scenarios.traffic.route_files import require_routes_on_map

DOWNLOADED_MAP = "map.osm.gz"
# The paper's 250 taxis and 2,200 requests, over the 550 km of street in south Manhattan.
TAXIS_PER_KM = 0.45
REQUESTS_PER_TAXI_S = 2200 / 250 / 7200
SHOWN = (
    *("map", "duration_s", "seed", "policy", "fleet.size", "fleet.seats", "fleet.speed_factor"),
    *("fleet.planning_speed_kmh", "demand.count", "passengers.wait_limit_s", "passengers.max_detour"),
    "traffic.level",
)
EXAMPLES = {
    "demand.file": "trips.csv",
    "demand.start": "2024-03-01 08:00",
    "demand.zones": "zones.geojson",
    "demand.columns.time": "Booked at",
    "demand.scale": 0.1,
    "fleet.file": "fleet.csv",
    "traffic.file": "cars.rou.xml",
}
HEADING = """\
# A taxibid scenario. Paths are relative to this file, and a line that starts with # is switched off.
# `taxibid check` shows what is read, and `taxibid run` runs it.
"""


def write_starter(folder: Path, bbox: str | None, overrides: Mapping[str, Any]) -> tuple[Path, RoadMap]:
    """Write a scenario for the map of `bbox` or of `overrides`, once that has loaded."""
    path = folder / "scenario.toml"
    for file in [path, folder / DOWNLOADED_MAP] if bbox else [path]:
        if file.exists():
            raise InputError(f"{file} exists already; choose another folder, or remove it")
    chosen, downloaded = flatten(overrides), None
    if bbox:
        try:
            area = Area.parse(bbox)
        except ValueError as error:
            raise InputError(f"--bbox {bbox}: it {error}") from None
        downloaded = download(area, load_scenario("paper", chosen).settings.osm.overpass_url)
        chosen = {"osm.boundary": bbox} | chosen | {"map": downloaded}
    settings = load_scenario("paper", chosen).settings
    road_map = load_map(settings)
    require_routes_on_map(settings.traffic.file, road_map)
    taxis = (
        settings.fleet.size if "fleet.size" in chosen else max(round(road_map.street_km * TAXIS_PER_KM), 3)
    )
    values = {key: FIELDS[key].default for key in SHOWN}
    values |= {"fleet.size": taxis, "demand.count": round(taxis * REQUESTS_PER_TAXI_S * settings.duration_s)}
    resolved = flatten(settings.model_dump(mode="json"))
    values |= defaults_of_map(settings)
    values |= {key: resolved[key] for key in chosen}
    values |= {key: _as_seen_from(folder, file) for key, file in input_files(settings).items()}
    for from_file, at_random in (("demand.file", "demand.count"), ("fleet.file", "fleet.size")):
        if from_file in values:
            del values[at_random]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if downloaded:
            values["map"] = shutil.copyfile(downloaded, folder / DOWNLOADED_MAP).name
        path.write_text(_commented(values), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another folder") from None
    return path, road_map


def _as_seen_from(folder: Path, file: Path) -> str:
    inside = file.is_relative_to(folder.resolve())
    return (file.relative_to(folder.resolve()) if inside else file).as_posix()


def _commented(values: Mapping[str, Any]) -> str:
    def section_of(key: str) -> str:
        return key.partition(".")[0] if "." in key else ""

    lines = [HEADING.rstrip()]
    for section, keys in groupby(sorted({**values, **EXAMPLES}, key=section_of), section_of):
        lines += ["", f"[{section}]"] if section else [""]
        for key in keys:
            parent = key.rpartition(".")[0]
            meaning = FIELDS[parent if parent in TABLE_KEYS else key].description or ""
            value = values.get(key, EXAMPLES.get(key))
            lines += textwrap.wrap(meaning, 110, initial_indent="# ", subsequent_indent="# ")
            lines.append(f"{'' if key in values else '# '}{key.removeprefix(f'{section}.')} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """On one line, so that a # switches all of it off."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"v": "none" if value is None else value}).removeprefix("v = ").strip()
