"""Estimating each turn's time from the timings of taxis. It sends nothing, so any agent can do it."""

from dataclasses import dataclass

import numpy as np

from agents.policy.plugins import Plugin
from agents.routing.atlas import DS_PER_S, LONGEST_TURN_DS, Atlas, in_deciseconds
from agents.routing.timed_kernels import Floats
from broker.protocol.messages import Edition, Estimates, Timings
from scenarios.units import CM_PER_M, US_PER_S

MAP_WEIGHT = 3.0
"""The map's time counts as this many timings, since one says little of a signal that is red by turns."""
MAP_WEIGHT_OVERALL_S = 600.0
MOST_TURNS_SAVED = 8000
"""The most timed. More would not fit one message."""
LEAST_CHANGE, LEAST_CHANGE_DS = 0.1, 10
"""Where changes are sent, a turn keeps its time until the estimate differs by this share, and this much."""


@dataclass(frozen=True)
class Turns:
    """What a travel-time plug-in is given. All but `now_s` have an entry for each turn of the map."""

    now_s: float
    from_edge: tuple[str, ...]
    to_edge: tuple[str, ...]
    length_m: Floats
    map_s: Floats
    timings: Floats
    """How many there were. Old ones count for less."""
    timed_s: Floats
    """Their mean, or NaN."""
    estimate_s: Floats
    """What `live` would say."""


class Estimator:
    def __init__(self, atlas: Atlas, half_life_s: float, plugin: Plugin | None = None) -> None:
        self._atlas, self._road_map, self._plugin = atlas, atlas.router.road_map, plugin
        self._half_life_s = half_life_s
        self._map_s = atlas.expected_turn_s(0)
        self._count, self._sum_s = np.zeros((2, len(self._map_s)))
        self._aged_until_s = 0.0
        self._fresh: list[tuple[int, int]] = []
        self._heard_until_us: dict[str, int] = {}
        assert atlas.times
        self._issued_us, self._issued_ds = 0, np.array(atlas.times.turn_ds)

    def take(self, taxi: str, timings: Timings) -> None:
        """Keep a taxi's timings, unless they are a copy or were overtaken."""
        if timings.until_us > self._heard_until_us.get(taxi, -1):
            self._heard_until_us[taxi] = timings.until_us
            self._fresh += timings.turns

    def give_away_timings(self) -> tuple[tuple[int, int], ...]:
        """Take out the timings that are not yet in an estimate, for another agent to use."""
        fresh, self._fresh = self._fresh, []
        return tuple(fresh)

    def saved(self, until_us: int, issued_us: int) -> Edition:
        """The timings that are in its last estimates, for another agent to `load`."""
        tenths = np.rint(10 * self._count).astype(int)
        turns = np.sort((-tenths).argsort(kind="stable")[: min(np.count_nonzero(tenths), MOST_TURNS_SAVED)])
        means_ds = in_deciseconds(self._sum_s[turns] / self._count[turns])
        steps = tuple(np.diff(turns, prepend=0).tolist())
        return Edition(until_us, issued_us, steps, tuple(tenths[turns].tolist()), tuple(means_ds))

    def load(self, edition: Edition) -> None:
        turns, self._aged_until_s = np.cumsum(edition.steps, dtype=int), edition.until_us / US_PER_S
        self._count[turns] = np.divide(edition.tenths, 10)
        self._sum_s[turns] = self._count[turns] * np.divide(edition.means_ds, DS_PER_S)

    def estimates(self, now_us: int) -> Estimates:
        """Each turn's timings, drawn toward the map's time as scaled by how the whole city is doing."""
        self._map_s = self._atlas.expected_turn_s(now_us)
        now_s, count, sum_s, map_s = now_us / US_PER_S, self._count, self._sum_s, self._map_s
        kept = 0.5 ** ((now_s - self._aged_until_s) / self._half_life_s)
        turns, times_ds = np.array(self._fresh, np.int64).reshape(-1, 2).T
        self._aged_until_s, self._fresh = now_s, []
        count[:] = kept * count + np.bincount(turns, minlength=len(map_s))
        sum_s[:] = kept * sum_s + np.bincount(
            turns, np.minimum(times_ds, LONGEST_TURN_DS) / DS_PER_S, len(map_s)
        )
        slowness = (sum_s.sum() + MAP_WEIGHT_OVERALL_S) / ((count * map_s).sum() + MAP_WEIGHT_OVERALL_S)
        if self._atlas.usual:  # In the graph world, an edge takes as long whichever turn follows it.
            first = self._road_map.first_turn
            count, sum_s = (
                np.repeat(np.add.reduceat(each, first[:-1]), np.diff(first)) for each in (count, sum_s)
            )
        turn_s = (sum_s + MAP_WEIGHT * slowness * map_s) / (count + MAP_WEIGHT)
        if self._plugin:
            turn_s = self._ask(self._plugin, now_s, turn_s)
        return Estimates(now_us, tuple(in_deciseconds(turn_s)))

    def as_changes(self, estimates: Estimates, keeps_all: bool = False) -> tuple[Estimates, Estimates]:
        """The next edition whole, and as changes to the last. Small changes wait until they grow."""
        new_ds, turn_ds, base_us = np.array(estimates.turn_ds), self._issued_ds, self._issued_us
        least_ds = 1 if keeps_all else np.maximum(LEAST_CHANGE * turn_ds, LEAST_CHANGE_DS)
        turns = np.flatnonzero(abs(new_ds - turn_ds) >= least_ds)
        turn_ds[turns], self._issued_us = new_ds[turns], estimates.issued_us
        changes = Estimates(
            estimates.issued_us, tuple(turn_ds[turns].tolist()), base_us, tuple(turns.tolist())
        )
        return Estimates(estimates.issued_us, tuple(turn_ds.tolist())), changes

    def _ask(self, plugin: Plugin, now_s: float, estimate_s: Floats) -> Floats:
        road_map, count = self._road_map, self._count
        names = np.array(road_map.edge_ids[: road_map.usable_edges], object)
        answer = plugin(
            Turns(
                now_s,
                from_edge=tuple(np.repeat(names, np.diff(road_map.first_turn))),
                to_edge=tuple(names[road_map.turn_target]),
                length_m=road_map.turn_cm / CM_PER_M,
                map_s=self._map_s.copy(),
                timings=count.copy(),
                timed_s=np.divide(self._sum_s, count, out=np.full_like(count, np.nan), where=count > 0),
                estimate_s=estimate_s,
            )
        )
        try:
            turn_s = np.array(answer, np.float64)
        except (TypeError, ValueError):
            turn_s = np.empty(0)
        if turn_s.shape != count.shape or not (np.isfinite(turn_s) & (turn_s >= 0)).all():
            raise plugin.fault(f"should return {len(count)} times in seconds, none negative, infinite or NaN")
        return turn_s
