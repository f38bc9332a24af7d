"""The trace on disk: every message and record of a run. docs/how-to/inspecting.md describes the format."""

from broker.trace.arrow import read_trace
from broker.trace.layout import POSITION_KINDS, RECORD, TRACE_FILE, TraceError
from broker.trace.reader import Part, Row, Selection, Trace
from broker.trace.writer import TraceWriter
from broker.trace.writes import Writes

__all__ = [
    "POSITION_KINDS",
    "RECORD",
    "TRACE_FILE",
    "Part",
    "Row",
    "Selection",
    "Trace",
    "TraceError",
    "TraceWriter",
    "Writes",
    "read_trace",
]
