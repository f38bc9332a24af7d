"""A run's folder."""

import itertools
import json
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from scenarios.errors import InputError
from scenarios.loading import Scenario, input_files, to_toml
from scenarios.maps.road_map import RoadMap
from sim.results.files import (
    FOLDER_VERSION,
    RUN_FILES,
    SCENARIO_FILE,
    STREETS_FILE,
    SUMMARY_FILE,
    written_whole,
)
from sim.results.metric import Summary
from sim.results.streets import write_streets


def summary_json(summary: Summary) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


class RunFolder:
    """Where a run writes. It replaces an earlier run only with `overwrite`, and never other files."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self.path = path
        self._overwrite = overwrite
        self._must_be_new = False

    @classmethod
    def new_under(cls, parent: Path, name: str) -> Self:
        """A folder named for the scenario and the time, which no other run has."""
        folder = cls(parent / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
        folder._must_be_new = True
        return folder

    def check(self, scenario: Scenario) -> None:
        """Refuse a folder in which a run would destroy something."""
        taken = [] if self._must_be_new else self._run_files()
        inputs = {file.resolve() for file in input_files(scenario.settings).values()}
        for file in taken:
            if file.resolve() in inputs:
                raise InputError(f"the run would overwrite its own input {file}; choose another --out")
        if taken and not self._overwrite:
            what = "a run" if taken[0].name == SUMMARY_FILE else f"{taken[0].name}, which a run would replace"
            raise InputError(f"{self.path} already holds {what}; choose another --out, or add --overwrite")

    @contextmanager
    def opening(self, scenario: Scenario, road_map: RoadMap) -> Iterator[None]:
        """Take the folder. If the run then fails to start, whatever was there before is put back."""
        self.check(scenario)
        try:
            made = self._make()
            earlier = Path(tempfile.mkdtemp(prefix="replaced-", dir=self.path))
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}; choose another --out") from None
        for file in self._run_files():
            file.rename(earlier / file.name)
        try:
            # If the process is killed, this is what stays.
            self.write_summary({"format_version": FOLDER_VERSION, "complete": False})
            (self.path / SCENARIO_FILE).write_text(to_toml(scenario), encoding="utf-8")
            write_streets(self.path / STREETS_FILE, road_map)
            yield
        except BaseException:
            for file in self._run_files():
                file.unlink()
            for file in earlier.iterdir():
                file.rename(self.path / file.name)
            shutil.rmtree(self.path if made else earlier)
            raise
        shutil.rmtree(earlier)

    def write_summary(self, summary: Summary) -> None:
        with written_whole(self.path / SUMMARY_FILE) as file:
            file.write(summary_json(summary).encode())

    def _run_files(self) -> list[Path]:
        return [self.path / name for name in RUN_FILES if (self.path / name).exists()]

    def _make(self) -> bool:
        """Make the folder; False if it was there already. Runs started in one second get numbered folders."""
        stem = self.path.name
        for number in itertools.count(2):
            try:
                self.path.mkdir(parents=True)
                break
            except FileExistsError:
                if not self._must_be_new:
                    return False
                self.path = self.path.with_name(f"{stem}-{number}")
        return True
