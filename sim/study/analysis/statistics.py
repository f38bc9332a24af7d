"""Means, paired differences and crossings, with seeds as the independent samples."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Self

import numpy as np
from scipy.special import stdtrit

Sample = Mapping[int, float]
"""By seed."""


@dataclass(frozen=True)
class Estimate:
    """A mean with Student's 95% interval. What cannot be known from so few values is NaN."""

    n: int
    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Collection[float]) -> "Estimate":
        n = len(values)
        mean = fmean(values) if n else math.nan
        reach = float(stdtrit(n - 1, 0.975)) * stdev(values) / math.sqrt(n) if n > 1 else math.nan
        return cls(n, mean, mean - reach, mean + reach)

    def within(self, least: float, most: float) -> Self:
        """The estimate with its interval cut to this range, outside which the true mean cannot lie."""
        return replace(self, low=max(self.low, least), high=min(self.high, most))

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


@dataclass(frozen=True)
class Difference(Estimate):
    """The estimate of a difference that is taken seed by seed."""

    relative: float
    """As a share of the baseline's mean over the same seeds. A share of a loss would have the wrong sign."""

    @classmethod
    def between(cls, sample: Sample, baseline: Sample) -> "Difference":
        """The paired difference, over the seeds that both samples have."""
        seeds = [seed for seed in sample if seed in baseline]
        paired = Estimate.of([sample[seed] - baseline[seed] for seed in seeds])
        base = Estimate.of([baseline[seed] for seed in seeds]).mean
        return cls(**vars(paired), relative=paired.mean / base if base > 0 else math.nan)


def extra_needed(curve: Sequence[tuple[float, float]], has: float, difference: Estimate) -> Estimate:
    """The share by which `has` exceeds the amount at which the baseline would do as well as its rival.

    `curve` is the baseline's result at each amount, and `difference` the rival's from it at `has`. Only the
    stretch around `has` on which the curve keeps its direction is used, and an answer beyond that is NaN.
    """
    amounts, results = np.array(sorted(curve), float).T
    direction = np.sign(results[-1] - results[0])
    rises, at = np.diff(results * direction) > 0, int(np.searchsorted(amounts, has))
    if not amounts[0] <= has <= amounts[-1] or not rises[max(at - 1, 0)]:
        return Estimate(difference.n, math.nan, math.nan, math.nan)
    first = max((n + 1 for n in range(at) if not rises[n]), default=0)
    last = min((n for n in range(at, len(rises)) if not rises[n]), default=len(rises))
    amounts, results = amounts[first : last + 1], direction * results[first : last + 1]
    changes = direction * np.array([difference.mean, difference.high, difference.low])
    equal = np.interp(np.interp(has, amounts, results) + changes, results, amounts, math.nan, math.nan)
    mean, *ends = (has / equal - 1).tolist()
    return Estimate(difference.n, mean, *ends[:: int(direction)])


@dataclass(frozen=True)
class Crossing:
    """A change of sign, which lies after one value of an axis and before another."""

    after: float
    before: float
    rises: bool
    """The difference goes from below zero to above it."""
    clear: bool
    """On each side, before any other crossing, there is a point whose interval excludes zero."""


def crossings(differences: Sequence[tuple[float, Estimate]]) -> Iterator[Crossing]:
    """Where a difference changes sign along an axis."""
    signed = sorted((each for each in differences if each[1].n and each[1].mean), key=lambda each: each[0])
    stretches = [list(stretch) for _, stretch in itertools.groupby(signed, lambda each: each[1].mean > 0)]
    for left, right in itertools.pairwise(stretches):
        clear = all(any(difference.excludes_zero for _, difference in side) for side in (left, right))
        yield Crossing(left[-1][0], right[0][0], right[0][1].mean > 0, clear)
