"""How a metric and its numbers are shown."""

import math

from sim.metrics.catalogue import METRICS, metric_named
from sim.study.analysis.statistics import Estimate


def label_of(key: str) -> str:
    """A figure's label with its unit. One that the catalogue lacks, such as a tally, goes by its key."""
    metric = metric_named(key)
    label = metric.label[0].upper() + metric.label[1:] if key in METRICS or metric.label != key else key
    return f"{label}, {metric.unit.symbol}" if metric.unit.symbol else label


def scale_of(key: str) -> int:
    """The factor by which a figure is shown: 100 for a share, and else 1."""
    return metric_named(key).unit.scale


def number(value: float, like: float | None = None, sign: str = "") -> str:
    """A number as text, with the decimals that give `like` three significant digits."""
    if math.isnan(value):
        return "–"
    size = abs(value if like is None or math.isnan(like) else like) or abs(value)
    decimals = min(max(2 - math.floor(math.log10(size)), 0), 6) if size else 0
    return f"{value:{sign},.{decimals}f}".replace("-", "−")


def with_interval(estimate: Estimate, scale: int, like: float | None = None, sign: str = "") -> str:
    """The mean ± half its interval, or its two ends if one was cut. The decimals suit `like`, or the mean."""
    like = scale * (like or estimate.mean)
    mean, low, high = (scale * each for each in (estimate.mean, estimate.low, estimate.high))
    if estimate.n < 2:
        return number(mean, like, sign)
    if math.isclose(high - mean, mean - low, rel_tol=1e-6, abs_tol=1e-9):
        return f"{number(mean, like, sign)} ± {number(high - mean, like)}"
    return f"{number(mean, like, sign)} ({number(low, like)} to {number(high, like)})"
