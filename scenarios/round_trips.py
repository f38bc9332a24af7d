"""Read a table of measured round trips, for `link.profile`."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.files.records import Column, RecordKind, Records
from scenarios.files.timestamps import Floats
from scenarios.files.unused import not_used
from scenarios.limits import MOST_MAP_CELLS

FEWEST_TRIPS = 100
MILLISECONDS = {"ms": 1, "s": 1000}
COLUMNS = {
    "sent": Column("", units=MILLISECONDS, vague="sent time", limits=(-math.inf, math.inf)),
    "rtt": Column("", units=MILLISECONDS, vague="rtt", limits=(0.001, 3_600_000)),
    "run": Column("run device"),
}
PROBES = RecordKind("link.profile", "round trips", MOST_MAP_CELLS, COLUMNS, optional=["rtt"])


@dataclass(frozen=True)
class RoundTrips:
    """The probes of a file that were answered."""

    drives: list[tuple[Floats, Floats]]
    """For each run in the file, when each probe was sent and its round trip, in milliseconds and in order."""
    answered_share: float
    warnings: list[str]


def read_round_trips(path: Path, encoding: str | None = None, decimal: str | None = None) -> RoundTrips:
    records = Records.of_table(path, PROBES, encoding, decimal)
    if not ("sent" in records and "rtt" in records):
        raise records.error(
            f"needs the columns sent_ms and rtt_ms, or sent_s and rtt_s; {records.its_columns}"
        )
    probes = len(records.lines)
    records.keep(np.flatnonzero(np.isfinite(records.numbers("rtt"))).tolist())
    runs = defaultdict(list)
    for run, *probe in zip(records.texts("run"), records.filled("sent"), records.numbers("rtt"), strict=True):
        runs[run].append(probe)
    if (answered := len(records.lines)) < FEWEST_TRIPS:
        raise records.error(f"has {answered} round trips; measure at least {FEWEST_TRIPS}")
    warnings = records.warnings
    if answered < probes:
        warnings.append(
            f"{path.name}: {probes - answered} of {probes} probes have no round trip, so the mobile network "
            "loses as many round trips, at random"
        )
    warnings += not_used(path, records.facts)
    in_order = (np.array(sorted(each)) for each in runs.values())
    return RoundTrips([(each[:, 0], each[:, 1]) for each in in_order], answered / probes, warnings)
