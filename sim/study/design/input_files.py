"""The files that a study's runs read, each known by its content."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from agents.policy.plugin_imports import imported_neighbours
from scenarios.cache import file_digest
from scenarios.errors import InputError
from scenarios.files.xml import root_tag
from scenarios.fleet.fleet_file import strategy_files
from scenarios.loading import input_files
from scenarios.maps.formats.folder import files_in
from scenarios.maps.sumo_config import is_sumo_config, read_sumo_config
from scenarios.settings.run import Settings
from scenarios.sumo.includes import WRAPPERS, files_read_with

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj")


class InputFiles:
    """Reads each file once, and notices if it changes afterwards."""

    def __init__(self) -> None:
        self._digests: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, int] | None] = {}

    def digests(self, settings: Settings) -> dict[str, str]:
        """For each path in the settings, a digest of that file and of those that it brings along."""
        return {str(file): self._digest(key, file, settings) for key, file in input_files(settings).items()}

    @property
    def paths(self) -> list[Path]:
        return list(self._stamps)

    def require_unchanged(self) -> None:
        """Stop if a file has changed, or a result would be filed under content that it never had."""
        for file, stamp in self._stamps.items():
            if _stamp(file) != stamp:
                raise InputError(f"{file} changed while the study ran; start it again to use the new content")

    def _digest(self, key: str, file: Path, settings: Settings) -> str:
        if file not in self._digests:
            files = [*files_in(file), *_brought_along(key, file, settings)]
            self._stamps |= {each: _stamp(each) for each in files}
            self._digests[file] = hashlib.sha256(" ".join(map(file_digest, files)).encode()).hexdigest()
        return self._digests[file]


def with_paths_replaced(value: Any, new_paths: dict[str, str]) -> Any:
    """A setting's value with other paths in it. A plug-in's name follows its path, after a colon."""

    def replace(leaf: Any) -> Any:
        if not isinstance(leaf, str | Path):
            return leaf
        path, colon, name = str(leaf).rpartition(":")
        return new_paths.get(str(leaf)) or (new_paths[path] + colon + name if path in new_paths else leaf)

    return map_leaves(value, replace)


def map_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested tables and lists, with `change` applied to every value in them."""
    if isinstance(value, dict):
        return {key: map_leaves(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_leaves(item, change) for item in value]
    return change(value)


def _brought_along(key: str, file: Path, settings: Settings) -> Iterator[Path]:
    if key == "map" and is_sumo_config(file):
        config = read_sumo_config(file)
        named = [*config.route_files, *config.additional_files]
        included = [each for path in named for each in files_read_with(path)]
        yield from (each.resolve() for each in (config.net_file, *named, *included))
    elif (
        key.partition("#")[0] in ("demand.file", "demand.history", "traffic.file")
        and root_tag(file) in WRAPPERS
    ):
        yield from (each.resolve() for each in files_read_with(file))
    elif key in ("demand.zones", "cloud.regions"):
        beside = sorted(file.parent.iterdir())
        yield from (
            each for each in beside if each.stem == file.stem and each.suffix.lower() in SHAPEFILE_PARTS
        )
    elif key == "fleet.file":
        for strategy in filter(Path.is_file, strategy_files(file, settings)):
            yield from (strategy, *imported_neighbours(strategy))
    elif file.suffix == ".py":
        yield from imported_neighbours(file)


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
