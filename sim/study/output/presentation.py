"""An experiment in words and small tables, for the terminal, the report and the figures alike."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sim.metrics.catalogue import METRICS, metric_named
from sim.metrics.showing import CUT_OFF_ADVICE, MANY_OPEN
from sim.study.analysis.findings import LEAST, Findings
from sim.study.analysis.statistics import Estimate
from sim.study.design.loading import Case
from sim.study.output.labels import label_of, number, scale_of, with_interval
from sim.study.running.code import code_digest
from sim.study.running.store import FinishedRun

WORLDS = {"sumo": "SUMO", "graph": "Graph world (no traffic)"}
MOST_CASES_ACROSS = 6
MARKS = "†‡§¶"


@dataclass(frozen=True)
class TextTable:
    """A small table of text, whose first column names the rows."""

    caption: str
    header: list[str]
    rows: list[list[str]]

    def turned(self) -> "TextTable":
        """The table with its rows as columns."""
        header, *rows = map(list, zip(self.header, *self.rows, strict=True))
        return TextTable(self.caption, header, rows)


def metric_label(findings: Findings, metric: str) -> str:
    """A metric's heading. A mean that leaves requests out bears the same mark as their count."""
    if (search := findings.experiment.search) and metric == LEAST:
        return f"Least {search.setting}"
    label, count = label_of(metric), metric_named(metric).leaves_out
    left_out = {metric_named(each).leaves_out for each in findings.shown}
    counts = [each for each in findings.shown if each in left_out]
    marks = {each: MARKS[n % len(MARKS)] * (n // len(MARKS) + 1) for n, each in enumerate(counts)}
    if metric in marks:
        return f"{marks[metric]} leaves out: {metric_named(metric).label}"
    return f"{label} {marks[count]}" if count in marks else label


def step_label(findings: Findings, case: Case) -> str:
    """A case's label, with the variant from which its step starts."""
    start = findings.experiment.steps.get(case.variant)
    return (
        findings.experiment.label(case)
        + (f", from {start}" if start else "")
        + _if_fewer_seeds(findings, case)
    )


def conditions(findings: Findings) -> str:
    """The world, map, length and seeds in one line, from the settings that were really run."""
    experiment = findings.experiment
    settings = [case.scenario.settings for case in experiment.cases]

    def each_once(words: Iterator[str]) -> str:
        return " and ".join(dict.fromkeys(words))

    facts = [
        each_once(WORLDS[each.world] for each in settings),
        each_once(Path(str(each.map)).name for each in settings),
        each_once(f"{each.duration_s:,g} s" + ", drained" * each.drain for each in settings),
        f"{len(experiment.seeds)} seeds, 95% intervals" if len(experiment.seeds) > 1 else "one seed",
    ]
    if any(case.seeds != experiment.seeds for case in experiment.cases):
        facts.append("fewer seeds where n is given")
    if share := _cut_off_share(findings):
        facts.append(f"cut off with up to {share:.0%} of requests open")
    return " · ".join(facts)


def caveats(findings: Findings) -> Iterator[str]:
    """What a reader must know before trusting the experiment's means."""
    name = findings.experiment.name
    statuses = Counter(row.status for row in findings.rows)
    for status, verb in (("failed", "failed"), ("missing", "have not been made")):
        if count := statuses[status]:
            yield f"{name}: {count:,} of {len(findings.rows):,} runs {verb}, and the means leave them out"
    ends = Counter(row.status for row in findings.searches)
    for end, what in (("above_high", "failed even at `high`"), ("at_low", "passed even at `low`")):
        if count := ends[end]:
            yield f"{name}: {count:,} searches {what}, so their cases have no mean; widen the search"
    finished = [row.run for row in findings.rows if isinstance(row.run, FinishedRun)]
    if (codes := len({run.code for run in finished})) > 1:
        yield f"{name}: its runs come from {codes} states of the code; see the column `code` of runs.csv"
    if older := sum(run.code != code_digest() for run in finished):
        yield f"{name}: other code made {older:,} of its runs, and today's may give other figures"
    for metric in [] if findings.experiment.search else findings.chosen:
        lacking = [run for run in finished if metric not in run.figures]
        if metric in METRICS and lacking:
            yield (
                f"{name}: {len(lacking):,} runs are older than the figure {metric}, and lack it; "
                "to get it, repeat them without --collect and --keep-older"
            )
        elif lacking and len(lacking) == len(finished):
            yield f"{name}: none of its runs has a figure named {metric}; runs.csv lists those that they have"
    if share := _cut_off_share(findings):
        yield f"{name}: runs were cut off with up to {share:.0%} of requests still open. {CUT_OFF_ADVICE}"
    yield from dict.fromkeys(text for run in finished for text in run.warnings)


def _cut_off_share(findings: Findings) -> float | None:
    """The share of requests left open in the worst case, if that is many."""
    means = [findings.mean(case, "open_rate").mean for case in findings.experiment.cases]
    return max((share for share in means if share >= MANY_OPEN), default=None)


def alike_in_all(findings: Findings) -> dict[str, str]:
    """The means of the metrics in which no case differs on any seed. Tables leave them out."""
    first, *others = cases = findings.experiment.cases
    if not others or any(findings.experiment.published.values()):
        return {}
    alike = {
        metric: with_interval(findings.mean(first, metric), scale_of(metric))
        for metric in findings.shown
        if (sample := findings.sample(first, metric))
        and all(findings.sample(c, metric) == sample for c in cases)
    }
    return alike if len(alike) < len(findings.shown) else {}


def sameness(findings: Findings) -> str:
    """A sentence on the metrics in which no case differs, or nothing if there are none."""
    alike = [f"{metric_label(findings, metric)}: {mean}" for metric, mean in alike_in_all(findings).items()]
    return f"The same in every case. {'. '.join(alike)}." if alike else ""


def sheets(findings: Findings) -> list[TextTable]:
    """The means, the differences, the extras and the clear crossings, where there are any."""
    alike = alike_in_all(findings)
    shown, chosen = (
        [each for each in some if each not in alike] for some in (findings.shown, findings.chosen)
    )
    compared = [
        sheet for sheet in (_means(findings, shown), _differences(findings, chosen)) if sheet.header[1:]
    ]
    if not findings.experiment.axes and len(findings.experiment.cases) <= MOST_CASES_ACROSS:
        compared = [sheet.turned() for sheet in compared if sheet.rows]
    return [sheet for sheet in (*compared, _extras(findings), _crossings(findings)) if sheet.rows]


def _means(findings: Findings, metrics: list[str]) -> TextTable:
    experiment = findings.experiment
    has_published = any(experiment.published.values())

    def cell(case: Case, metric: str) -> str:
        mean, scale = findings.mean(case, metric), scale_of(metric)
        published = experiment.published[case.variant].get(metric)
        beside = "" if published is None else f" [{number(scale * published, scale * mean.mean)}]"
        return with_interval(mean, scale) + _if_few(case, mean) + beside

    def gap(case: Case) -> list[str]:
        share = findings.gap_to_published(case)
        return ["" if share is None else number(100 * share)] * has_published

    header = ["", *(metric_label(findings, metric) for metric in metrics)]
    rows = [
        [
            experiment.label(case) + _if_fewer_seeds(findings, case),
            *(cell(case, metric) for metric in metrics),
            *gap(case),
        ]
        for case in experiment.cases
    ]
    caption = "Means" + ", with [published values]" * has_published
    return TextTable(caption, header + ["Mean gap to published, %"] * has_published, rows)


def _differences(findings: Findings, metrics: list[str]) -> TextTable:
    experiment, first = findings.experiment, findings.experiment.cases[0]

    def cell(case: Case, baseline: Case, metric: str) -> str:
        difference, like = findings.difference(case, baseline, metric), findings.mean(baseline, metric).mean
        is_share = scale_of(metric) > 1  # A percentage of a percentage misleads.
        relative = "" if is_share or math.isnan(difference.relative) else f" ({difference.relative:+,.1%})"
        like = min(like, 0.99) if is_share else like  # From 100%, it would lose its decimal.
        text = with_interval(difference, scale_of(metric), like, "+") + relative.replace("-", "−")
        return text + " *" * difference.excludes_zero + _if_few(case, difference)

    rows = [
        [step_label(findings, case), *(cell(case, baseline, metric) for metric in metrics)]
        for case, baseline in findings.shown_pairs()
    ]
    name = first.variant if len(experiment.variants) > 1 else experiment.label(first)
    name = "the start of each step" if experiment.steps else name
    header = ["", *(metric_label(findings, metric) for metric in metrics)]
    return TextTable(f"Paired differences from {name}; * where the interval excludes 0", header, rows)


def _extras(findings: Findings) -> TextTable:
    if not (yardstick := findings.yardstick):
        return TextTable("", [], [])
    cells: dict[str, list[str]] = {}
    for case, _, extra in findings.extras():
        mean, low, high = (number(100 * each, 10, "+") for each in (extra.mean, extra.low, extra.high))
        text = mean if math.isnan(extra.mean) or extra.n < 2 else f"{mean} ({low} to {high})"
        label = findings.experiment.label(case) + _if_fewer_seeds(findings, case)
        cells.setdefault(label, []).append(text + _if_few(case, extra))
    return TextTable(
        f"Extra {yardstick.experiment.axes[0]} to match {findings.experiment.variants[0]}, %; "
        "– where that lies off the yardstick",
        ["", *(f"By {metric_named(metric).label}" for metric in yardstick.chosen)],
        [[label, *row] for label, row in cells.items()],
    )


def _crossings(findings: Findings) -> TextTable:
    rows = [
        [metric_label(findings, metric), f"{crossing.after:,g} and {crossing.before:,g}", first, then]
        for metric, first, then, crossing in findings.crossings()
        if crossing.clear
    ]
    header = ["", f"Between {findings.x_axis}", "Lower before", "Lower after"]
    return TextTable("Where curves cross, beyond chance", header, rows)


def _if_few(case: Case, estimate: Estimate) -> str:
    return f" (n={estimate.n})" if 0 < estimate.n < len(case.seeds) else ""


def _if_fewer_seeds(findings: Findings, case: Case) -> str:
    return f" (n={len(case.seeds)})" if case.seeds != findings.experiment.seeds else ""
