"""A `.sumocfg`: its network, and the traffic that runs on it."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from scenarios.errors import InputError
from scenarios.files.sumo_time import sumo_seconds
from scenarios.files.xml import read_elements, root_tag
from scenarios.maps.sources import names_a_map_file

SYNONYMS = {
    **dict.fromkeys(["n", "net"], "net-file"),
    **dict.fromkeys(["r", "routes"], "route-files"),
    **dict.fromkeys(["a", "additional"], "additional-files"),
    "b": "begin",
}
# These shape the traffic and leave taxis alone. Others could reroute a taxi, hold it back or remove it.
PASSED_ON = {
    *("scale", "junction-taz", "ignore-route-errors", "route-steps", "routing-algorithm", "eager-insert"),
    *("tls.all-off", "ignore-junction-blocker", "time-to-impatience", "default.speeddev"),
    *("pedestrian.model", "collision.mingap-factor", "random-depart-offset"),
}
# What a run writes, shows and how long it lasts are taxibid's business, so leaving these out is no news.
QUIET_SECTIONS = {"output", "report", "gui_only", "traci_server"}
QUIET_OPTIONS = {"end", "e", "verbose", "no-step-log", "gui-settings-file"}
USED = {"net-file", "route-files", "additional-files", "begin", *PASSED_ON}
TRUE = ("true", "1", "yes", "on", "x", "t")


@dataclass(frozen=True)
class SumoConfig:
    """The files and options that a `.sumocfg` names."""

    net_file: Path
    route_files: list[Path] = field(default_factory=list)
    additional_files: list[Path] = field(default_factory=list)
    begin_s: float = 0
    options: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    """Options that are not applied, and would have changed the traffic."""
    unused: list[str] = field(default_factory=list)
    """The other options that are not applied."""

    @classmethod
    def of_map(cls, source: str | None) -> "SumoConfig":
        """That of the `map` setting, or an empty one if the map is of another kind."""
        is_config = source is not None and names_a_map_file(source) and is_sumo_config(Path(source))
        return read_sumo_config(Path(str(source))) if is_config else cls(Path())


def is_sumo_config(path: Path) -> bool:
    return path.is_file() and (root_tag(path) or "").lower().endswith("configuration")


def read_sumo_config(path: Path) -> SumoConfig:
    values, unused = _options(path)
    nets, routes, additionals = (
        _files(path, values.pop(f"{kind}-file{'s' * (kind != 'net')}", ""))
        for kind in ("net", "route", "additional")
    )
    if len(nets) != 1:
        raise InputError(f"the SUMO configuration {path} must name one net-file; add it, or give the network")
    if math.isnan(begin_s := sumo_seconds(begin := values.pop("begin", "0"))) or begin_s < 0:
        raise InputError(f"{path}: begin={begin!r} is not a time; give seconds or H:M:S")
    if not sumo_seconds(scale := values.get("scale", "1")) >= 0 or ":" in scale:
        raise InputError(f"{path}: scale={scale!r} is not a factor; give a number such as 1.5")
    options = {name: value for name, value in values.items() if name in PASSED_ON}
    left_out = [name for name, value in values.items() if name not in PASSED_ON]
    if values.get("step-length") in ("1", "1.0", "1.00"):
        left_out.remove("step-length")
    return SumoConfig(nets[0], routes, additionals, begin_s, options, left_out, unused)


def _options(path: Path) -> tuple[dict[str, str], list[str]]:
    """The options with their values, and apart from them the names of the quiet ones."""
    values: dict[str, str] = {}
    quiet: list[str] = []
    for section in read_elements(path):
        for option in section.iter():
            name = SYNONYMS.get(option.tag, option.tag)
            if not (value := (option.get("value") or option.get("v") or option.text or "").strip()):
                continue
            if name in values:
                raise InputError(f"{path} sets {name} twice, which SUMO refuses; keep one")
            if name not in USED and (name in QUIET_OPTIONS or section.tag in QUIET_SECTIONS):
                quiet.append(name)
            else:
                values[name] = value
    return values, quiet


def _files(config: Path, listed: str) -> list[Path]:
    files = []
    for name in filter(None, (part.strip() for part in listed.split(","))):
        # SUMO escapes spaces, expands ${VARIABLES}, and on Windows writes backslashes.
        spellings = name, unquote(os.path.expandvars(name)).replace("\\", "/")
        found = [config.parent / Path(spelling).expanduser() for spelling in spellings]
        if not (file := next(filter(Path.is_file, found), None)):
            raise InputError(f"{config} names {name}, but there is no file {found[0]}; put it there")
        files.append(file)
    return files
