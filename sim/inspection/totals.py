"""Traffic added up by kind or by sender. As in the summary, a message counts once for each recipient."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from broker.network.link import DELIVERED, DUPLICATE, IN_FLIGHT
from broker.trace import Row, Selection, Trace
from scenarios.errors import InputError
from sim.inspection.filters import NOT_LOST


class Total(NamedTuple):
    name: str
    messages: int
    """Those sent: delivered, lost or in flight. The link's second copies are not among them."""
    bytes: int
    delivered: int
    lost: int
    in_flight: int
    duplicates: int


def totals(trace: Trace, selection: Selection, by: str) -> list[Total]:
    """The traffic of each kind or sender, the busiest first."""
    if by not in ("kind", "sender"):
        raise InputError(f"totals are by kind or by sender, not by {by!r}")
    selection = replace(selection, records=False)
    names = trace.kinds if by == "kind" else trace.addresses
    fates = list(dict.fromkeys([*trace.fates, *NOT_LOST]))
    rows, sizes = np.zeros((2, len(names) * len(fates)), np.int64)
    for part in trace.parts(selection):
        cells = (names.index(part.kind) if by == "kind" else part["sender"]) * len(fates) + part["fate"]
        counts = np.bincount(cells)
        rows[: len(counts)] += counts
        sizes[: len(counts)] += np.bincount(cells, part["bytes"]).astype(np.int64)
    rows, sizes = rows.reshape(-1, len(fates)), sizes.reshape(-1, len(fates))
    delivered, in_flight, duplicate = map(fates.index, (DELIVERED, IN_FLIGHT, DUPLICATE))
    for row in _copies_in_flight(trace, selection):
        number = names.index(row.kind if by == "kind" else row.sender)
        rows[number, [in_flight, duplicate]] += -1, 1
        sizes[number, [in_flight, duplicate]] += -row.size, row.size
    sent, sent_bytes = rows.sum(axis=1) - rows[:, duplicate], sizes.sum(axis=1) - sizes[:, duplicate]
    lost = sent - rows[:, delivered] - rows[:, in_flight]
    table = np.column_stack((sent, sent_bytes, rows[:, delivered], lost, rows[:, [in_flight, duplicate]]))
    found = [
        Total(name, *figures) for name, figures in zip(names, table.tolist(), strict=True) if any(figures)
    ]
    return sorted(found, key=lambda total: (-total.messages, total.name))


def _copies_in_flight(trace: Trace, selection: Selection) -> list[Row]:
    """The second copies that the end overtook. They are `in_flight` like first ones, but have a twin."""
    if DUPLICATE not in trace.fates or IN_FLIGHT not in trace.fates or selection.fates is not None:
        return []
    flying = list(trace.rows(replace(selection, fates=[IN_FLIGHT])))
    since_us = min((row.sent_us for row in flying), default=trace.last_us)
    without_twin: Counter[tuple[object, ...]] = Counter()
    copies = []
    for row in trace.rows(replace(selection, since_us=since_us, fates=[DELIVERED, DUPLICATE, IN_FLIGHT])):
        message = row.sent_us, row.sender, row.receiver, row.body
        is_copy = row.fate == DUPLICATE or (row.fate == IN_FLIGHT and without_twin[message] > 0)
        without_twin[message] += -1 if is_copy else 1
        if is_copy and row.fate == IN_FLIGHT:
            copies.append(row)
    return copies
