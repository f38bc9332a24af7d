"""The finished runs of a study's folder."""

import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from scenarios.loading import to_toml
from sim.inspection.stored import with_newer_figures
from sim.metrics.summary import with_derived
from sim.preparation.operators import with_policies
from sim.results.files import written_whole
from sim.study.running.code import code_digest
from sim.study.running.jobs import Job

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FinishedRun:
    """What is kept of a run. `code` is the digest of the code that made it."""

    summary: dict[str, Any]
    warnings: list[str]
    code: str

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The summary, and the further figures that follow from it."""
        return with_derived(self.summary)


@dataclass(frozen=True)
class FailedRun:
    """A run that gave no result, and why."""

    error: str
    is_bad_input: bool = False


class RunStore:
    """Runs by their keys. Those of other code count as unfinished, unless `keep_older`."""

    def __init__(self, folder: Path, keep_older: bool = False) -> None:
        self._folder = folder
        self._keep_older = keep_older
        self._known: dict[str, FinishedRun | FailedRun | None] = {}
        self._asked: set[str] = set()
        self._older_keys: dict[str, str] = {}
        self.outdated: set[str] = set()
        """The keys of runs that were passed over, because other code made them."""

    def find(self, job: Job) -> FinishedRun | FailedRun | None:
        """The job's run, or None if it is yet to be made."""
        if job.key not in self._known:
            run = self._read(job)
            if run and run.code != code_digest() and not self._keep_older:
                self.outdated.add(job.key)
                run = None
            self._known[job.key] = run
        return self._known[job.key]

    def name_of(self, job: Job) -> str:
        """The name of the run's files."""
        return self._older_keys.get(job.key, job.key) if self._keep_older else job.key

    def unasked(self) -> int:
        """How many runs of the folder nobody has tried to `find`."""
        return sum(file.stem not in self._asked for file in self._folder.glob("*.json"))

    def keep(self, job: Job, run: FinishedRun | FailedRun) -> None:
        """Store a run. A failure is not written down, so that the next sweep tries again."""
        self._folder.mkdir(exist_ok=True)
        with written_whole(self._folder / f"{job.key}.toml") as file:
            file.write(to_toml(with_policies(job.scenario)).encode())
        if isinstance(run, FinishedRun):
            record = {"format_version": FORMAT_VERSION, "settings": job.causes, **vars(run)}
            with written_whole(self._folder / f"{job.key}.json") as file:
                file.write(json.dumps(record, indent=1).encode())
        self._known[job.key] = run

    def _read(self, job: Job) -> FinishedRun | None:
        """The job's stored run. A damaged record counts as none, so its run is repeated."""
        for key, causes in job.stored_as():
            self._asked.add(key)
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                record = json.loads((self._folder / f"{key}.json").read_bytes())
                # The key leaves defaults out, and one of them may have changed.
                agrees = all(causes.get(name, value) == value for name, value in record["settings"].items())
                if agrees and record["format_version"] == FORMAT_VERSION and record["summary"]["complete"]:
                    self._older_keys[job.key] = key
                    return FinishedRun(
                        with_newer_figures(record["summary"]), record["warnings"], record["code"]
                    )
        return None
