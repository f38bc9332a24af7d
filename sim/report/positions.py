"""Where each taxi was, from the states that it sent. One that the link lost is in the trace all the same."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from broker.protocol.values import Place
from broker.trace import POSITION_KINDS, Selection, Trace
from sim.report.extract import Arrays

MOST_POSITIONS = 300_000
_AT_STOPS = {"pickup", "dropoff"}
"""A taxi that reports on change sends nothing else when it arrives."""


class _Reading(msgspec.Struct, gc=False):
    sensed_us: int
    at: Place


class _Sighted(msgspec.Struct, gc=False):
    reading: _Reading


class _Status(msgspec.Struct, gc=False):
    state: _Sighted


_decode_sighted = msgspec.msgpack.Decoder(_Sighted).decode
_decode_status = msgspec.msgpack.Decoder(_Status).decode


class Positions(NamedTuple):
    """Sightings, sorted by taxi and time."""

    arrays: Arrays
    every_us: int | None
    """How far apart they are, if there were too many to keep all."""


def positions(trace: Trace, edge_ids: list[str], report_interval_us: int) -> Positions:
    """The taxis' sightings: all of them, or those of every few report intervals if there are too many."""
    stride = math.ceil(sum(i.rows for i in trace.indexes if i.kind in POSITION_KINDS) / MOST_POSITIONS)
    senders = [np.empty(0, np.int32)]
    readings: list[_Reading] = []
    for part in trace.parts(Selection(kinds=POSITION_KINDS | _AT_STOPS)):
        if stride > 1 and part.kind in POSITION_KINDS:
            part.narrow(part["sent_us"] // report_interval_us % stride == 0)
        bodies, body_of_row = part.distinct_bodies()
        senders.append(np.empty(len(bodies), np.int32))
        senders[-1][body_of_row] = part["sender"]
        if part.kind != "sighted":
            readings += [status.state.reading for status in map(_decode_status, bodies)]
        else:
            readings += [sighted.reading for sighted in map(_decode_sighted, bodies)]
    edges = {edge: number for number, edge in enumerate(edge_ids)}
    arrays: Arrays = {
        "seenTaxi": np.concatenate(senders).astype("<i4"),
        "seenUs": np.array([reading.sensed_us for reading in readings], "<f8"),
        "seenEdge": np.array([edges[reading.at.edge] for reading in readings], "<i4"),
        "seenCm": np.array([reading.at.pos_cm for reading in readings], "<i4"),
    }
    order = np.lexsort((arrays["seenUs"], arrays["seenTaxi"]))
    every_us = stride * report_interval_us if stride > 1 else None
    return Positions({name: values[order] for name, values in arrays.items()}, every_us)
