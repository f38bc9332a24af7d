"""A Parquet file, of which only the wanted columns are read."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scenarios.errors import InputError
from scenarios.files.progress import reading_bar
from scenarios.files.table import Batch, Table, as_text
from scenarios.limits import MOST_ROWS

MAGIC = b"PAR1"
BATCH_ROWS = 100_000


class ParquetTable(Table):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._open() as file:
            self.header = file.schema_arrow.names
            if file.metadata.num_rows > MOST_ROWS:
                raise InputError(f"{path} is over the limit of {MOST_ROWS:,} rows; split it by date")

    def batches(
        self, columns: Mapping[str, int], optional: Collection[str] = (), verb: str | None = None
    ) -> Iterator[Batch]:
        names, done = {name: self.header[at] for name, at in columns.items()}, 0
        with self._open() as file, reading_bar(self.path, verb) as show:
            for stored in file.iter_batches(BATCH_ROWS, columns=sorted(set(names.values()))):
                rows = np.arange(done + 1, done + 1 + len(stored))
                done += len(stored)
                yield Batch(rows, {name: _plain(stored[column]) for name, column in names.items()})
                show(done / file.metadata.num_rows)

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(self.path, buffer_size=1 << 20, pre_buffer=False) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"cannot read the Parquet file {self.path} ({cause}); fetch it again") from None


def _plain(cells: pa.Array) -> pa.Array:
    """Numbers and timestamps stay as they are, which is fast. The rest become text."""
    kind = cells.type
    if pa.types.is_timestamp(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return cells
    if pa.types.is_nested(kind):
        return pa.array(["" if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
    if pa.types.is_duration(kind):
        return pc.divide(cells.cast(pa.duration("us"), safe=False).cast(pa.int64()), 1e6)
    return pc.utf8_trim_whitespace(as_text(cells))
