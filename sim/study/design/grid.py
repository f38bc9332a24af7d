"""The points of a study's grid."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from scenarios.errors import InputError
from scenarios.settings.keys import flatten

MOST_POINTS = 10_000


def grid_points(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the axes. An axis named "a, b" moves both settings together."""
    axes = [_axis(names, values) for names, values in _dotted(grid)]
    keys = [key for axis in axes for key in axis[0]]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"the grid has {key} twice; remove one")
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, over the limit of {MOST_POINTS:,}; remove values")
    return [{k: v for step in steps for k, v in step.items()} for steps in itertools.product(*axes)]


def leading_keys(grid: Mapping[str, Any]) -> list[str]:
    """The settings that label a point: as many of each axis as tell its points apart."""
    leading = []
    for names, values in _dotted(grid):
        steps, keys = _axis(names, values), []
        for key in steps[0]:
            keys.append(key)
            if len({tuple(spelt(step[each]) for each in keys) for step in steps}) == len(steps):
                break
        leading += keys
    return leading


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def spelt(value: object) -> str:
    """A setting's value as it stands in labels and tables."""
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _axis(names: str, values: object) -> list[dict[str, Any]]:
    keys = [name.strip() for name in names.split(",")]
    if not isinstance(values, list) or not values:
        raise InputError(f"the grid's {names} should be a list of values; one value goes under [settings]")
    if len(values) > MOST_POINTS:
        raise InputError(
            f"the grid has {len(values):,} points, over the limit of {MOST_POINTS:,}; remove values"
        )
    rows = values if len(keys) > 1 else [[value] for value in values]
    for row in rows:
        if not isinstance(row, list) or len(row) != len(keys):
            raise InputError(f"the grid's {names!r} needs lists of {len(keys)} values, and has {row!r}")
        if rows.count(row) > 1:
            raise InputError(f"the grid's {names} has {', '.join(map(repr, row))} twice; remove one")
    steps = [flatten(dict(zip(keys, row, strict=True))) for row in rows]
    if not steps[0] or any(step.keys() != steps[0].keys() for step in steps):
        raise InputError(f"the grid's {names} sets different keys at different values; make them variants")
    return steps
