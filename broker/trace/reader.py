"""Reads a trace up to its last whole block, and only the frames that a question needs."""

import os
import weakref
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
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
    PREFIX,
    SIGNATURE,
    TRACE_VERSION,
    BlockIndex,
    Frame,
    Head,
    PartIndex,
    TraceError,
)

_decode_index = msgspec.msgpack.Decoder(BlockIndex).decode
_decode_page = msgspec.msgpack.Decoder(list[bytes]).decode


class Row(NamedTuple):
    """One message to one recipient, or one record."""

    sent_us: int
    delivered_us: int | None
    sender: str
    receiver: str | None
    kind: str
    request: str | None
    size: int
    fate: str
    body: bytes

    def fields(self) -> dict[str, Any]:
        """The body as plain values, which works for kinds that this version does not know."""
        fields: dict[str, Any] = msgspec.msgpack.decode(self.body)
        return fields


@dataclass(frozen=True)
class Selection:
    """A row must meet every condition that is not None. Times are of sending, both ends included."""

    requests: Collection[str] | None = None
    addresses: Collection[str] | None = None
    """As sender or as receiver."""
    kinds: Collection[str] | None = None
    fates: Collection[str] | None = None
    records: bool | None = None
    since_us: int | None = None
    until_us: int | None = None


EVERYTHING = Selection()


class Part:
    """Chosen rows of one kind in one block. Names are numbers into the trace's lists."""

    def __init__(self, trace: "Trace", block: int, start: int, index: PartIndex) -> None:
        self.kind, self.is_record, self.rows = index.kind, index.is_record, index.rows
        self._trace, self._block, self._start, self._index = trace, block, start, index
        self._chosen: NDArray[np.intp] | None = None
        self._columns: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            data = self._trace.unpack(self._start, self._index.columns[name])
            self._columns[name] = np.frombuffer(data, COLUMNS[name])
        return self._columns[name] if self._chosen is None else self._columns[name][self._chosen]

    def narrow(self, wanted: NDArray[np.bool_]) -> None:
        """Keep only these of the rows that are chosen so far."""
        self._chosen = np.flatnonzero(wanted) if self._chosen is None else self._chosen[wanted]
        self.rows = len(self._chosen)

    def places_in_trace(self) -> NDArray[np.int64]:
        """Numbers that sort rows of any blocks and kinds into the order of writing."""
        return self["position"].astype(np.int64) + (self._block << 32)

    def distinct_bodies(self) -> tuple[list[bytes], NDArray[np.intp]]:
        """The bodies, a broadcast's only once, and which of them each row has."""
        bodies: list[bytes] = []
        if self._chosen is None:
            for page in range(len(self._index.pages)):
                bodies += self._page(page)
            return bodies, self["body"].astype(np.intp)
        numbers, body_of_row = np.unique(self["body"], return_inverse=True)
        pages, places = np.divmod(numbers, PAGE_BODIES)
        for page in dict.fromkeys(pages.tolist()):
            bodies += _looked_up(self._page(page), places[pages == page])
        return bodies, body_of_row

    def _page(self, page: int) -> list[bytes]:
        return _decode_page(self._trace.unpack(self._start, self._index.pages[page]))


