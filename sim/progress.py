"""A run's progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from sim.baselines.model import BaselineModel
from sim.model import TaxiModel

LOG_LINES = 10


@contextmanager
def run_progress(model: TaxiModel | BaselineModel, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each step. It draws a bar on a terminal, and a few lines in a log."""
    duration_s, console = model.settings.duration_s, Console(stderr=True)

    def state() -> str:
        clock = f"{model.time_s:,.0f} of {duration_s:,.0f} s" + (
            ", draining" if model.time_s > duration_s else ""
        )
        return (
            f"{clock}: {model.ledger.statuses['delivered']:,} delivered, {model.ledger.open_requests:,} open"
        )

    def log() -> None:
        if shown and int(model.time_s) % max(round(duration_s / LOG_LINES), 1) == 0:
            print(state(), file=sys.stderr)

    if not (shown and console.is_terminal):
        yield log
        return
    columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(state(), total=duration_s)
        yield lambda: bar.update(task, completed=min(model.time_s, 0.999 * duration_s), description=state())
