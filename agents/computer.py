"""The cost of computing, in simulated time."""

import math
from collections import deque
from collections.abc import Callable

from broker.node import Terminal
from scenarios.units import US_PER_S

Outcome = tuple[int, Callable[[], None]]
"""The steps that a job took, and what to do once that time has passed."""
Job = Callable[[], Outcome]

ALARM_PREFIX = "core "


class Computer:
    """Jobs wait their turn, and each runs on one core, on what is known when it starts."""

    def __init__(self, terminal: Terminal, steps_per_s: float | None, cores: int = 1) -> None:
        self._terminal = terminal
        self._steps_per_s = steps_per_s
        self._idle_cores = [f"{ALARM_PREFIX}{number}" for number in reversed(range(cores))]
        self._running: dict[str, Callable[[], None]] = {}
        self._waiting: deque[Job] = deque()

    @property
    def has_idle_core(self) -> bool:
        return bool(self._idle_cores)

    def submit(self, job: Job) -> None:
        if self._steps_per_s is None:
            work, finish = job()
            self._terminal.tally("work", work)
            finish()
        else:
            self._waiting.append(job)
            self._start_jobs(self._steps_per_s)

    def on_alarm(self, core: str) -> None:
        """An alarm that was set before a crash finds nothing running."""
        if self._steps_per_s and (finish := self._running.pop(core, None)):
            self._idle_cores.append(core)
            finish()
            self._start_jobs(self._steps_per_s)

    def _start_jobs(self, steps_per_s: float) -> None:
        while self._waiting and self._idle_cores:
            core = self._idle_cores.pop()
            work, self._running[core] = self._waiting.popleft()()
            self._terminal.tally("work", work)
            self._terminal.set_alarm(core, self._terminal.now_us + math.ceil(work * US_PER_S / steps_per_s))
