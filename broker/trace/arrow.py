"""A whole trace as one Arrow table."""

from pathlib import Path

import pyarrow as pa

from broker.trace.reader import Trace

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
    ]
)


def read_trace(path: Path) -> pa.Table:
    """One row for each record, and for each message and recipient. Bodies are msgpack."""
    blocks = Trace(path).row_blocks()
    batches = [pa.record_batch(list(zip(*rows, strict=True)), schema=SCHEMA) for rows in blocks]
    return pa.Table.from_batches(batches, schema=SCHEMA)
