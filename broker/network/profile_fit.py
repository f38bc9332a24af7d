"""Fits a cellular profile to measured round trips, and measures a profile in the same way."""

import heapq
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broker.network.cellular import Cellular, Profile, Stalls

Floats = NDArray[np.float64]
Drive = tuple[Floats, Floats]
"""One device's probes in order: when each was sent, and its round trip, in milliseconds."""

SLOW_TIMES_MEDIAN = 4
"""A round trip that takes this many times the median was held by a stall."""
_TWO_KINDS_APART = 3
_LEAST_MS = 0.001


class Figures(NamedTuple):
    median_ms: float
    p99_ms: float
    slow_share: float
    stalls_ms: Floats
    """A stall is a row of slow round trips. Its length is what it added to the slowest of them."""


def figures_of(drives: Sequence[Drive]) -> Figures:
    """What a profile should reproduce."""
    trips_ms = np.concatenate([trips for _, trips in drives])
    median_ms, p99_ms = np.percentile(trips_ms, [50, 99]).tolist()
    slow_ms = SLOW_TIMES_MEDIAN * median_ms
    stalls_ms = []
    for _, trips in drives:
        firsts = np.flatnonzero(np.diff(trips > slow_ms, prepend=False))
        peaks_ms = np.maximum.reduceat(trips, firsts) if len(firsts) else trips[:0]
        stalls_ms.append(peaks_ms[peaks_ms > slow_ms] - median_ms)
    return Figures(median_ms, p99_ms, float(np.mean(trips_ms > slow_ms)), np.concatenate(stalls_ms))


def fit_profile(drives: Sequence[Drive]) -> Profile:
    """The calm between stalls is as long as gives the measured share of slow round trips."""
    median_ms, _, slow_share, stalls_ms = figures_of(drives)
    trips_ms, slow_ms = np.concatenate([trips for _, trips in drives]), SLOW_TIMES_MEDIAN * median_ms
    if not len(stalls_ms):
        return Profile(*_usual_trips(trips_ms, 0))
    # A stall had begun before the first probe that it held.
    stalls_ms = stalls_ms + np.minimum(interval_of(drives) / 2, stalls_ms)
    # A message that is sent in a stall's last moments is held too briefly to count as slow.
    cycle_ms = np.mean(stalls_ms + median_ms - slow_ms) / slow_share
    calm_ms = max(float(cycle_ms - stalls_ms.mean()), _LEAST_MS)
    usual = _usual_trips(trips_ms, min(1 - calm_ms / cycle_ms, 0.45))
    return Profile(*usual, calm_ms, _kinds_of_stall(stalls_ms))


def probe(profile: Profile, interval_ms: float, count: int, seed: int = 0) -> Drive:
    """Round trips from one device, each a message and its reply."""
    network, trips_ms = Cellular(profile, random.Random(seed)), np.empty(count)
    sent_ms = np.arange(count) * interval_ms
    due = [(round(at_ms * 1000), number, False) for number, at_ms in enumerate(sent_ms.tolist())]
    replies: list[tuple[int, int, bool]] = []
    due.reverse()
    while due or replies:
        is_next = replies and (not due or replies[0] < due[-1])
        now_us, number, is_reply = heapq.heappop(replies) if is_next else due.pop()
        arrives_us = now_us + (network.delay_us("", now_us) or 0)
        if is_reply:
            trips_ms[number] = arrives_us / 1000
        else:
            heapq.heappush(replies, (arrives_us, number, True))
    return sent_ms.astype(np.float64), trips_ms - sent_ms


def interval_of(drives: Sequence[Drive]) -> float:
    """The usual time between two probes."""
    gaps_ms = np.concatenate([np.diff(sent) for sent, _ in drives])
    return float(np.median(gaps_ms[gaps_ms > 0])) if gaps_ms.any() else _LEAST_MS


def _usual_trips(trips_ms: Floats, stalled: float) -> tuple[float, float, float]:
    """The least, and the gamma distribution that gives the median, and the 99th percentile of the rest."""
    from scipy.special import gammaincinv  # It takes a while to import.

    least_ms, median_ms = float(trips_ms.min()), float(np.median(trips_ms))
    high_ms = float(np.percentile(trips_ms[trips_ms <= SLOW_TIMES_MEDIAN * median_ms], 99))
    middle, high = (max(each - least_ms, _LEAST_MS) for each in (median_ms, high_ms))
    shapes = np.geomspace(0.1, 100, 400)
    middles = gammaincinv(shapes, 0.5 / (1 - stalled))
    best = np.argmin(abs(np.log(gammaincinv(shapes, 0.99) / middles * middle / high)))
    return least_ms, float(shapes[best]), float(middle / middles[best])


def _kinds_of_stall(stalls_ms: Floats) -> tuple[Stalls, ...]:
    """Two kinds if the lengths fall far apart, as those of a handover and a gap in coverage do."""
    logs = np.sort(np.log(stalls_ms))
    cut = int(np.argmax(np.diff(logs, prepend=logs[0])))
    are_apart = cut and logs[cut] - logs[cut - 1] > np.log(_TWO_KINDS_APART)
    kinds = np.split(logs, [cut]) if are_apart else [logs]
    return tuple(
        Stalls(len(each) / len(logs), float(np.exp(each.mean())), float(each.std())) for each in kinds
    )
