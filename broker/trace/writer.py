"""Writes the trace as a run goes. Writing is on the hot path, so all sorting waits for the block's end."""

import zlib
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from broker.trace.layout import (
    CODEC,
    COLUMNS,
    NOTHING,
    PAGE_BODIES,
    POSITION_KINDS,
    RECORD,
    SIGNATURE,
    TRACE_VERSION,
    BlockIndex,
    Frame,
    Head,
    PartIndex,
    prefixed,
)
from broker.trace.names import Names

BLOCK_WRITES = 40_000
BLOCK_US = 300_000_000
"""A block ends at either limit, so that a crash costs a quiet run little too."""
_KEEPS = ("all", "rides", "records", "none")


class Writes(NamedTuple):
    """The arguments of many calls of `write`, as columns. `NOTHING` stands for no delivery time."""

    sent_us: list[int]
    delivered_us: list[int]
    senders: list[str]
    receivers: list[tuple[str | None, ...]]
    kinds: list[str]
    requests: list[str | None]
    fates: list[str]
    bodies: list[bytes]


class TraceWriter:
    def __init__(self, path: Path, keep: str = "all") -> None:
        if keep not in _KEEPS:
            raise ValueError(f"keep must be one of {', '.join(_KEEPS)}, not {keep!r}")
        self._keep = keep
        self._keeps_all = keep == "all"
        self._file = path.open("wb")
        self._file.write(SIGNATURE + prefixed(Head(TRACE_VERSION, keep)))
        self._file.flush()
        self._block: list[list[Any]] = [[] for _ in Writes._fields]
        self._block_ends_us = BLOCK_US
        self._addresses, self._requests, self._fates = Names(), Names(), Names()
        self._frames = bytearray()

    def write(
        self,
        sent_us: int,
        delivered_us: int | None,
        sender: str,
        receivers: tuple[str | None, ...],
        kind: str,
        request: str | None,
        fate: str,
        body: bytes,
    ) -> None:
        """One row for each receiver."""
        if sent_us >= self._block_ends_us or len(self._block[0]) >= BLOCK_WRITES:
            self._flush()
            self._block_ends_us = sent_us + BLOCK_US
        if receivers and (self._keeps_all or self._keeps(kind, fate)):
            at_us = NOTHING if delivered_us is None else delivered_us
            cells = sent_us, at_us, sender, receivers, kind, request, fate, body
            for column, cell in zip(self._block, cells, strict=True):
                column.append(cell)

    def write_all(self, writes: Writes) -> None:
        """The file is the same however the writes are grouped."""
        if self._keep == "none":
            return
        room = BLOCK_WRITES - len(self._block[0])
        fits = len(writes.sent_us) <= room and max(writes.sent_us) < self._block_ends_us
        if fits and self._keeps_all and all(writes.receivers):
            for number, column in enumerate(self._block):
                column += writes[number]
        elif self._keeps_all and (half := len(writes.sent_us) // 2):
            # Halving finds the block's end without going through the writes one by one.
            self.write_all(Writes._make(column[:half] for column in writes))
            self.write_all(Writes._make(column[half:] for column in writes))
        else:
            for write in zip(*writes, strict=True):
                self.write(*write)

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self._flush()
                self._file.write(prefixed(BlockIndex(0, [], [], [], [])))

    def _keeps(self, kind: str, fate: str) -> bool:
        if self._keep == "none" or kind in POSITION_KINDS:
            return False
        return self._keep == "rides" or fate == RECORD

    def _flush(self) -> None:
        sent, delivered, senders, receivers, kinds, requests, fates, bodies = self._block
        if not sent:
            return
        self._block = [[] for _ in Writes._fields]
        writes: dict[str, NDArray[Any]] = {
            "sent_us": np.array(sent, np.int64),
            "delivered_us": np.array(delivered, np.int64),
            "sender": self._addresses.numbers(senders),
            "request": self._requests.numbers(requests),
            "fate": self._fates.numbers(fates),
            "bytes": np.fromiter(map(len, bodies), np.int32),
        }
        is_record = writes["fate"] == self._fates.get(RECORD, NOTHING)
        writes["bytes"][is_record] = 0
        write_of_row = np.repeat(np.arange(len(sent)), np.fromiter(map(len, receivers), np.int32))
        receiver_of_row = self._addresses.numbers(chain.from_iterable(receivers))
        kind_names = Names()
        groups = kind_names.numbers(kinds) * 2 + is_record
        names, group_of_row = kind_names.take_fresh(), groups[write_of_row]
        body_of_write = np.empty(len(sent), np.int32)
        self._frames = bytearray()
        parts = []
        for group in np.flatnonzero(np.bincount(groups)).tolist():
            # By sender, one taxi's bodies share a page, and its reports, being alike, pack well.
            members = np.flatnonzero(groups == group)
            members = members[np.argsort(writes["sender"][members], kind="stable")]
            body_of_write[members] = np.arange(len(members))
            rows = np.flatnonzero(group_of_row == group)
            sources = write_of_row[rows]
            columns = {name: values[sources] for name, values in writes.items()}
            columns |= {"position": rows, "receiver": receiver_of_row[rows], "body": body_of_write[sources]}
            sorted_bodies = [*map(bodies.__getitem__, members.tolist())]
            parts.append(self._pack_part(names[group // 2], bool(group % 2), columns, sorted_bodies))
        fresh = self._addresses.take_fresh(), self._requests.take_fresh(), self._fates.take_fresh()
        self._file.write(prefixed(BlockIndex(len(self._frames), *fresh, parts)) + self._frames)
        self._file.flush()

    def _pack_part(
        self, kind: str, is_record: bool, columns: dict[str, NDArray[Any]], bodies: list[bytes]
    ) -> PartIndex:
        sent_us = columns["sent_us"]
        requests, request_rows = np.unique(columns["request"], return_counts=True)
        return PartIndex(
            kind,
            is_record,
            len(sent_us),
            int(sent_us.min()),
            int(sent_us.max()),
            requests.tolist(),
            request_rows.tolist(),
            {name: self._pack(columns[name].astype(dtype).tobytes()) for name, dtype in COLUMNS.items()},
            [
                self._pack(msgspec.msgpack.encode(bodies[first : first + PAGE_BODIES]))
                for first in range(0, len(bodies), PAGE_BODIES)
            ],
        )

    def _pack(self, data: bytes) -> Frame:
        packed = CODEC.compress(data, asbytes=True)
        frame = Frame(len(self._frames), len(packed), len(data), zlib.crc32(packed))
        self._frames += packed
        return frame
