"""What `sim.sweep` returns."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from sim.drawing import Picture
from sim.notebook import framed
from sim.study.analysis.findings import Findings
from sim.study.output.figures import plots_of
from sim.study.running.store import FailedRun


@dataclass(frozen=True, eq=False)
class StudyResult:
    """A study's folder, and its tables as docs/how-to/studies.md defines them."""

    folder: Path
    runs_made: int
    """By this sweep. The others were found finished."""
    runs: pd.DataFrame = field(repr=False)
    means: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)
    extras: pd.DataFrame = field(repr=False)
    searches: pd.DataFrame = field(repr=False)
    crossings: pd.DataFrame = field(repr=False)
    findings: list[Findings] = field(repr=False)
    page: str = field(repr=False)
    """The report."""

    def figure(self, name: str | None = None) -> Picture:
        """A new matplotlib figure, by its file's name in `figures/` without the ending; or else the first."""
        for each in self.findings:
            if name is None or name.partition(".")[0] == each.experiment.name:
                figures = plots_of(each)
                if name is None or name in figures:
                    return figures[name or next(iter(figures))]
        names = [each.experiment.name for each in self.findings]
        raise InputError(f"the study has no figure named {name!r}; its experiments are {', '.join(names)}")

    def _repr_html_(self) -> str:
        return framed(self.page, "The study's report")

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that failed."""
        return self.runs[self.runs["status"] == "failed"]

    @property
    def is_bad_input(self) -> bool:
        """Whether every run was refused for its input, as with a map that cannot be read."""
        runs = [row.run for each in self.findings for row in each.rows]
        return all(isinstance(run, FailedRun) and run.is_bad_input for run in runs)
