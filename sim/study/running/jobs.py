"""A run that a study wants, and the key by which it is recognised once finished."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from scenarios.loading import Scenario
from scenarios.settings.keys import flatten, validate
from scenarios.settings.run import Settings
from sim.study.design.input_files import InputFiles, map_leaves, with_paths_replaced
from sim.study.running.stored import stored_forms

# They change no figure, and a study keeps only a run's figures.
OUTPUT_SETTINGS = {"trace.keep": "none", "trace.report": False, "sumo.outputs": False, "fleet.listen": None}


@dataclass(frozen=True)
class Job:
    """A scenario to run. Jobs with equal keys give equal results."""

    scenario: Scenario
    causes: dict[str, Any]
    """Every setting that bears on the result, with content in the place of paths."""
    key: str
    digests: dict[str, str]
    """Of its files, by path."""

    @classmethod
    def of(cls, scenario: Scenario, files: InputFiles) -> Self:
        digests = files.digests(scenario.settings)
        causes = _causes(scenario.settings, digests)
        return cls(scenario, causes, _key(*next(stored_forms(causes, _default_causes()))), digests)

    def stored_as(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each key under which a study's folder may hold this run, with the settings stored there."""
        for causes, defaults in stored_forms(self.causes, _default_causes()):
            yield _key(causes, defaults), causes

    @property
    def values(self) -> dict[str, Any]:
        """The settings to run with."""
        return flatten(self.scenario.settings.model_dump()) | OUTPUT_SETTINGS

    def changed(self, key: str, value: int, files: InputFiles) -> "Job":
        """This job with another value of one setting."""
        settings = validate(flatten(self.scenario.settings.model_dump()) | {key: value})
        return Job.of(replace(self.scenario, settings=settings), files)


def _key(causes: dict[str, Any], defaults: dict[str, Any]) -> str:
    """A hash of the settings that are not defaults, so that a setting added later spoils no finished run."""
    chosen = {key: value for key, value in causes.items() if key not in defaults or defaults[key] != value}
    return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:16]


def _causes(settings: Settings, digests: dict[str, str]) -> dict[str, Any]:
    values = {
        key: value for key, value in flatten(settings.model_dump()).items() if key not in OUTPUT_SETTINGS
    }
    causes: dict[str, Any] = map_leaves(with_paths_replaced(values, digests), _plain)
    return causes


@cache
def _default_causes() -> dict[str, Any]:
    return _causes(Settings(), {})


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
