"""Cuts a failing mix down until nothing more can go."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from sim.fault_check.mixes import Mix

FIXED = (
    *("map", "seed", "duration_s", "drain"),
    *("fleet.size", "fleet.planning_speed_kmh", "passengers.wait_limit_s", "faults.repair_s"),
)
"""Without these, a mix would be a run of another size, or its taxis would seldom work."""

Item = TypeVar("Item")


def shortest(mix: Mix, fails: Callable[[Mix], bool], given: Collection[str]) -> Mix:
    """A failing mix from which no rider, fault, setting or last taxi can be taken. `given` ones stay."""
    while True:
        before = mix
        if "world" not in given and fails(on_graph := _with(mix, "world", "graph")):
            mix = on_graph
        mix = _fewest(mix.trips, partial(_with_trips, mix), fails)
        stay = {*FIXED, *given, "world"}
        mix = _fewest([key for key in mix.settings if key not in stay], partial(_only, mix, stay), fails)
        for key in [key for key in mix.settings if key not in given]:
            if isinstance(value := mix.settings[key], list):
                mix = _fewest(value, partial(_with, mix, key), fails)
            mix = next(filter(fails, _simpler(mix, key)), mix)
        if mix == before:
            return mix


def _fewest(items: Sequence[Item], mix_of: Callable[[list[Item]], Mix], fails: Callable[[Mix], bool]) -> Mix:
    """Leave out all the items, then each half, each quarter and so on, wherever the failure stays."""
    kept, size = list(items), len(items)
    while size:
        start = 0
        while start < len(kept):
            if fails(mix_of(fewer := kept[:start] + kept[start + size :])):
                kept = fewer
            else:
                start += size
        size = min(size // 2, len(kept))
    return mix_of(kept)


def _simpler(mix: Mix, key: str) -> Iterator[Mix]:
    value = mix.settings[key]
    if key == "fleet.size":
        yield from (_with(mix, key, size) for size in range(1, value))
    elif (rounded := _rounded(value)) != value:
        yield _with(mix, key, rounded)


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [{name: _rounded(item) for name, item in entry.items()} for entry in value]
    return round(value, 2 if value < 1 else None) if isinstance(value, float) else value


def _with(mix: Mix, key: str, value: object) -> Mix:
    return replace(mix, settings=mix.settings | {key: value})


def _with_trips(mix: Mix, trips: Sequence[Any]) -> Mix:
    return replace(mix, trips=tuple(trips))


def _only(mix: Mix, stay: Collection[str], keys: Collection[str]) -> Mix:
    return replace(mix, settings={key: value for key, value in mix.settings.items() if key in (*stay, *keys)})
