"""An experiment's figures: a panel for each metric that differs, and perhaps service against cost."""

import io
import itertools
import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from sim.drawing import COLOURS, MARKERS, Picture, house_style
from sim.study.analysis.findings import Findings
from sim.study.analysis.statistics import Estimate
from sim.study.output.labels import scale_of
from sim.study.output.presentation import alike_in_all, conditions, metric_label, step_label
from sim.study.output.winners import map_of_winners

PANELS_ACROSS = 3
TICKS_ACROSS, MOST_TICKS = 5, 7
LETTER_INCHES, KEY_INCHES, LINE_INCHES = 0.07, 0.7, 0.2
LINES = "-", "--", ":", "-."
WIDE_RATIO = 20
"""Values that span more than this factor get a logarithmic axis."""
PLAIN_NUMBERS = "{:,.10g}".format


def plots_of(findings: Findings) -> dict[str, Picture]:
    """An experiment's plots by name, in the order in which they are shown."""
    name = findings.experiment.name
    with house_style():
        against_cost = {f"{name}.tradeoff": _tradeoff(findings)} if findings.experiment.tradeoff else {}
        winners = {f"{name}.winners": map_of_winners(findings)} if findings.experiment.highest_wins else {}
        return against_cost | winners | {name: _panels(findings)}


def files_of(figure: Picture) -> dict[str, bytes]:
    """A plot as PNG and as SVG, by file ending."""
    files = {}
    with house_style():
        for ending, metadata in (("png", {}), ("svg", {"Date": None})):
            figure.savefig(content := io.BytesIO(), format=ending, dpi=120, metadata=metadata)
            files[ending] = content.getvalue()
    return files


def _tradeoff(findings: Findings) -> Picture:
    """Plot service against cost. A case's label up to a comma picks its colour, and the rest its marker."""
    experiment, tradeoff = findings.experiment, findings.experiment.tradeoff
    assert tradeoff
    size = max(3.5 * len(tradeoff.cost), 7.2), 2.9 * len(tradeoff.service) + 1.1
    figure = Picture(size, layout="constrained")
    figure.suptitle(f"{experiment.title or experiment.name}\n{conditions(findings)}", fontsize=10, wrap=True)
    grid = figure.subplots(
        len(tradeoff.service), len(tradeoff.cost), sharex="col", sharey="row", squeeze=False
    )
    names = [experiment.label(case).partition(", ")[::2] for case in experiment.cases]
    colours = dict(zip(dict.fromkeys(first for first, _ in names), itertools.cycle(COLOURS)))
    markers = dict(zip(dict.fromkeys(rest for _, rest in names), itertools.cycle(MARKERS)))
    for axes, (service, cost) in zip(
        grid.flat, itertools.product(tradeoff.service, tradeoff.cost), strict=True
    ):
        costs = []
        for case, (first, rest) in zip(experiment.cases, names, strict=True):
            (x, x_reach), (y, y_reach) = (_spot(findings.mean(case, m), scale_of(m)) for m in (cost, service))
            style = {"color": colours[first], "marker": markers[rest], "ms": 7, "mfc": "none", "mew": 1.6}
            axes.errorbar([x], [y], _bars([y_reach]), _bars([x_reach]), ls="", elinewidth=0.8, **style)
            costs.append(x)
        if _is_wide(costs):
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.locator_params(axis="x", nbins=TICKS_ACROSS)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: PLAIN_NUMBERS(round(value, 9))))
        axes.set(xlabel=metric_label(findings, cost), ylabel=metric_label(findings, service), axisbelow=True)
        axes.label_outer()
        axes.grid()
    keys: list[Artist] = [Patch(color=colour, label=name) for name, colour in colours.items()]
    keys += [
        Line2D([], [], color="k", marker=m, mfc="none", ls="", label=name)
        for name, m in markers.items()
        if name
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 8), frameon=False)
    return figure


