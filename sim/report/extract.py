"""The part of a trace that goes into the page, as arrays. The page decodes a body only when it is shown."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from broker.trace import POSITION_KINDS, Part, Row, Selection, Trace
from broker.trace.layout import NOTHING
from scenarios.units import US_PER_S

Arrays = dict[str, NDArray[Any]]

REPLAY_KINDS = frozenset(
    {
        "asked",
        "dispatch",
        "booked",
        "released",
        "boarded",
        "alighted",
        "left",
        "routed",
        "incident",
        "finished",
    }
)
"""Always in the page: the replay, and each taxi's plan, are made from them."""
REPORT_KINDS = frozenset({"status", "timings"})
"""What taxis send all the time, whatever happens."""
MOST_AUCTION_ROWS = 900_000
MOST_AUCTION_BYTES = 90_000_000
SAMPLE_SHARE = 0.3
"""A run beyond those limits gets this share of them, since its replay is large as well."""
MOST_REPORT_ROWS = 400_000

_OF_A_ROW = ("sentUs", "deliveredUs", "sender", "receiver", "kind", "request", "bytes", "fate", "body")
_ROW_TYPES = {
    "sentUs": "<f8",
    "delayMs": "<f4",
    "sender": "<i4",
    "receiver": "<i4",
    "request": "<i4",
    "kind": "<u2",
    "fate": "<u2",
    "bytes": "<i4",
    "body": "<i4",
}


class TraceExtract(NamedTuple):
    """The rows that the page holds, and what it leaves out."""

    arrays: Arrays
    auctions: list[str] | None
    """The requests whose every row is there. None for all."""
    has_reports: bool
    """Whether the periodic reports are among the rows."""
    by_request: Iterator[list[Row]]
    """The rows of each of those requests, in the page's order."""


def fits_whole(trace: Trace) -> bool:
    """Whether the page has room for every auction."""
    return _fullness(trace) <= 1


def extract(trace: Trace, requests_by_interest: Iterable[str]) -> TraceExtract:
    """The replay's rows, and the auctions of as many requests as fit, taken in this order."""
    rest = {*trace.kinds} - REPLAY_KINDS - POSITION_KINDS - REPORT_KINDS
    auctions = None if fits_whole(trace) else _as_many_as_fit(trace, rest, requests_by_interest)
    has_reports = sum(index.rows for index in trace.indexes if index.kind in REPORT_KINDS) <= MOST_REPORT_ROWS
    about_requests = {index.kind for index in trace.indexes if index.requests != [NOTHING]}
    parts = chain(
        trace.parts(Selection(kinds=REPLAY_KINDS)),
        trace.parts(Selection(kinds=rest - about_requests)),
        trace.parts(Selection(kinds=rest & about_requests, requests=auctions)),
        trace.parts(Selection(kinds=REPORT_KINDS if has_reports else [])),
    )
    columns, bodies, replay_bodies = _columns(parts, trace.kinds)
    sent_us, delivered_us = columns["sentUs"], columns["deliveredUs"]
    delay_ms = np.where(delivered_us == NOTHING, NOTHING, (delivered_us - sent_us) / (US_PER_S / 1000))
    named = columns | {"delayMs": delay_ms}
    arrays = {name: named[name].astype(dtype) for name, dtype in _ROW_TYPES.items()} | {
        "bodySizes": np.fromiter(map(len, bodies), "<u4"),
        "replayBodies": np.frombuffer(b"".join(bodies[:replay_bodies]), np.uint8),
        "otherBodies": np.frombuffer(b"".join(bodies[replay_bodies:]), np.uint8),
    }
    return TraceExtract(arrays, auctions, has_reports, _by_request(trace, columns, bodies, auctions))


def _fullness(trace: Trace) -> float:
    apart = REPLAY_KINDS | POSITION_KINDS | REPORT_KINDS
    indexes = [index for index in trace.indexes if index.kind not in apart]
    size = sum(page.unpacked_size for index in indexes for page in index.pages)
    return max(sum(index.rows for index in indexes) / MOST_AUCTION_ROWS, size / MOST_AUCTION_BYTES)


def _as_many_as_fit(trace: Trace, kinds: Collection[str], requests: Iterable[str]) -> list[str]:
    """The requests whose auctions fit. The first always does, as it may have been asked for by name."""
    weights: Counter[str] = Counter()
    for index in trace.indexes:
        if index.kind in kinds:
            for number, rows in zip(index.requests, index.request_rows, strict=True):
                weights[trace.requests[number] if number != NOTHING else ""] += rows
    room = weights.total() / _fullness(trace) * SAMPLE_SHARE
    chosen: list[str] = []
    for request in dict.fromkeys(requests):
        if chosen and weights[request] > room:
            break
        chosen.append(request)
        room -= weights[request]
    return chosen


def _columns(parts: Iterator[Part], kinds: Sequence[str]) -> tuple[Arrays, list[bytes], int]:
    """The rows in the order of sending, their bodies, and how many of those are the replay's.

    The replay's come first, so the page shows before it unpacks the others.
    """
    pieces: dict[str, list[NDArray[Any]]] = {name: [np.empty(0, "i1")] for name in (*_OF_A_ROW, "written")}
    bodies: list[bytes] = []
    replay_bodies = 0
    for part in parts:
        if part.kind in POSITION_KINDS:
            body = np.full(part.rows, NOTHING)
        else:
            distinct, body = part.distinct_bodies()
            body += len(bodies)
            bodies += distinct
            if part.kind in REPLAY_KINDS:
                replay_bodies = len(bodies)
        columns = {name: part[name] for name in ("sender", "receiver", "request", "fate", "bytes")} | {
            "sentUs": part["sent_us"],
            "deliveredUs": part["delivered_us"],
            "kind": np.full(part.rows, kinds.index(part.kind), np.uint16),
            "body": body,
            "written": part.places_in_trace(),
        }
        for name, values in columns.items():
            pieces[name].append(values)
    joined = {name: np.concatenate(values) for name, values in pieces.items()}
    order = np.lexsort((joined["written"], joined["sentUs"]))
    return {name: joined[name][order] for name in _OF_A_ROW}, bodies, replay_bodies


def _by_request(
    trace: Trace, columns: Arrays, bodies: list[bytes], requests: Collection[str] | None
) -> Iterator[list[Row]]:
    names: dict[str, Sequence[object]] = {"kind": trace.kinds, "fate": trace.fates, "request": trace.requests}
    names |= {"sender": trace.addresses, "receiver": trace.addresses, "body": bodies}
    values = {name: np.array([*each, None], np.object_) for name, each in names.items()}  # For NOTHING.
    order = np.argsort(columns["request"], kind="stable")
    starts = np.searchsorted(columns["request"][order], np.arange(len(trace.requests) + 1))
    wanted = {*(trace.requests if requests is None else requests)}
    for number in (number for number, request in enumerate(trace.requests) if request in wanted):
        own = {name: column[order[starts[number] : starts[number + 1]]] for name, column in columns.items()}
        own["deliveredUs"] = np.where(own["deliveredUs"] == NOTHING, np.array(None), own["deliveredUs"])
        lists = ((values[name][own[name]] if name in values else own[name]).tolist() for name in _OF_A_ROW)
        yield [*map(Row._make, zip(*lists, strict=True))]
