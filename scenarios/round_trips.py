"""Read a table of measured round trips, for `link.profile`."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.files.names import plain_name
from scenarios.files.numbers import NumberStyle
from scenarios.files.table import Table, is_blank
from scenarios.files.tables import open_table
from scenarios.files.unused import listed

FEWEST_TRIPS = 100
LONGEST_TRIP_MS = 3_600_000
NAMES = {
    "sent": {"sentms": 1, "timems": 1, "sents": 1000, "times": 1000},
    "rtt": {"rttms": 1, "rtts": 1000},
    "run": {"run": 1, "device": 1},
}
"""For each role, its plain column names, and the milliseconds in their unit."""


@dataclass(frozen=True)
class RoundTrips:
    drives: list[tuple[NDArray[np.float64], NDArray[np.float64]]]
    """For each run in the file, when each probe was sent and its round trip, in milliseconds and in order."""
    answered_share: float
    warnings: list[str]


def read_round_trips(path: Path, encoding: str | None = None, decimal: str | None = None) -> RoundTrips:
    known = {name for names in NAMES.values() for name in names}
    table = open_table(path, lambda row: len(known & set(map(plain_name, row))), encoding)
    columns = _layout(table)
    rows: list[tuple[int, dict[str, str]]] = []
    for batch in table.batches(columns, optional=("rtt",)):
        for line, fault in batch.broken:
            raise InputError(f"link.profile: {path}, {table.row_word} {line}: {fault}; mend or remove it")
        rows += batch.rows()
    numbers = {role: [texts[role] for _, texts in rows] for role in ("sent", "rtt")}
    style = NumberStyle.of_table(table, columns, numbers, decimal)
    unit_ms = {role: NAMES[role][plain_name(table.header[columns[role]])] for role in numbers}
    runs: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    answered = [(line, texts) for line, texts in rows if not is_blank(texts["rtt"])]
    for line, texts in answered:
        sent_ms, rtt_ms = (style.read(texts[role], role) * unit_ms[role] for role in numbers)
        if math.isnan(sent_ms) or not 0 < rtt_ms <= LONGEST_TRIP_MS:
            role, wanted = (
                ("sent", "a number") if math.isnan(sent_ms) else ("rtt", "above 0 and at most an hour")
            )
            raise InputError(
                f"link.profile: {path}, {table.row_word} {line}: {table.header[columns[role]]} is "
                f"{texts[role]!r:.40}; it should be {wanted}"
            )
        runs[texts.get("run", "")].append((sent_ms, rtt_ms))
    if len(answered) < FEWEST_TRIPS:
        raise InputError(
            f"link.profile: {path} has {len(answered)} round trips; measure at least {FEWEST_TRIPS}"
        )
    warnings = [*table.warnings, *style.warnings.values()]
    if lost := len(rows) - len(answered):
        warnings.append(
            f"{path.name}: {lost} of {len(rows)} probes have no round trip, so the mobile network "
            "loses as many round trips, at random"
        )
    if (
        unused := [name for at, name in enumerate(table.header) if name and at not in columns.values()]
        + table.unused
    ):
        warnings.append(f"not used in {path.name}: {listed(unused)}")
    in_order = (np.array(sorted(probes)) for probes in runs.values())
    return RoundTrips(
        [(probes[:, 0], probes[:, 1]) for probes in in_order], len(answered) / len(rows), warnings
    )


def _layout(table: Table) -> dict[str, int]:
    plain = [plain_name(name) for name in table.header]
    found = {role: [at for at, name in enumerate(plain) if name in names] for role, names in NAMES.items()}
    if not (found["sent"] and found["rtt"]):
        has = f"its columns are: {listed(table.header)}" if table.has_header else "it has no header"
        raise InputError(
            f"link.profile: {table.path} needs the columns sent_ms and rtt_ms, or sent_s and rtt_s; {has}"
        )
    for places in found.values():
        if len(places) > 1:
            twins = " and ".join(table.header[at] for at in places)
            raise InputError(f"link.profile: {table.path} has {twins}, which mean the same; keep only one")
    return {role: places[0] for role, places in found.items() if places}
