"""A map of a grid with two axes, which shows the variant that wins at each point."""

import itertools
import math
import re
import textwrap

from matplotlib.patches import Patch, Rectangle

from sim.drawing import COLOURS, Picture
from sim.study.analysis.findings import Findings
from sim.study.design.grid import spelt
from sim.study.design.loading import Case
from sim.study.output.labels import label_of, number, scale_of
from sim.study.output.presentation import conditions

TIE, TIE_COLOUR, PALE = "no clear winner", "#bbbbbb", 0.3


def leaders(findings: Findings, point: list[Case]) -> list[Case]:
    """The case with the highest mean, and those that it does not beat beyond chance."""
    metric = findings.experiment.highest_wins
    known = [case for case in point if not math.isnan(findings.mean(case, metric).mean)]
    best = sorted(known, key=lambda case: findings.mean(case, metric).mean)[-1:]
    return [case for case in known if not findings.difference(best[0], case, metric).low > 0]


def map_of_winners(findings: Findings) -> Picture:
    experiment, metric = findings.experiment, findings.experiment.highest_wins
    xs, ys = (list(dict.fromkeys(spelt(c.point[key]) for c in experiment.cases)) for key in experiment.axes)
    size = max(1.9 * len(xs) + 1.5, 7.2), (0.17 * len(experiment.variants) + 0.3) * len(ys) + 1.9
    figure = Picture(size, layout="constrained")
    figure.suptitle(f"{experiment.title or experiment.name}\n{conditions(findings)}", fontsize=10, wrap=True)
    axes = figure.add_subplot(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))
    colours, keys = dict(zip(experiment.variants, itertools.cycle(COLOURS))), {}
    for point in findings.points():
        x, y = (
            each.index(spelt(point[0].point[key]))
            for each, key in zip((xs, ys), experiment.axes, strict=True)
        )
        ahead = leaders(findings, point)
        name, colour = (ahead[0].variant, colours[ahead[0].variant]) if len(ahead) == 1 else (TIE, TIE_COLOUR)
        keys[name] = Patch(color=colour, alpha=PALE, label=name)
        axes.add_patch(Rectangle((x - 0.49, y - 0.49), 0.98, 0.98, color=colour, alpha=PALE, lw=0))
        for line, case in enumerate(point, 1):
            mean = number(scale_of(metric) * findings.mean(case, metric).mean)
            height, weight = y + 0.5 - line / (len(point) + 1), "bold" if case in ahead else "normal"
            axes.text(
                x - 0.42,
                height,
                case.variant + f" (n={len(case.seeds)})" * (case.seeds != experiment.seeds),
                va="center",
                weight=weight,
            )
            axes.text(x + 0.42, height, mean, ha="right", va="center", weight=weight)
    axes.set_title(f"{label_of(metric)}; bold unless the highest beats it beyond chance", loc="left")
    axes.set_xticks(range(len(xs)), map(_tick, xs))
    axes.set_yticks(range(len(ys)), map(_tick, ys))
    axes.set(xlabel=experiment.axes[0], ylabel=experiment.axes[1])
    figure.legend(handles=keys.values(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _tick(value: str) -> str:
    """A value without the punctuation of lists and tables."""
    return textwrap.fill(re.sub(r'[][{}"]', "", value), 18, max_lines=4) or "none"
