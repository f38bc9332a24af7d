"""What `sim.run` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import msgspec
import pandas as pd

from broker.trace import RECORD, TRACE_FILE, read_trace
from scenarios.units import US_PER_S
from sim.metrics import Summary


@dataclass(frozen=True, eq=False)
class Result:
    summary: Summary
    requests: pd.DataFrame = field(repr=False)
    taxis: pd.DataFrame = field(repr=False)
    folder: Path

    @cached_property
    def messages(self) -> pd.DataFrame:
        """One row for each message and recipient. `body` is JSON text."""
        return self._trace_rows(records=False)

    @cached_property
    def records(self) -> pd.DataFrame:
        """The decisions and happenings of the trace, which are not traffic."""
        return self._trace_rows(records=True)

    def _trace_rows(self, records: bool) -> pd.DataFrame:
        rows: pd.DataFrame = read_trace(self.folder / TRACE_FILE).to_pandas()
        rows = rows[(rows["fate"] == RECORD) == records].reset_index(drop=True)
        rows.insert(0, "sent_s", rows.pop("sent_us") / US_PER_S)
        rows.insert(1, "delivered_s", rows.pop("delivered_us") / US_PER_S)
        rows["body"] = [msgspec.json.encode(msgspec.msgpack.decode(body)).decode() for body in rows["body"]]
        return rows
