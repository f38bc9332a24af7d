"""Progress on standard error, for inputs that take a while to read or to make."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

QUICK_BYTES = 5_000_000
QUIET_S = 3

T = TypeVar("T")


@contextmanager
def reading_bar(path: Path, verb: str | None) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. With no verb, or a small file, nothing shows."""
    if verb is None or path.stat().st_size < QUICK_BYTES:
        yield lambda share: None
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns,
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(f"{verb} {path.name}", total=1)
        yield lambda share: progress.update(task, completed=share)


def counting(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """Yields the items. If the loop over them proves slow, it says every few seconds how far that has got."""
    due_s = time.monotonic() + QUIET_S
    for done, item in enumerate(items):
        if time.monotonic() >= due_s:
            announce(f"{what}: {done:,} of {total:,}")
            due_s = time.monotonic() + QUIET_S
        yield item


def announce(text: str) -> None:
    """Tell the user of slow work whose progress cannot be measured."""
    print(text, file=sys.stderr, flush=True)
