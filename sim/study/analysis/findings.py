"""What the runs of one experiment say."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from scenarios.settings.keys import flatten
from sim.metrics.catalogue import metric_named
from sim.results.metric import SHARE
from sim.study.analysis.statistics import Crossing, Difference, Estimate, Sample, crossings, extra_needed
from sim.study.design.grid import is_number
from sim.study.design.input_files import InputFiles
from sim.study.design.loading import Case, Experiment
from sim.study.running.jobs import Job
from sim.study.running.store import FailedRun, FinishedRun, RunStore
from sim.study.running.trials import Trial

LEAST = "least"
"""The metric that a search gives."""
NO_METRICS = ("format_version", "seed", "complete")


@dataclass(frozen=True)
class RunRow:
    """One run that a trial wants."""

    trial: Trial
    job: Job
    name: str
    """Of its files in the study's folder."""
    run: FinishedRun | FailedRun | None

    @property
    def status(self) -> str:
        return "finished" if isinstance(self.run, FinishedRun) else "failed" if self.run else "missing"


@dataclass(frozen=True)
class SearchRow:
    """How the search of one trial ended, and after how many runs."""

    trial: Trial
    status: str
    least: int | None
    runs: int


class Findings:
    """The samples of each case and metric, by seed, and what follows from them."""

    def __init__(
        self, experiment: Experiment, trials: list[Trial], store: RunStore, files: InputFiles
    ) -> None:
        self.experiment = experiment
        self.yardstick: Findings | None = None
        self.rows: list[RunRow] = []
        self.searches: list[SearchRow] = []
        self._samples: defaultdict[tuple[Case, str], dict[int, float]] = defaultdict(dict)
        for trial in trials:
            course = trial.course(store, files)
            for job in course.jobs.values():
                run = store.find(job)
                self.rows.append(RunRow(trial, job, store.name_of(job), run))
            if experiment.search:
                self._note_search(self.rows[-1], course.least, len(course.jobs), experiment.search.low)
            elif isinstance(run := self.rows[-1].run, FinishedRun):
                self._note_run(trial, run)
        # Without the seeds whose answer lies out of range, a mean would be biased.
        for search in self.searches:
            if search.status in ("at_low", "above_high"):
                self._samples[search.trial.case, LEAST].clear()
        self.chosen = [LEAST] if experiment.search else experiment.metrics
        self.shown = self._with_counts_left_out(self.chosen)
        self.metrics = list(dict.fromkeys([*self.shown, *(metric for _, metric in self._samples)]))

    def sample(self, case: Case, metric: str) -> Sample:
        """A metric's values by seed, from the finished runs in which it has one."""
        return self._samples.get((case, metric), {})

    def mean(self, case: Case, metric: str) -> Estimate:
        values = self.sample(case, metric).values()
        least = 0 if min(values, default=0) >= 0 else -math.inf
        return Estimate.of(values).within(least, 1 if is_share(metric) else math.inf)

    def left_out(self, case: Case, metric: str) -> float | None:
        """The mean number of requests in a run that this metric leaves out, as they were not served."""
        counts = self.sample(case, metric_named(metric).leaves_out)
        return fmean(counts.values()) if counts else None

    def difference(self, case: Case, baseline: Case, metric: str) -> Difference:
        """The difference of `case` less `baseline`, paired by seed."""
        difference = Difference.between(self.sample(case, metric), self.sample(baseline, metric))
        return difference.within(-1, 1) if is_share(metric) else difference

    def pairs(self) -> list[tuple[Case, Case]]:
        """The cases to compare: each variant with each earlier one, or else each point with the first."""
        cases = self.experiment.cases
        if len(self.experiment.variants) == 1:
            return [(case, cases[0]) for case in cases[1:]]
        return [
            (case, earlier) for point in self.points() for earlier, case in itertools.combinations(point, 2)
        ]

    def points(self) -> list[list[Case]]:
        """The variants' cases at each point of the grid."""
        cases, count = self.experiment.cases, len(self.experiment.variants)
        return [cases[start : start + count] for start in range(0, len(cases), count)]

    def shown_pairs(self) -> list[tuple[Case, Case]]:
        """Each case with the start of its step, or else with the first variant."""
        steps, first = self.experiment.steps, self.experiment.variants[0]
        return [pair for pair in self.pairs() if pair[1].variant == steps.get(pair[0].variant, first)]

    def extras(self) -> Iterator[tuple[Case, str, Estimate]]:
        """By each metric of the yardstick, the share by which a case needs more of its setting."""
        if not (yardstick := self.yardstick):
            return
        axis = yardstick.experiment.axes[0]
        for metric in yardstick.chosen:
            curve = [
                (case.point[axis], yardstick.mean(case, metric).mean) for case in yardstick.experiment.cases
            ]
            for baseline, *others in self.points():
                has = flatten(baseline.scenario.settings.model_dump())[axis]
                for case in others:
                    yield case, metric, extra_needed(curve, has, self.difference(case, baseline, metric))

    @property
    def x_axis(self) -> str | None:
        """The grid's first axis of numbers along which every curve has the same points, two or more."""
        for key in self.experiment.axes:
            if all(is_number(case.point[key]) for case in self.experiment.cases):
                curves = self._curves_along(key).values()
                points, *others = {tuple(case.point[key] for case in curve) for curve in curves}
                if len(points) > 1 and not others:
                    return key
        return None

    def curves(self) -> dict[str, list[Case]]:
        """The cases that differ only along `x_axis`, by label."""
        return self._curves_along(self.x_axis)

    def crossings(self) -> Iterator[tuple[str, str, str, Crossing]]:
        """Where curves cross, with the metric and the curves that are lower before and after."""
        if not (x_axis := self.x_axis):
            return
        for metric in self.chosen:
            for (first, baselines), (second, cases) in itertools.combinations(self.curves().items(), 2):
                if cases[0].variant != baselines[0].variant and cases[0].point != baselines[0].point:
                    continue  # Two variants under different conditions are no comparison.
                along = zip(cases, baselines, strict=True)
                for crossing in crossings(
                    [(a.point[x_axis], self.difference(a, b, metric)) for a, b in along]
                ):
                    lower, higher = (second, first) if crossing.rises else (first, second)
                    yield metric, lower, higher, crossing

    def gap_to_published(self, case: Case) -> float | None:
        """The mean of |ours − published| / published. A published 0 is left out."""
        published = self.experiment.published[case.variant]
        gaps = [abs(self.mean(case, metric).mean / value - 1) for metric, value in published.items() if value]
        return sum(gaps) / len(gaps) if gaps else None

    def _with_counts_left_out(self, metrics: list[str]) -> list[str]:
        """The metrics, with each count of left-out requests after the last mean that it belongs to."""
        shown = list(metrics)
        for metric in reversed(metrics):
            is_partial = any(self.left_out(case, metric) for case in self.experiment.cases)
            if is_partial and (count := metric_named(metric).leaves_out) not in shown:
                shown.insert(shown.index(metric) + 1, count)
        return shown

    def _curves_along(self, key: str | None) -> dict[str, list[Case]]:
        curves = defaultdict(list)
        for case in self.experiment.cases:
            curves[self.experiment.label(case, without=key)].append(case)
        return dict(curves)

    def _note_run(self, trial: Trial, run: FinishedRun) -> None:
        for metric, value in run.figures.items():
            if is_number(value) and metric not in NO_METRICS:
                self._samples[trial.case, metric][trial.seed] = value

    def _note_search(self, last: RunRow, least: int | None, runs: int, low: int) -> None:
        status = last.status
        if status == "finished":
            status = "above_high" if least is None else "at_low" if least == low else "found"
        self.searches.append(SearchRow(last.trial, status, least, runs))
        if least is not None:
            self._samples[last.trial.case, LEAST][last.trial.seed] = least


def is_share(metric: str) -> bool:
    return metric_named(metric).unit == SHARE
