"""An agent's computer, on which work takes simulated time."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from broker.node import Terminal, Timer
from scenarios.units import US_PER_S

Work = tuple[int, Callable[[], object]]
"""The steps that a job took, and what to do once that time has passed."""
Job = Callable[[], Work | None]
"""One that returns None keeps its core, and gives its work to `resume` at the same instant."""


def nothing() -> None:
    """The end of a job that came to nothing."""


class Computer:
    """Jobs wait their turn, and each runs on one core, on what is known when it starts."""

    def __init__(self, terminal: Terminal, steps_per_s: float | None, cores: int, message_steps: int) -> None:
        self.message_steps = message_steps
        self.idle_cores = cores
        self.terminal = terminal
        self._steps_per_s, self.is_instant = steps_per_s, steps_per_s is None
        self._waiting: deque[Job] = deque()
        self._spare_timers: list[Timer] = []

    def submit(self, job: Job) -> None:
        if self.idle_cores and not self._waiting:
            self._start(job)
        else:
            self._waiting.append(job)
            self._start_waiting_jobs()

    def charge(self, steps: int, then: Callable[[], object] = nothing) -> None:
        """Count work that keeps the next jobs waiting. `then` is called when it is done."""
        if self.is_instant or (self.idle_cores and not self._waiting):
            self._spend(steps, then)
        else:
            self.submit(lambda: (steps, then))

    def time_us(self, steps: int) -> int:
        return math.ceil(steps * US_PER_S / self._steps_per_s) if self._steps_per_s else 0

    def resume(self, steps: int, finish: Callable[[], object]) -> None:
        self.idle_cores += 1
        self._spend(steps, finish)
        self._start_waiting_jobs()

    def _start(self, job: Job) -> None:
        if work := job():
            self._spend(*work)
        else:
            self.idle_cores -= 1

    def _spend(self, steps: int, finish: Callable[[], object]) -> None:
        terminal = self.terminal
        terminal.tally("work", steps)
        if self._steps_per_s is None:
            finish()
        else:
            self.idle_cores -= 1
            timer = self._spare_timers.pop() if self._spare_timers else terminal.timer(nothing)
            timer.action = partial(self._on_done, timer, finish)
            timer.set(terminal.now_us + self.time_us(steps))

    def _on_done(self, timer: Timer, finish: Callable[[], object]) -> None:
        self.idle_cores, timer.action = self.idle_cores + 1, nothing
        self._spare_timers.append(timer)
        finish()
        if self._waiting:
            self._start_waiting_jobs()

    def _start_waiting_jobs(self) -> None:
        while self._waiting and self.idle_cores:
            self._start(self._waiting.popleft())