class Trace:
    """An open trace file. Opening reads only its indexes; rows are unpacked when asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.addresses: list[str] = []
        self.requests: list[str] = []
        self.fates: list[str] = []
        self.is_whole = False
        """False if the writer never closed it, or the file was cut short."""
        self._blocks: list[tuple[int, list[PartIndex]]] = []
        self._file = path.open("rb")
        weakref.finalize(self, self._file.close)
        self._size = os.fstat(self._file.fileno()).st_size
        self.keep = self._read_head().keep
        self._read_indexes()

    @cached_property
    def indexes(self) -> list[PartIndex]:
        """What each part holds, which is known without unpacking it."""
        return [index for _, indexes in self._blocks for index in indexes]

    @cached_property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(index.kind for index in self.indexes))

    @property
    def last_us(self) -> int:
        """When the latest row was sent, or 0."""
        return max((index.last_sent_us for index in self.indexes), default=0)

    def blocks(self, selection: Selection = EVERYTHING) -> Iterator[list[Part]]:
        """The parts of each block that has any chosen row."""
        requests = _numbers(self.requests, selection.requests)
        addresses = _numbers(self.addresses, selection.addresses)
        fates = _numbers(self.fates, selection.fates)
        since_us = selection.since_us or 0
        until_us = np.iinfo(np.int64).max if selection.until_us is None else selection.until_us
        for block, (start, indexes) in enumerate(self._blocks):
            parts = []
            for index in indexes:
                if (
                    (selection.kinds is not None and index.kind not in selection.kinds)
                    or selection.records not in (None, index.is_record)
                    or index.last_sent_us < since_us
                    or index.first_sent_us > until_us
                    or (requests is not None and requests.isdisjoint(index.requests))
                ):
                    continue
                part = Part(self, block, start, index)
                if requests is not None and not requests.issuperset(index.requests):
                    part.narrow(_among(part["request"], requests.intersection(index.requests)))
                if addresses is not None:
                    part.narrow(_among(part["sender"], addresses) | _among(part["receiver"], addresses))
                if fates is not None and part.rows:
                    part.narrow(_among(part["fate"], fates))
                if part.rows and (index.first_sent_us < since_us or index.last_sent_us > until_us):
                    part.narrow((part["sent_us"] >= since_us) & (part["sent_us"] <= until_us))
                if part.rows:
                    parts.append(part)
            if parts:
                yield parts

    def parts(self, selection: Selection = EVERYTHING) -> Iterator[Part]:
        """The chosen rows as columns, one kind of one block at a time. Faster than `rows`."""
        for parts in self.blocks(selection):
            yield from parts

    def row_blocks(self, selection: Selection = EVERYTHING) -> Iterator[list[Row]]:
        """All rows in the order of writing: a message when it arrived, or else when it was sent."""
        addresses, requests = [*self.addresses, None], [*self.requests, None]  # NOTHING picks the None.
        for parts in self.blocks(selection):
            placed: list[tuple[int, Row]] = []
            for part in parts:
                bodies, body_of_row = part.distinct_bodies()
                columns = (
                    part["sent_us"].tolist(),
                    [None if at_us == NOTHING else at_us for at_us in part["delivered_us"].tolist()],
                    _looked_up(addresses, part["sender"]),
                    _looked_up(addresses, part["receiver"]),
                    [part.kind] * part.rows,
                    _looked_up(requests, part["request"]),
                    part["bytes"].tolist(),
                    _looked_up(self.fates, part["fate"]),
                    _looked_up(bodies, body_of_row),
                )
                rows = map(Row._make, zip(*columns, strict=True))
                placed += zip(part["position"].tolist(), rows, strict=True)
            placed.sort(key=itemgetter(0))
            yield [row for _, row in placed]

    def rows(self, selection: Selection = EVERYTHING) -> Iterator[Row]:
        """The chosen rows one by one, in the order of `row_blocks`."""
        for rows in self.row_blocks(selection):
            yield from rows

    def unpack(self, start: int, frame: Frame) -> Any:
        """The bytes of a frame, in the block whose frames begin at byte `start`."""
        self._file.seek(start + frame.offset)
        packed = self._file.read(frame.size)
        if zlib.crc32(packed) != frame.crc:
            raise TraceError(
                f"{self.path} is damaged near byte {start + frame.offset:,}; copy it again, or repeat the run"
            )
        return CODEC.decompress(packed, frame.unpacked_size)

    def _read_head(self) -> Head:
        encoded = self._read_prefixed() if self._file.read(len(SIGNATURE)) == SIGNATURE else None
        if encoded is None:
            raise TraceError(f"{self.path} is not a taxibid trace; copy it again, or repeat the run")
        head = msgspec.msgpack.decode(encoded, type=Head)
        if head.version != TRACE_VERSION:
            raise TraceError(
                f"{self.path} has trace version {head.version}, not {TRACE_VERSION}; upgrade taxibid"
            )
        return head

    def _read_indexes(self) -> None:
        while encoded := self._read_prefixed():
            index, start = _decode_index(encoded), self._file.tell()
            if start + index.size > self._size:
                return
            if not index.parts:
                self.is_whole = True
                return
            self.addresses += index.addresses
            self.requests += index.requests
            self.fates += index.fates
            self._blocks.append((start, index.parts))
            self._file.seek(start + index.size)

    def _read_prefixed(self) -> bytes | None:
        prefix = self._file.read(PREFIX.size)
        if len(prefix) < PREFIX.size:
            return None
        size, crc = PREFIX.unpack(prefix)
        encoded = self._file.read(size) if self._file.tell() + size <= self._size else b""
        return encoded if encoded and zlib.crc32(encoded) == crc else None


def _numbers(names: list[str], wanted: Collection[str] | None) -> set[int] | None:
    if wanted is None:
        return None
    lookup = set(wanted)
    return {number for number, name in enumerate(names) if name in lookup}


def _among(values: NDArray[Any], numbers: set[int]) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = values == min(numbers) if len(numbers) == 1 else np.isin(values, [*numbers])
    return found


def _looked_up(names: Sequence[Any], numbers: NDArray[Any]) -> list[Any]:
    return [*map(names.__getitem__, numbers.tolist())]
