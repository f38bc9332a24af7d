"""Where each taxi was, from the states that it sent. One that the link lost is in the trace all the same."""

import math
from collections import defaultdict
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from broker.protocol.values import Place, Reading
from broker.trace import POSITION_KINDS, Selection, Trace
from sim.report.extract import Arrays

MOST_POSITIONS = 300_000
_AT_STOPS = {"pickup", "dropoff"}
"""A taxi that reports on change sends nothing else when it arrives."""


class _Spot(msgspec.Struct, gc=False):
    """As much of a reading as the replay needs."""

    sensed_us: int
    at: Place


R = TypeVar("R", _Spot, Reading)


class _Sighted(msgspec.Struct, Generic[R], gc=False):
    reading: R


class _Status(msgspec.Struct, Generic[R], gc=False):
    state: _Sighted[R]


class Positions(NamedTuple):
    """Sightings, sorted by taxi and time."""

    arrays: Arrays
    every_us: int | None
    """How far apart they are, if there were too many to keep all."""


def positions(trace: Trace, edge_ids: list[str], report_interval_us: int) -> Positions:
    """The taxis' sightings: all of them, or those of every few report intervals if there are too many."""
    senders, spots = _sightings(trace, report_interval_us, _Spot)
    edges = {edge: number for number, edge in enumerate(edge_ids)}
    arrays: Arrays = {
        "seenTaxi": senders.astype("<i4"),
        "seenUs": np.array([spot.sensed_us for spot in spots], "<f8"),
        "seenEdge": np.array([edges[spot.at.edge] for spot in spots], "<i4"),
        "seenCm": np.array([spot.at.pos_cm for spot in spots], "<i4"),
    }
    order = np.lexsort((arrays["seenUs"], arrays["seenTaxi"]))
    every_us = stride * report_interval_us if (stride := _stride(trace)) > 1 else None
    return Positions({name: values[order] for name, values in arrays.items()}, every_us)


def readings(trace: Trace, report_interval_us: int) -> dict[str, list[Reading]]:
    """The same sightings as whole readings, by a taxi's address and in the order of time."""
    senders, whole = _sightings(trace, report_interval_us, Reading)
    by_taxi = defaultdict(list)
    for sender, reading in sorted(
        zip(senders.tolist(), whole, strict=True), key=lambda each: each[1].sensed_us
    ):
        by_taxi[trace.addresses[sender]].append(reading)
    return by_taxi


def _stride(trace: Trace) -> int:
    return math.ceil(sum(i.rows for i in trace.indexes if i.kind in POSITION_KINDS) / MOST_POSITIONS)


def _sightings(trace: Trace, report_interval_us: int, kind: type[R]) -> tuple[NDArray[np.int32], list[R]]:
    types: Any = _Sighted, _Status
    decode_sighted, decode_status = (msgspec.msgpack.Decoder(each[kind]).decode for each in types)
    stride, senders, found = _stride(trace), [np.empty(0, np.int32)], list[R]()
    for part in trace.parts(Selection(kinds=POSITION_KINDS | _AT_STOPS)):
        if stride > 1 and part.kind in POSITION_KINDS:
            part.narrow(part["sent_us"] // report_interval_us % stride == 0)
        bodies, body_of_row = part.distinct_bodies()
        senders.append(np.empty(len(bodies), np.int32))
        senders[-1][body_of_row] = part["sender"]
        if part.kind != "sighted":
            found += [status.state.reading for status in map(decode_status, bodies)]
        else:
            found += [sighted.reading for sighted in map(decode_sighted, bodies)]
    return np.concatenate(senders), found
