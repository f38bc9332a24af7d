"""The trace, or its totals, as text, JSON lines, CSV, Parquet or a data frame, block by block."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import msgspec
import pyarrow as pa

from broker.trace import RECORD, Row, Selection, Trace
from scenarios.units import US_PER_S
from sim.inspection.one_line import one_line
from sim.inspection.totals import Total
from sim.inspection.wording import aligned, printable

if TYPE_CHECKING:
    import pandas as pd

ROW_COLUMNS = {
    "sent_s": "float64",
    "delivered_s": "float64",
    "sender": "string",
    "receiver": "string",
    "kind": "string",
    "request": "string",
    "bytes": "int64",
    "fate": "string",
    "body": "string",
}
_WIDEST_NAME = 32
_encode_json = msgspec.json.Encoder().encode


class Table(NamedTuple):
    """Rows that are read a block at a time, so that a large trace need not fit in memory."""

    columns: dict[str, str]
    """Names and Arrow types."""
    blocks: Iterable[Sequence[tuple[Any, ...]]]


def rows_table(trace: Trace, selection: Selection) -> Table:
    return Table(ROW_COLUMNS, ([*map(_exported, rows)] for rows in trace.row_blocks(selection)))


def totals_table(found: Sequence[Total], by: str) -> Table:
    return Table({by: "string", **dict.fromkeys(Total._fields[1:], "int64")}, [found])


def rows_lines(trace: Trace, selection: Selection) -> Iterator[str]:
    """The rows as a table. Its widths come from the trace's names, so it can be printed as it is read."""
    address, kind, request, fate = (
        min(max(map(len, [heading, *names])), _WIDEST_NAME)
        for heading, names in (
            ("receiver", trace.addresses),
            ("kind", trace.kinds),
            ("request", trace.requests),
            ("fate", trace.fates),
        )
    )
    widths = ">10", ">8", address, address, kind, request, ">5", fate, ""
    line = "  ".join(f"{{:{width}}}" for width in widths)
    yield line.format("sent_s", "delay_ms", "sender", "receiver", "kind", "request", "bytes", "fate", "says")
    for row in trace.rows(selection):
        delay_ms = "-" if row.delivered_us is None else f"{(row.delivered_us - row.sent_us) / 1000:.1f}"
        names = row.sender, row.receiver or "-", row.kind, row.request or "-"
        size = "-" if row.fate == RECORD else row.size
        text = line.format(f"{row.sent_us / US_PER_S:.3f}", delay_ms, *names, size, row.fate, one_line(row))
        yield printable(text.rstrip())


def totals_lines(found: Sequence[Total], by: str) -> list[str]:
    numbers = range(1, len(Total._fields))
    whole = ("all", *(sum(int(total[column]) for total in found) for column in numbers))
    rows = [[str(name), *(f"{figure:,}" for figure in figures)] for name, *figures in (*found, whole)]
    return aligned([[by, *Total._fields[1:]], *rows], right=numbers)


def _write_jsonl(table: Table, file: IO[bytes]) -> None:
    for block in table.blocks:
        for values in block:
            entry = dict(zip(table.columns, values, strict=True))
            if "body" in entry:
                entry["body"] = msgspec.Raw(entry["body"])
            file.write(_encode_json(entry) + b"\n")


def _write_csv(table: Table, file: IO[bytes]) -> None:
    from sim import spreadsheet

    texts = [name for name, kind in table.columns.items() if kind == "string" and name != "body"]
    file.write(",".join(table.columns).encode() + b"\n")
    for block in table.blocks:
        spreadsheet.write_csv(data_frame(Table(table.columns, [block])), text := io.StringIO(), texts)
        file.write(text.getvalue().partition("\n")[2].encode())


def _write_parquet(table: Table, file: IO[bytes]) -> None:
    import pyarrow.parquet as pq

    with pq.ParquetWriter(file, pa.schema(table.columns), compression="zstd") as writer:
        for batch in _batches(table):
            writer.write_batch(batch)


WRITERS = {"jsonl": _write_jsonl, "csv": _write_csv, "parquet": _write_parquet}


def data_frame(table: Table) -> "pd.DataFrame":
    frame: pd.DataFrame = pa.Table.from_batches(_batches(table), pa.schema(table.columns)).to_pandas()
    return frame


def _exported(row: Row) -> tuple[Any, ...]:
    delivered_s = None if row.delivered_us is None else row.delivered_us / US_PER_S
    return row.sent_us / US_PER_S, delivered_s, *row[2:-1], _encode_json(row.fields()).decode()


def _batches(table: Table) -> Iterator[Any]:
    for block in filter(None, table.blocks):
        yield pa.record_batch(list(zip(*block, strict=True)), schema=pa.schema(table.columns))
