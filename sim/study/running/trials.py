"""One case under one seed: a single run, or the runs of a search."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from scenarios.errors import InputError
from scenarios.files.progress import counting
from sim.study.design.input_files import InputFiles
from sim.study.design.loading import Case, Experiment, Study
from sim.study.running.jobs import Job
from sim.study.running.search import least_passing
from sim.study.running.store import FinishedRun, RunStore


class _UndecidedError(Exception):
    """The search has come to a run that gave no result, or has not been made yet."""


@dataclass
class TrialProgress:
    """How far the finished runs take a trial."""

    jobs: dict[int | None, Job] = field(default_factory=dict)
    """By the value of the searched setting. Only the last can be unfinished."""
    least: int | None = None

    @property
    def last(self) -> Job:
        return next(reversed(self.jobs.values()))


@dataclass(frozen=True, eq=False)
class Trial:
    """One sample of an experiment's case."""

    experiment: Experiment
    case: Case
    seed: int
    job: Job

    def __str__(self) -> str:
        return f"{self.experiment.name}, {self.experiment.label(self.case)}, seed {self.seed}"

    def course(self, store: RunStore, files: InputFiles) -> TrialProgress:
        """Follow the finished runs up to the end, or to the first run that is missing."""
        if not (search := self.experiment.search):
            return TrialProgress({None: self.job})
        course = TrialProgress()

        def passes(value: int) -> bool:
            if value not in course.jobs:
                course.jobs[value] = self.job.changed(search.setting, value, files)
            if not isinstance(run := store.find(course.jobs[value]), FinishedRun):
                raise _UndecidedError
            if lacking := sorted(search.at_most.keys() - run.figures.keys()):
                raise InputError(
                    f"the search needs {lacking[0]}, which a run of {self} lacks; search by another figure "
                    "or, if older code made the run, repeat it without --collect and --keep-older"
                )
            figures = [(run.figures[key], most) for key, most in search.at_most.items()]
            return all(figure is not None and figure <= most for figure, most in figures)

        with suppress(_UndecidedError):
            course.least = least_passing(search.values, passes, search.recheck)
        return course


def trials_of(study: Study, files: InputFiles) -> list[Trial]:
    """A study's trials, ordered seed by seed so that a study that is cut short has whole pairs."""
    wanted = [
        (each, case, seed)
        for each in study.experiments
        for seed in each.seeds
        for case in each.cases
        if seed in case.seeds
    ]
    first_job = cache(lambda case: Job.of(case.scenario, files))
    return [
        Trial(experiment, case, seed, first_job(case).changed("seed", seed, files))
        for experiment, case, seed in counting(wanted, len(wanted), "Listing the study's runs")
    ]
