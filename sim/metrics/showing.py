"""A summary in words, for the terminal, notebooks and the report alike."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from sim.metrics.catalogue import GROUPS, METRICS, metric_named
from sim.metrics.derived import open_requests
from sim.results.metric import Metric

MANY_OPEN = 0.05
"""From this share of its requests, a run counts as cut off."""
CUT_OFF_ADVICE = (
    "Means of the delivered leave them out, and kept_rate counts only those already past a limit; "
    "they end only with drain=true, and within drain_limit_s"
)


class Line(NamedTuple):
    """One figure as text. `remark` says how many requests it leaves out."""

    label: str
    value: str
    remark: str


def heading_of(summary: Mapping[str, Any]) -> tuple[str, str]:
    """What was run, and where."""
    architecture = f", architecture {summary['architecture']}" if summary["architecture"] else ""
    return (
        f"{summary['scenario']}: policy {summary['policy']}{architecture}, seed {summary['seed']}",
        "{simulated_s:,.0f} s in the {world} world, on {map}".format_map(summary),
    )


def lines_of(summary: Mapping[str, Any]) -> dict[str, list[Line]]:
    """The figures that are shown, by heading."""
    groups = {
        heading: [_line(summary, each) for each in _named(summary, metrics) if _is_shown(summary, each)]
        for heading, metrics in GROUPS.items()
    }
    return {heading: lines for heading, lines in groups.items() if lines}


def headlines(summary: Mapping[str, Any]) -> dict[str, Line]:
    """The figures at the head of the report, by key."""
    metrics = [metric for metric in METRICS.values() if metric.headline]
    metrics += [metric_named(f"delivered_of_{operator}") for operator in operators_in(summary)]
    return {metric.key: _line(summary, metric) for metric in metrics if _is_shown(summary, metric)}


def operators_in(summary: Mapping[str, Any]) -> list[str]:
    """The names of a run's operators, if it has several."""
    return [key.removeprefix("simulated_s_of_") for key in summary if key.startswith("simulated_s_of_")]


def operator_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """For each of the main figures, its label and then each operator's value."""
    rows = []
    for metric in (METRICS["taxis"], METRICS["requests"], *(m for m in METRICS.values() if m.headline)):
        values = [summary.get(f"{metric.key}_of_{operator}") for operator in operators_in(summary)]
        if any(values):
            rows.append([metric.label, *("-" if each is None else metric.unit.show(each) for each in values)])
    return rows


def cut_off_note(summary: Mapping[str, Any]) -> str | None:
    """A warning for a run that ended with many requests open, or else None."""
    if not (requests := summary.get("requests")) or (count := open_requests(summary)) < MANY_OPEN * requests:
        return None
    return f"the run was cut off with {count:,} of its {requests:,} requests still open. {CUT_OFF_ADVICE}"


def _named(summary: Mapping[str, Any], metrics: Iterable[Metric[Any]]) -> Iterator[Metric[Any]]:
    """A figure of each of the fleet's groups has a line for each."""
    for metric in metrics:
        if (start := metric.key.removesuffix("GROUP")) == metric.key:
            yield metric
        else:
            yield from (metric_named(key) for key in summary if key.startswith(start))


def _is_shown(summary: Mapping[str, Any], metric: Metric[Any]) -> bool:
    value = summary.get(metric.key)  # A stored run may lack it.
    return value is not None and (metric.shown == "always" or (metric.shown == "unless_0" and value != 0))


def _line(summary: Mapping[str, Any], metric: Metric[Any]) -> Line:
    count = summary.get(metric.leaves_out)
    return Line(metric.label, metric.unit.show(summary[metric.key]), f"leaves out {count:,}" if count else "")
