"""The delay of the mobile network: short and varied most of the time, with stalls that hold all messages.

docs/reference/network.md names the measurements that the presets are fitted to, by benchmarks/links.py.
"""

import math
import random
from dataclasses import dataclass
from itertools import chain, count
from typing import NamedTuple

import numpy as np

_US_PER_MS = 1000
_RUN_IN_STALLS = 10
_DRAWS = 4096
_UNKNOWN = -math.inf, -math.inf


class Stalls(NamedTuple):
    """One kind of stall, whose length is log-normal."""

    share: float
    """Of all stalls."""
    median_ms: float
    spread: float
    """The standard deviation of the length's logarithm."""


@dataclass(frozen=True)
class Profile:
    """Between stalls, a round trip takes `least_ms` and a gamma-distributed rest."""

    least_ms: float
    shape: float
    scale_ms: float
    calm_ms: float = math.inf
    """The mean time from the end of one stall to the beginning of the next."""
    stalls: tuple[Stalls, ...] = ()
    loss: float = 0
    """The chance that a message is lost between a device and the fixed network."""


PROFILES = {
    "5g-urban": Profile(12, 3.30, 1.68, 155_000, (Stalls(1, 188, 0.517),)),
    "5g-rural": Profile(15, 0.483, 26.1, 1989, (Stalls(0.9737, 414, 0.586), Stalls(0.0263, 10_640, 0.091))),
}


class Cellular:
    """Draws the mobile network's delays. Each device has its own stalls, which hold all its messages."""

    def __init__(self, profile: Profile, rng: random.Random) -> None:
        self._profile, self._rng = profile, rng
        self._stalls_ms: dict[str, tuple[float, float]] = {}
        """For each device, the beginning and end of its present or next stall."""
        self._shares = [kind.share for kind in profile.stalls]
        self._run_in_ms = _RUN_IN_STALLS * max((kind.median_ms for kind in profile.stalls), default=0)
        # Two such draws add up to the round trip's gamma distribution.
        draws, shape = np.random.default_rng(rng.getrandbits(128)), profile.shape / 2
        lots = (profile.least_ms / 2 + draws.gamma(shape, profile.scale_ms, _DRAWS) for _ in count())
        self._ways_ms = chain.from_iterable(lot.tolist() for lot in lots)

    def delay_us(self, device: str, now_us: int) -> int | None:
        """One way, between a device and the fixed network, or None if it is lost. Call in time order."""
        if self._profile.loss and self._rng.random() < self._profile.loss:
            return None
        way_ms: float = next(self._ways_ms)
        if self._shares and self._stalls_ms.get(device, _UNKNOWN)[0] * _US_PER_MS <= now_us:
            way_ms += self._held_ms(device, now_us / _US_PER_MS)
        return round(way_ms * _US_PER_MS)

    def _held_ms(self, device: str, now_ms: float) -> float:
        profile, rng = self._profile, self._rng
        begins_ms, ends_ms = self._stalls_ms.get(device, _UNKNOWN)
        if ends_ms <= now_ms:
            # What a silent device went through long ago has no bearing on the present.
            ends_ms = max(ends_ms, now_ms - self._run_in_ms)
            while ends_ms <= now_ms:
                (kind,) = rng.choices(profile.stalls, self._shares)
                begins_ms = ends_ms + rng.expovariate(1 / profile.calm_ms)
                ends_ms = begins_ms + kind.median_ms * rng.lognormvariate(0, kind.spread)
            self._stalls_ms[device] = begins_ms, ends_ms
        return ends_ms - now_ms if begins_ms <= now_ms else 0
