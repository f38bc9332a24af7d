"""The one catalogue of figures: those of the core, and those that features add."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from broker.protocol.messages import MESSAGE_KINDS, kind_of
from scenarios.settings.run import Settings
from sim.architectures.base import Architecture
from sim.features.catalogue import FEATURE_TYPES
from sim.metrics.derived import DERIVED
from sim.metrics.fleet import FLEET
from sim.metrics.network import NETWORK, SHARED
from sim.metrics.riders import RIDERS
from sim.results.metric import COUNT, SECONDS, Groups, Metric, given

OF_THE_RUN: Groups[Mapping[str, Any]] = {
    "Requests": [
        given("rows_skipped", "rows skipped in the file", COUNT, "`taxibid check` says why.", "unless_0")
    ],
    "Computing": [
        given("wall_s", "wall time", SECONDS, "From loading the map to the last file written.", "always"),
        given("world_s", "of which in the world's step", SECONDS, shown="always"),
    ],
}
MEASURED = ("wall_s", "world_s", "cloud_cpu_s", "taxi_cpu_s")
"""The only figures that depend on the machine."""
OF_PERIODS = ("requests", "kept_rate", "mean_wait_all_s")
OF_REGIONS = ("cloud_work_in_", "trips_seen_in_")


def _by_heading(*parts: Groups[Any]) -> dict[str, list[Metric[Any]]]:
    groups: dict[str, list[Metric[Any]]] = {}
    for part in parts:
        for heading, metrics in part.items():
            groups.setdefault(heading, []).extend(metrics)
    return groups


_OF_FEATURES = [{feature.heading: feature.metrics} for feature in FEATURE_TYPES]
GROUPS = _by_heading(RIDERS, FLEET, *_OF_FEATURES, NETWORK, SHARED, OF_THE_RUN)
"""All that a summary holds, in the order in which it is shown."""
METRICS = {metric.key: metric for metrics in (*GROUPS.values(), *DERIVED.values()) for metric in metrics}


@cache
def metric_named(key: str) -> Metric[Any]:
    """The entry for any key of a summary. That of one period or operator bears its name."""
    if key in METRICS:
        return METRICS[key]
    for part in re.finditer("_in_|_of_", key):
        if whole := METRICS.get(key[: part.start()]):
            count = whole.leaves_out + key[part.start() :] if whole.leaves_out and part[0] == "_of_" else ""
            return replace(whole, key=key, label=f"{whole.label} ({key[part.end() :]})", leaves_out=count)
    return given(key, key, COUNT)


def keys_with(settings: Settings, architectures: Sequence[Architecture]) -> set[str]:
    """The figures that a run of these settings and architectures has, but for those of regions."""
    kinds = [*MESSAGE_KINDS, *(kind_of(kind) for each in architectures for kind in each.kinds)]
    keys = {*METRICS, *(tally for each in architectures for tally in each.tallies)}
    keys |= {f"{unit}_{kind}" for unit in ("messages", "bytes") for kind in kinds}
    keys |= {f"{key}_in_{period.name}" for key in OF_PERIODS for period in settings.periods}
    keys |= {key.replace("GROUP", group) for key in METRICS for group in settings.fleet.groups}
    return keys | {f"{key}_of_{operator}" for key in keys for operator in settings.operators}
