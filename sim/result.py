"""What `sim.run` and `sim.load` return."""

import os
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from broker.trace import Selection
from scenarios.errors import InputError
from sim.inspection import export
from sim.inspection.filters import Names, select
from sim.inspection.saved_run import SavedRun, readable_trace
from sim.inspection.stored import with_leaving_times, with_newer_figures
from sim.inspection.story import tell
from sim.inspection.totals import totals
from sim.metrics.tables import read_tables, requests_table, taxis_table
from sim.notebook import Replay, run_figure, summary_html
from sim.results.files import STREETS_FILE
from sim.results.metric import Summary
from sim.results.shares import served_by_area, served_by_length
from sim.results.streets import read_streets

if TYPE_CHECKING:
    from sim.drawing import Picture


@dataclass(frozen=True, eq=False)
class Result:
    """A run's figures and tables, and the way to its trace. docs/how-to/python.md describes it."""

    summary: Summary
    requests: pd.DataFrame = field(repr=False)
    taxis: pd.DataFrame = field(repr=False)
    folder: Path

    @cached_property
    def messages(self) -> pd.DataFrame:
        """One row for each message and recipient. `body` is JSON text."""
        return _rows(self._open(), Selection(records=False))

    @cached_property
    def records(self) -> pd.DataFrame:
        """The decisions and happenings of the trace, which are not traffic."""
        return _rows(self._open(), Selection(records=True))

    def trace(
        self,
        *,
        request: Names = None,
        taxi: Names = None,
        kind: Names = None,
        since_s: float | None = None,
        until_s: float | None = None,
        lost: bool = False,
        totals: str | None = None,
    ) -> pd.DataFrame:
        """What `taxibid trace` lists with these options. Only the chosen rows are read."""
        run = self._open()
        selection = select(run, request, taxi, kind, since_s, until_s, lost)
        return _rows(run, selection) if totals is None else _totals(run, selection, totals)

    def served_by(self, by: str) -> pd.DataFrame:
        """The share of the requests that was delivered, by trip `length` or by `area` of the map."""
        if by not in ("length", "area"):
            raise InputError(f"served_by({by!r}) is not known; use 'length' or 'area'")
        if by == "length":
            return served_by_length(self.requests)
        return served_by_area(self.requests, read_streets(self.folder / STREETS_FILE))

    def explain(self, request: str | int, taxi: str | int | None = None) -> str:
        """What `taxibid explain` prints."""
        with readable_trace():
            return tell(self._open(), str(request), None if taxi is None else str(taxi))

    def figure(self) -> "Picture":
        """A new matplotlib figure of the riders over time, and of their waits."""
        with readable_trace():
            return run_figure(self.summary, with_leaving_times(self.requests, SavedRun(self.folder)))

    def replay(self) -> Replay:
        """The report, for a notebook."""
        from sim.report.building import report_page

        with readable_trace():
            return Replay(report_page(self._open()))

    def _repr_html_(self) -> str:
        return summary_html(self.summary)

    def _open(self) -> SavedRun:
        run = SavedRun(self.folder)
        for caveat in run.caveats():
            warnings.warn(caveat, stacklevel=3)
        return run


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a run's folder. For a run that was killed, the tables are rebuilt from its trace."""
    run = SavedRun(folder)
    if run.was_closed:
        requests, taxis = read_tables(run.folder)
        if not run.summary.get("complete"):
            warnings.warn(f"the run in {run.folder} stopped early", stacklevel=2)
    else:
        with readable_trace():
            ledger = run.ledger()
        requests, taxis = requests_table(ledger, run.table_context), taxis_table(ledger, run.table_context)
        warnings.warn(
            f"the run in {run.folder} was killed or is still going; its tables are rebuilt from the trace, "
            "and count each taxi's distance only up to its last booking or stop",
            stacklevel=2,
        )
    return Result(with_newer_figures(run.summary), requests, taxis, run.folder.absolute())


def _rows(run: SavedRun, selection: Selection) -> pd.DataFrame:
    with readable_trace():
        return export.data_frame(export.rows_table(run.trace, selection))


def _totals(run: SavedRun, selection: Selection, by: str) -> pd.DataFrame:
    with readable_trace():
        return export.data_frame(export.totals_table(totals(run.trace, selection, by), by))
