"""What the writer and the reader agree on.

The file is the signature, a head, and blocks. Each block has a small index, and behind it one compressed
frame for each kind and column, so a query unpacks only what it needs.
"""

import struct
import zlib

import msgspec
import numpy as np
import pyarrow as pa

TRACE_FILE = "trace.blocks"
TRACE_VERSION = 1
SIGNATURE = b"taxibid trace\n"
RECORD = "record"
"""The fate of a row that is no message."""
POSITION_KINDS = frozenset({"status", "sighted"})
"""The rows that come every report interval, whatever happens."""

NOTHING = -1
"""In a column: no delivery time, no receiver, or no request."""
COLUMNS: dict[str, np.dtype[np.signedinteger]] = {
    "position": np.dtype("<i4"),
    "sent_us": np.dtype("<i8"),
    "delivered_us": np.dtype("<i8"),
    "sender": np.dtype("<i4"),
    "receiver": np.dtype("<i4"),
    "request": np.dtype("<i4"),
    "bytes": np.dtype("<i4"),
    "fate": np.dtype("<i2"),
    "body": np.dtype("<i4"),
}
PAGE_BODIES = 512
PREFIX = struct.Struct("<II")
"""The length and the CRC-32 of the head or index that follows."""
CODEC = pa.Codec("zstd", compression_level=1)


class TraceError(ValueError):
    """The file is not a trace that this version can read."""


class Head(msgspec.Struct):
    version: int
    keep: str = "all"


class Frame(msgspec.Struct, array_like=True, gc=False):
    offset: int
    """From the end of the block's index."""
    size: int
    unpacked_size: int
    crc: int


class PartIndex(msgspec.Struct, array_like=True, gc=False):
    """The rows of one kind in one block."""

    kind: str
    is_record: bool
    rows: int
    first_sent_us: int
    last_sent_us: int
    requests: list[int]
    request_rows: list[int]
    columns: dict[str, Frame]
    pages: list[Frame]


class BlockIndex(msgspec.Struct, array_like=True, gc=False):
    """Names are numbered through the whole file; a block lists those that are new. An empty block ends it."""

    size: int
    addresses: list[str]
    requests: list[str]
    fates: list[str]
    parts: list[PartIndex]


def prefixed(value: Head | BlockIndex) -> bytes:
    encoded = msgspec.msgpack.encode(value)
    return PREFIX.pack(len(encoded), zlib.crc32(encoded)) + encoded
