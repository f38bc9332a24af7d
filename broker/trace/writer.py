"""Writes the trace as a run goes. Writing is on the hot path, so all sorting waits for the block's end."""

import zlib
from pathlib import Path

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
from broker.trace.writes import Numbering, Numbers, Writes

BLOCK_WRITES = 40_000
BLOCK_US = 300_000_000
"""A block ends at either limit, so that a crash costs a quiet run little too."""
_KEEPS = ("all", "rides", "records", "none")
_OF_WRITES = ("sent_us", "delivered_us", "fate", "sender", "kind", "request", "size", "copies")


class TraceWriter:
    def __init__(self, path: Path, keep: str = "all") -> None:
        if keep not in _KEEPS:
            raise ValueError(f"keep must be one of {', '.join(_KEEPS)}, not {keep!r}")
        self.names = Numbering()
        self._keep = keep
        self._file = path.open("wb")
        self._file.write(SIGNATURE + prefixed(Head(TRACE_VERSION, keep)))
        self._file.flush()
        self._block: list[Writes] = []
        self._block_writes, self._block_ends_us = 0, BLOCK_US
        self._names_listed = 0, 0, 0
        self._frames = bytearray()

    def write(self, writes: Writes) -> None:
        """Add these writes, which are numbered by `names`, to the present block."""
        if self._keep == "none":
            return
        if (latest_us := int(writes.sent_us.max())) >= self._block_ends_us:
            self._flush()
            self._block_ends_us = latest_us + BLOCK_US
        self._block.append(writes)
        self._block_writes += len(writes.sent_us)
        if self._block_writes >= BLOCK_WRITES:
            self._flush()
            self._block_ends_us = latest_us + BLOCK_US

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self._flush()
                self._file.write(prefixed(BlockIndex(0, [], [], [], [])))

    def _flush(self) -> None:
        block, self._block, self._block_writes = self._block, [], 0
        if not block:
            return
        writes = {name: np.concatenate([getattr(each, name) for each in block]) for name in _OF_WRITES}
        is_record = writes["fate"] == self.names.fates.get(RECORD, NOTHING)
        writes["bytes"] = np.where(is_record, 0, writes["size"])
        copies = writes["copies"] * self._is_kept(writes["kind"], is_record)
        receivers = np.concatenate([each.receivers for each in block])[
            np.repeat(copies > 0, writes["copies"])
        ]
        write_of_row = np.repeat(np.arange(len(copies)), copies)
        groups = np.where(copies, writes["kind"] * 2 + is_record, NOTHING)
        group_of_row, body_of_write = groups[write_of_row], np.empty(len(copies), np.int64)
        bodies, self._frames, parts = _Bodies(block), bytearray(), []
        for group in np.flatnonzero(np.bincount(group_of_row)).tolist():
            # By sender, one taxi's bodies share a page, and its reports, being alike, pack well.
            members = np.flatnonzero(groups == group)
            members = members[np.argsort(writes["sender"][members], kind="stable")]
            body_of_write[members] = np.arange(len(members))
            rows = np.flatnonzero(group_of_row == group)
            sources = write_of_row[rows]
            columns = {name: writes[name][sources] for name in COLUMNS.keys() & writes.keys()}
            columns |= {"position": rows, "receiver": receivers[rows], "body": body_of_write[sources]}
            pages = [
                bodies.page(members[at : at + PAGE_BODIES]) for at in range(0, len(members), PAGE_BODIES)
            ]
            parts.append(
                self._pack_part(self.names.kinds.in_order[group // 2], bool(group % 2), columns, pages)
            )
        if parts:
            self._file.write(
                prefixed(BlockIndex(len(self._frames), *self._new_names(), parts)) + self._frames
            )
            self._file.flush()

    def _is_kept(self, kinds: Numbers, is_record: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if self._keep == "all":
            return np.ones_like(is_record)
        is_position = np.array([kind in POSITION_KINDS for kind in self.names.kinds.in_order])[kinds]
        return np.asarray(~is_position & (is_record | (self._keep == "rides")))

    def _new_names(self) -> tuple[list[str], list[str], list[str]]:
        names, (addresses, requests, fates) = self.names, self._names_listed
        self._names_listed = (
            len(names.addresses.in_order),
            len(names.requests.in_order),
            len(names.fates.in_order),
        )
        return (
            names.addresses.in_order[addresses:],
            names.requests.in_order[requests:],
            names.fates.in_order[fates:],
        )

    def _pack_part(
        self, kind: str, is_record: bool, columns: dict[str, Numbers], pages: list[bytes]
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
            [*map(self._pack, pages)],
        )

    def _pack(self, data: bytes) -> Frame:
        packed = CODEC.compress(data, asbytes=True)
        frame = Frame(len(self._frames), len(packed), len(data), zlib.crc32(packed))
        self._frames += packed
        return frame


class _Bodies:
    """A block's bodies, left where they lie until they are copied to their page."""

    def __init__(self, block: list[Writes]) -> None:
        self._lots = [each.bodies for each in block]
        self._lot = np.repeat(np.arange(len(block)), [len(each.size) for each in block])
        self._starts = np.concatenate([each.body_starts() for each in block])
        self._ends = self._starts + np.concatenate([each.size for each in block])

    def page(self, writes: Numbers) -> bytes:
        lots, places = self._lots, (each[writes].tolist() for each in (self._lot, self._starts, self._ends))
        return msgspec.msgpack.encode([lots[lot][start:end] for lot, start, end in zip(*places, strict=True)])
