"""Opening the run folders of earlier releases, which lack the newer figures and columns."""

from contextlib import suppress
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.settings.run import Settings
from sim.inspection.saved_run import SavedRun
from sim.metrics.riders import RIDERS
from sim.metrics.tables import requests_table
from sim.results.ledger import Ledger
from sim.results.metric import Scope, Summary, figures_of


def with_newer_figures(summary: dict[str, Any]) -> Summary:
    """A stored summary, with the figures that it lacks but that follow from those it has."""
    implied = {}
    if "requests" in summary:  # That of a killed run has no figures.
        implied["not_delivered"] = summary["requests"] - summary["delivered"]
        implied["busiest_cloud_work"] = summary["cloud_work"]
    if (cloud_work := (implied | summary).get("busiest_cloud_work")) is not None:
        # No release before this figure kept each phone's steps, which are few.
        implied["busiest_work"] = max(cloud_work, summary["busiest_taxi_work"])
    if "kept" in summary:
        implied["not_judged"] = summary["requests"] - summary["kept"] - summary["not_kept"]
    return summary | {key: value for key, value in implied.items() if key not in summary}


def summary_of(run: SavedRun, ledger: Ledger | None = None) -> Summary:
    """The run's summary. If it is older than `kept_rate`, the riders' figures come from a whole trace."""
    summary = with_newer_figures(run.summary)
    if run.was_closed and "kept_rate" not in summary:
        with suppress(InputError):  # It kept no trace.
            if run.trace.is_whole:
                return figures_of(RIDERS, Scope(ledger or run.ledger(), run.end_us, Settings())) | summary
    return summary


def with_leaving_times(requests: pd.DataFrame, run: SavedRun) -> pd.DataFrame:
    """The requests with the column `left_s`, which the first release kept only in the trace."""
    return requests if "left_s" in requests else requests_table(run.ledger(), run.table_context)