def _panels(findings: Findings) -> Picture:
    experiment, x_axis, alike = findings.experiment, findings.x_axis, alike_in_all(findings)
    metrics = [metric for metric in findings.shown if metric not in alike]
    across = 2 if len(metrics) == 4 else min(len(metrics), PANELS_ACROSS)
    down = math.ceil(len(metrics) / across)
    panel_inches = 2.6 if x_axis else min(0.75 + 0.27 * len(experiment.cases), 12)
    longest_label = 0 if x_axis else max(len(step_label(findings, case)) for case in experiment.cases)
    width_inches = max(3.4 * across, 7.2) + LETTER_INCHES * max(longest_label - 15, 0)
    figure = Picture((width_inches, panel_inches * down + 0.9), layout="constrained")
    figure.suptitle(f"{experiment.title or experiment.name}\n{conditions(findings)}", fontsize=10, wrap=True)
    for number, metric in enumerate(metrics):
        axes = figure.add_subplot(down, across, number + 1)
        axes.set_title(metric_label(findings, metric), loc="left")
        axes.set_axisbelow(True)
        if x_axis:
            _draw_curves(axes, findings, metric, x_axis)
        else:
            _draw_dots(axes, findings, metric, is_leftmost=number % across == 0)
    legend = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if len(legend) > 1:
        fitting = int(width_inches / (KEY_INCHES + LETTER_INCHES * max(map(len, legend))))
        columns = max(min(len(legend), fitting), 1)
        figure.set_figheight(figure.get_figheight() + LINE_INCHES * (math.ceil(len(legend) / columns) - 1))
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _draw_curves(axes: Axes, findings: Findings, metric: str, x_axis: str) -> None:
    scale, heights = scale_of(metric), []
    steps = sorted({case.point[x_axis] for case in findings.experiment.cases})
    is_even = _is_spaced_evenly(steps)
    places = {step: number if is_even else step for number, step in enumerate(steps)}
    curves = findings.curves()
    styles = _styles(len(curves), len(findings.experiment.variants))
    for (label, cases), (colour, marker, line) in zip(curves.items(), styles, strict=False):
        cases = sorted(cases, key=lambda case: case.point[x_axis])
        means = [findings.mean(case, metric) for case in cases]
        xs, ys = [places[case.point[x_axis]] for case in cases], [scale * each.mean for each in means]
        heights += ys
        reaches = _bars([_spot(each, scale)[1] for each in means])
        axes.errorbar(
            xs,
            ys,
            reaches,
            fmt=marker + line,
            color=colour,
            ms=4,
            lw=1.3,
            elinewidth=0.8,
            capsize=2,
            label=label,
        )
    if not is_even and _is_wide(steps):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: PLAIN_NUMBERS(value)))
    if is_even or len(steps) <= MOST_TICKS:
        axes.set_xticks(list(places.values()), [PLAIN_NUMBERS(step) for step in steps])
    # A curve that is 0 throughout, such as the load on a cloud that does not exist, is left off such an axis.
    if _is_wide(positive := [height for height in heights if height > 0]) and _zeros_are_whole_curves(
        heights, len(steps)
    ):
        axes.set_yscale("log", nonpositive="clip" if all(heights) else "mask")
        axes.set_ylim(min(positive) / 2, max(positive) * 2)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(positive) < 100 * min(positive) else (1,)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: PLAIN_NUMBERS(round(value, 9))))
    axes.set_xlabel(x_axis)
    axes.grid(axis="y")


def _is_spaced_evenly(steps: Sequence[float]) -> bool:
    """Whether to space a wide axis evenly: it holds 0, or logarithmic labels would touch."""
    if not _is_wide([step for step in steps if step > 0]):
        return False
    if steps[0] <= 0:
        return True
    closest = min(after / before for before, after in itertools.pairwise(steps))
    return len(steps) <= MOST_TICKS and closest**MOST_TICKS < steps[-1] / steps[0]


def _styles(curves: int, variants: int) -> list[tuple[str, str, str]]:
    """Each curve's colour, marker and line. Along a second axis, only a variant's line changes."""
    looks = variants if variants > 1 and curves <= variants * len(LINES) else curves
    pairs = list(itertools.islice(zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS)), looks))
    return [(colour, marker, line) for line in LINES for colour, marker in pairs]


def _draw_dots(axes: Axes, findings: Findings, metric: str, is_leftmost: bool) -> None:
    experiment, scale = findings.experiment, scale_of(metric)
    for row, case in enumerate(experiment.cases):
        values, mean = (
            [scale * each for each in findings.sample(case, metric).values()],
            findings.mean(case, metric),
        )
        axes.plot(values, [row] * len(values), "|", color="#999999", ms=9, label="one seed")
        reach = _bars([_spot(mean, scale)[1]])
        axes.errorbar(scale * mean.mean, row, xerr=reach, fmt="o", color=COLOURS[0], ms=4.5, label="mean")
        if (published := experiment.published[case.variant].get(metric)) is not None:
            axes.plot(scale * published, row, "D", color=COLOURS[1], mfc="none", ms=6.5, label="published")
    if experiment.steps:
        _draw_steps(axes, findings, metric)
    labels = [step_label(findings, case) if is_leftmost else "" for case in experiment.cases]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=TICKS_ACROSS)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: PLAIN_NUMBERS(round(value, 9))))
    axes.grid(axis="both")


def _draw_steps(axes: Axes, findings: Findings, metric: str) -> None:
    """A bar that ends at each case's mean, and is as long as the paired difference that its step makes."""
    cases, scale = findings.experiment.cases, scale_of(metric)
    for case, start in findings.shown_pairs():
        difference, end = findings.difference(case, start, metric), findings.mean(case, metric).mean
        label, colour = ("a fall", COLOURS[5]) if difference.mean < 0 else ("a rise", COLOURS[4])
        if difference.n < 2:
            label, colour = "one seed, so untested", "none"
        elif not difference.excludes_zero:
            label, colour = "may be chance", "#d0d0d0"
        row, length = cases.index(case), -scale * difference.mean
        axes.barh(row, length, 0.6, scale * end, color=colour, ec="#888888", lw=0.5, label=label)
    axes.use_sticky_edges = False
    if _is_wide([findings.mean(case, metric).mean for case in cases]):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _spot(estimate: Estimate, scale: int) -> tuple[float, tuple[float, float]]:
    """The mean, and how far its interval reaches down and up."""
    down, up = (estimate.mean - estimate.low, estimate.high - estimate.mean) if estimate.n > 1 else (0, 0)
    return scale * estimate.mean, (scale * max(down, 0), scale * max(up, 0))


def _bars(reaches: list[tuple[float, float]]) -> list[tuple[float, ...]]:
    return list(zip(*reaches, strict=True))


def _is_wide(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) > WIDE_RATIO * min(values)


def _zeros_are_whole_curves(heights: list[float], length: int) -> bool:
    curves = (heights[start : start + length] for start in range(0, len(heights), length))
    return all(all(curve) or not any(curve) for curve in curves)
