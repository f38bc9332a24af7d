"""From a bundled name or a TOML file, plus overrides, to checked settings; and back to TOML."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import tomli_w

from scenarios.errors import InputError
from scenarios.features import provided
from scenarios.files.opening import read_text
from scenarios.maps.formats.folder import files_in, input_digest, whole_map
from scenarios.maps.own_times import defaults_of_map
from scenarios.maps.sources import names_a_map_file
from scenarios.settings.inputs import as_list
from scenarios.settings.keys import FIELDS, flatten, validate
from scenarios.settings.network import LINK_PROFILES
from scenarios.settings.parts import plugin_files, with_plugin_files
from scenarios.settings.policies import FLEET_PARTS, POLICIES
from scenarios.settings.run import Settings
from scenarios.stored import FORMAT_VERSION, from_version_1
from scenarios.traffic.options import traffic_warnings

BUNDLED_FOLDER = Path(__file__).parent / "bundled"
FILE_KEYS = ["map", *(key for key, field in FIELDS.items() if Path in get_args(field.annotation))]
RANDOM_DEMAND_KEYS = ("demand.count", "demand.min_km", "demand.max_km", "demand.mean_km")
BOOKING_KEYS = ("demand.booked_share", "demand.booked_ahead_s")
HISTORY_KEY = "demand.history"
REGIONAL_KEYS = ("cloud.regions", "cloud.region_id", "cloud.border_m", "cloud.pulse_s")
MOST_SCENARIO_BYTES = 1_000_000
DATA_ENDINGS = {"csv", "parquet", "xml", "osm", "pbf", "sumocfg"}
# What copying from a web page or a word processor adds.
FENCE = re.compile(r"^```.*$", re.MULTILINE)
TYPOGRAPHY = str.maketrans("\xa0\u3000“”‘’", "  \"\"''")
TOML_HINTS = {
    r"\\": "write a Windows path with / or in 'single quotes'",
    r"=\s*-?\d+,\d": "write numbers with a decimal point and no thousands separator",
    "": 'write each setting once, as key = value, with text in "quotes"',
}


@dataclass(frozen=True)
class Scenario:
    """Checked settings, with their name and the warnings about them."""

    name: str
    description: str
    settings: Settings
    warnings: tuple[str, ...] = ()


def bundled_scenarios() -> dict[str, str]:
    """Name and description of each bundled scenario."""
    return {path.stem: read_toml(path)["description"] for path in sorted(BUNDLED_FOLDER.glob("*.toml"))}


def load_scenario(
    scenario: str | os.PathLike[str] = "paper",
    overrides: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read and check a scenario. Its paths count from its file, and those in `overrides` from here.

    `defaults` are those of an earlier release, under which a map brought none of its own.
    """
    path = _find(scenario)
    document = read_toml(path)
    version = document.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {version!r}, and this taxibid reads {FORMAT_VERSION}; upgrade taxibid"
        )
    description = str(document.pop("description", ""))
    checksums = document.pop("checksums", {})
    try:
        flat = with_absolute_paths(flatten(document), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    flat = from_version_1(flat) if version == 1 else flat
    given = with_absolute_paths(flatten(overrides or {}), Path.cwd())
    settings = validate({**(defaults or {}), **flat, **given})
    files = input_files(settings)
    for key, file in files.items():
        for each in files_in(file) if key == "map" else [file]:
            _require_file(key, each)
    # The speeds of a bundled scenario were fitted to its own map.
    chosen = given if path.parent == BUNDLED_FOLDER else flat | given
    chosen = {key: value for key, value in chosen.items() if str(value).lower() != "none"}
    of_map = {} if defaults else defaults_of_map(settings)
    if of_map := {key: value for key, value in of_map.items() if key not in chosen}:
        settings = validate(flat | given | of_map)
    changed = [
        f"{file} has changed since {path} was written, so the run may differ"
        for file in files.values()
        if isinstance(checksums, dict)
        and str(file) in checksums
        and checksums[str(file)] != input_digest(file)
    ]
    warnings = *changed, *_without_effect(given, settings), *traffic_warnings(settings)
    return Scenario(path.stem, description, settings, warnings)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` words. A value is TOML, or else plain text."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment!r} is not KEY=VALUE; write it like --set fleet.size=100")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides


def input_files(settings: Settings) -> dict[str, Path]:
    """The user's files that these settings name, by setting. A setting's second file is `key#2`."""
    values = flatten(settings.model_dump())
    files = {key: Path(values[key]) for key in FILE_KEYS if _names_a_file(key, values[key])}
    for key, value in values.items():
        several = value if key == HISTORY_KEY else plugin_files(value)
        for number, file in enumerate(dict.fromkeys(several), 1):
            files[key if number == 1 else f"{key}#{number}"] = file
    return files


def to_toml(scenario: Scenario) -> str:
    """Every setting as resolved. Loading the text repeats the run."""

    def spell_none(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: spell_none(item) for key, item in value.items()}
        return "none" if value is None else value

    document = {
        "format_version": FORMAT_VERSION,
        "description": scenario.description,
        **spell_none(scenario.settings.model_dump(mode="json")),
    }
    for part in POLICIES["paper"].keys() - {"sharing"} if scenario.settings.stored_policies else ():
        if (section := document["fleet" if part in FLEET_PARTS else "dispatch"])[part] == "none":
            del section[part]
    if files := input_files(scenario.settings):
        document["checksums"] = {str(file): input_digest(file) for file in files.values()}
    return tomli_w.dumps(document)


def _without_effect(given: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    """A scenario's own random demand and fleet give way to files quietly; what was `given` does not."""
    if settings.demand.file:
        for key in filter(given.__contains__, RANDOM_DEMAND_KEYS):
            yield f"{key} has no effect on a demand file; see demand.sample and demand.scale"
    elif not settings.demand.history:
        for name, value in settings.demand.model_dump(exclude_defaults=True).items():
            if (key := f"demand.{name}") not in RANDOM_DEMAND_KEYS + BOOKING_KEYS and value is not False:
                yield f"{key} has no effect on random demand; give a file with --demand, or set demand.count"
    if "demand.booked_ahead_s" in given and not settings.demand.booked_share:
        yield "demand.booked_ahead_s has no effect, as demand.booked_share is 0"
    for name, group in settings.passengers.choices.items():
        yield from group.without_effect(f"passengers.groups.{name}." if name else "passengers.")
    yield from settings.graph.without_effect(settings.world)
    if "peer.range_m" in given and settings.peer.radio != "disc":
        yield f"peer.range_m has no effect, as peer.radio = {settings.peer.radio} has its own range"
    if "link.burst_s" in given and settings.link.burst_s and not settings.link.loss:
        yield "link.burst_s has no effect, as link.loss is 0"
    for check in provided("sim", "without_effect", "settings"):
        yield from check(given, settings)
    if settings.passengers.stops and not settings.passengers.walk_m:
        yield "passengers.stops has no effect, as passengers.walk_m is 0"
    if settings.passengers.tied_share and not settings.operators:
        yield "passengers.tied_share has no effect, as there is only one operator"
    if all(settings.of_operator(name).architecture != "regional" for name in settings.operators or [""]):
        for key in filter(given.__contains__, REGIONAL_KEYS):
            yield f"{key} has no effect unless architecture = regional"
    if settings.fleet.file and "fleet.size" in given:
        yield "fleet.size has no effect, as the taxis are those of fleet.file"


def _find(scenario: str | os.PathLike[str]) -> Path:
    names = [path.stem for path in sorted(BUNDLED_FOLDER.glob("*.toml"))]
    if scenario in names:
        return BUNDLED_FOLDER / f"{scenario}.toml"
    path = Path(scenario).expanduser()
    if (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    if path.exists():
        return path
    nearest = difflib.get_close_matches(str(scenario).lower(), names, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"give a TOML file or one of {', '.join(names)}"
    raise InputError(f"no scenario file or bundled scenario is named '{scenario}'; {hint}")


def read_toml(path: Path, kind: str = "scenario") -> dict[str, Any]:
    if path.is_dir():
        raise InputError(f"the folder {path} has no {kind}.toml; name a {kind} file")
    if path.stat().st_size > MOST_SCENARIO_BYTES or not path.name.lower().endswith(".toml"):
        _refuse_data_file(path, kind)
    text = read_text(path)
    if not text.strip():
        fix = "settings, or make one with `taxibid new`" if kind == "scenario" else "scenario and variants"
        raise InputError(f"the {kind} {path} is empty; write its {fix}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = FENCE.sub("", text).translate(TYPOGRAPHY)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
        hint = next(hint for pattern, hint in TOML_HINTS.items() if re.search(pattern, line))
        raise InputError(f"{path} is not a TOML {kind}: {error}, in {line[:80]!r}; {hint}") from None


def _refuse_data_file(path: Path, kind: str) -> None:
    if path.stat().st_size > MOST_SCENARIO_BYTES or DATA_ENDINGS.intersection(path.name.lower().split(".")):
        raise InputError(f"{path} is not a TOML {kind}; give a map with --map, and trips with --demand")


def _names_a_file(key: str, value: object) -> bool:
    if key == "link.profile" and str(value).strip().lower() in LINK_PROFILES:
        return False
    if isinstance(value, str):
        return value.lower() != "none" and names_a_map_file(value)
    return isinstance(value, os.PathLike)


def with_absolute_paths(flat: dict[str, Any], folder: Path) -> dict[str, Any]:
    def absolute(path: Path) -> Path:
        return (folder / path.expanduser()).resolve()

    files = {key: str(absolute(Path(flat[key]))) for key in FILE_KEYS if _names_a_file(key, flat.get(key))}
    if "map" in files:
        files["map"] = str(whole_map(Path(files["map"])))
    if isinstance(days := as_list(flat.get(HISTORY_KEY)), list | tuple) and days:
        flat = flat | {HISTORY_KEY: [str(absolute(Path(str(day)))) for day in days]}
    return {key: with_plugin_files(value, absolute) for key, value in flat.items()} | files


def _require_file(key: str, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{key}: {path} is a folder; name a file")
    if not path.exists():
        presets = f", or name {' or '.join(LINK_PROFILES)}" if key == "link.profile" else ""
        raise InputError(f"{key}: there is no file {path}; check the path{presets}")
    if not path.is_file():
        raise InputError(
            f"{key}: {path} is a pipe or a device, which cannot be read twice; save it as a file"
        )
    if not os.access(path, os.R_OK):
        raise InputError(f"{key}: {path} is not readable; check its permissions")
