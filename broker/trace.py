"""The trace on disk: an Arrow IPC stream of compressed blocks, one row for each message and recipient."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

TRACE_FILE = "trace.arrows"
TRACE_VERSION = 1
RECORD = "record"
"""The fate of a row that is no message."""

BLOCK_ROWS = 20_000
SCHEMA = pa.schema(
    [
        ("sent_us", pa.int64()),
        ("delivered_us", pa.int64()),
        ("sender", pa.string()),
        ("receiver", pa.string()),
        ("kind", pa.string()),
        ("request", pa.string()),
        ("bytes", pa.int32()),
        ("fate", pa.string()),
        ("body", pa.binary()),
    ],
    metadata={"taxibid_trace_version": str(TRACE_VERSION)},
)


class TraceError(ValueError):
    """The file is not a trace that this version can read."""


class TraceWriter:
    def __init__(self, path: Path, keep: str = "all") -> None:
        self._file = path.open("wb")
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        self._writer = pa.ipc.new_stream(self._file, SCHEMA, options=options)
        self._rows: list[tuple[object, ...]] = []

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
        size = 0 if fate == RECORD else len(body)
        for receiver in receivers:
            self._rows.append((sent_us, delivered_us, sender, receiver, kind, request, size, fate, body))
        if len(self._rows) >= BLOCK_ROWS:
            self._flush()

    def close(self) -> None:
        if not self._file.closed:
            self._flush()
            self._writer.close()
            self._file.close()

    def _flush(self) -> None:
        if self._rows:
            self._writer.write_batch(pa.record_batch(list(zip(*self._rows, strict=True)), schema=SCHEMA))
            self._file.flush()
            self._rows.clear()


def read_blocks(path: Path) -> Iterator[pa.RecordBatch]:
    """Each whole block. A crash may have cut the last one short."""
    with pa.memory_map(str(path)) as file:
        try:
            reader = pa.ipc.open_stream(file)
        except (pa.ArrowInvalid, OSError):
            raise TraceError(f"{path} is not a taxibid trace, or ends before its first block") from None
        version = (reader.schema.metadata or {}).get(b"taxibid_trace_version", b"none").decode()
        if version != str(TRACE_VERSION):
            raise TraceError(f"{path} has trace version {version}, not {TRACE_VERSION}; upgrade taxibid")
        try:
            yield from reader
        except (pa.ArrowInvalid, OSError):
            return


def read_trace(path: Path) -> pa.Table:
    return pa.Table.from_batches(read_blocks(path), schema=SCHEMA)
