"""Handing out a study's runs until every trial has ended."""

from collections import deque
from collections.abc import Callable

from sim.study.design.input_files import InputFiles
from sim.study.running.code import code_digest
from sim.study.running.jobs import Job
from sim.study.running.pools import Pool
from sim.study.running.store import FailedRun, FinishedRun, RunStore
from sim.study.running.trials import Trial
from sim.study.running.worker import Answer, RunOrder


class Campaign:
    """The trials that are still `open`. A run that several of them want is made once."""

    def __init__(self, trials: list[Trial], store: RunStore, files: InputFiles) -> None:
        self._store = store
        self._files = files
        self.open = deque(trial for trial in trials if self._next_job(trial))
        self.runs_made = 0
        self._running: dict[str, tuple[Job, list[Trial]]] = {}

    def run(self, pool: Pool, on_end: Callable[[Trial, FinishedRun | FailedRun], None]) -> None:
        """Make the missing runs. `on_end` is called for each trial as it ends, with its last run."""
        while self.open or self._running:
            room = pool.room()
            while self.open and room > 0:
                trial = self.open.popleft()
                if job := self._next_job(trial):
                    room -= self._start(job, trial, pool)
                elif run := self._store.find(trial.course(self._store, self._files).last):
                    on_end(trial, run)
            if self._running:
                for key, answer in pool.answers().items():
                    self._take(key, answer)

    def _next_job(self, trial: Trial) -> Job | None:
        job = trial.course(self._store, self._files).last
        return None if self._store.find(job) else job

    def _start(self, job: Job, trial: Trial, pool: Pool) -> int:
        """Start a run unless it is under way already, and give the number of workers that this takes."""
        if job.key in self._running:
            self._running[job.key][1].append(trial)
            return 0
        self._running[job.key] = job, [trial]
        pool.submit(job.key, RunOrder(job.scenario.name, job.values, job.digests, code_digest()))
        return 1

    def _take(self, key: str, run: Answer) -> None:
        job, trials = self._running.pop(key)
        self._files.require_unchanged()
        self._store.keep(job, run)
        self.runs_made += 1
        self.open.extendleft(trials)
