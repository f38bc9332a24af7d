"""A study's tidy tables. docs/how-to/studies.md defines their columns."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from sim.study.analysis.findings import Findings
from sim.study.design.grid import is_number, spelt
from sim.study.design.loading import Case
from sim.study.running.store import FailedRun, FinishedRun

Record = dict[str, Any]


def study_tables(findings: list[Findings]) -> dict[str, pd.DataFrame]:
    """The tables by name, each with the rows of all experiments."""
    points = list(dict.fromkeys(key for each in findings for key in each.experiment.cases[0].point))
    searched = [each.experiment.search.setting for each in findings if each.experiment.search]
    varied, case = list(dict.fromkeys([*points, *searched])), ["experiment", "variant", *points]
    estimate = ["metric", "n", "mean", "low", "high"]
    layouts: dict[str, tuple[list[str], Callable[[Findings], Iterator[Record]]]] = {
        "runs": (
            ["experiment", "variant", *varied, "seed", "status", "error", "run", "code"],
            lambda each: _runs(each, varied),
        ),
        "means": ([*case, *estimate, "min", "max", "published", "left_out"], _means),
        "differences": ([*case, "baseline", *estimate, "relative"], _differences),
        "extras": ([*case, "setting", *estimate], _extras),
        "searches": ([*case, "seed", "setting", "status", "least", "runs"], _searches),
        "crossings": (
            ["experiment", "metric", "setting", "after", "before", "lower_first", "lower_then", "clear"],
            _crossings,
        ),
    }
    return {
        name: _frame(columns, [record for each in findings for record in records(each)])
        for name, (columns, records) in layouts.items()
    }


def _runs(findings: Findings, varied: list[str]) -> Iterator[Record]:
    for row in findings.rows:
        record = {key: row.job.values.get(key) for key in varied}
        if isinstance(row.run, FinishedRun):
            record |= row.run.figures | {"code": row.run.code}
        error = row.run.error if isinstance(row.run, FailedRun) else None
        own = {"seed": row.trial.seed, "status": row.status, "error": error, "run": row.name}
        yield record | _case(findings, row.trial.case) | own


def _means(findings: Findings) -> Iterator[Record]:
    for case in findings.experiment.cases:
        for metric in findings.metrics:
            values = findings.sample(case, metric).values()
            yield (
                _case(findings, case)
                | vars(findings.mean(case, metric))
                | {
                    "metric": metric,
                    "min": min(values, default=None),
                    "max": max(values, default=None),
                    "published": findings.experiment.published[case.variant].get(metric),
                    "left_out": findings.left_out(case, metric),
                }
            )


def _differences(findings: Findings) -> Iterator[Record]:
    for case, baseline in findings.pairs():
        name = baseline.variant if baseline.point == case.point else findings.experiment.label(baseline)
        for metric in findings.metrics:
            difference = findings.difference(case, baseline, metric)
            yield _case(findings, case) | {"baseline": name, "metric": metric} | vars(difference)


def _extras(findings: Findings) -> Iterator[Record]:
    if yardstick := findings.yardstick:
        for case, metric, extra in findings.extras():
            yield (
                _case(findings, case)
                | {"setting": yardstick.experiment.axes[0], "metric": metric}
                | vars(extra)
            )


def _searches(findings: Findings) -> Iterator[Record]:
    if search := findings.experiment.search:
        for row in findings.searches:
            own = {"seed": row.trial.seed, "status": row.status, "least": row.least, "runs": row.runs}
            yield _case(findings, row.trial.case) | own | {"setting": search.setting}


def _crossings(findings: Findings) -> Iterator[Record]:
    for metric, lower_first, lower_then, crossing in findings.crossings():
        yield {
            "experiment": findings.experiment.name,
            "metric": metric,
            "setting": findings.x_axis,
            "after": crossing.after,
            "before": crossing.before,
            "lower_first": lower_first,
            "lower_then": lower_then,
            "clear": crossing.clear,
        }


def _case(findings: Findings, case: Case) -> Record:
    return {"experiment": findings.experiment.name, "variant": case.variant, **case.point}


def _frame(first_columns: list[str], records: list[Record]) -> pd.DataFrame:
    columns = dict.fromkeys([*first_columns, *(key for record in records for key in record)])
    return pd.DataFrame({name: _column([record.get(name) for record in records]) for name in columns})


def _column(values: list[Any]) -> "pd.Series[Any]":
    """A column of one type, as Parquet needs. Counts stay whole beside a gap."""
    present = [value for value in values if value is not None]
    whole = len(present) == len(values)
    if present and all(isinstance(value, bool) for value in present):
        return pd.Series(values, dtype=bool if whole else "boolean")
    if present and all(type(value) is int for value in present):
        return pd.Series(values, dtype="int64" if whole else "Int64")
    if all(map(is_number, present)):
        return pd.Series(values, dtype=float)
    return pd.Series([None if value is None else spelt(value) for value in values], dtype="string")
