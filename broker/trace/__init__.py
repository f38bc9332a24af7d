"""The trace on disk: every message and record of a run. A repeated run writes the same bytes.

The file is the line `taxibid trace`, a head, and blocks. The head is a msgpack map with `version` (1) and
`keep`. A block is a msgpack index and the frames that it lists. It ends after 40,000 messages and records, a
broadcast counting once, or after 300 simulated seconds. An index with no parts closes the file. The head and
each index follow their length and their CRC-32, both as little-endian 32-bit integers.

- Index: the size of all its frames; the addresses, requests and fates that are new in this block; its parts.
  Each of the three kinds of name is numbered from 0 through the whole file.
- Part, for the rows of one kind: the kind, whether they are records, their number, the first and last
  `sent_us`, their requests, the rows for each request, a map from column to frame, and the pages' frames.
- Frame: offset from the end of the index, size, unpacked size, and the CRC-32 of its Zstandard-packed bytes.

A column is an array of little-endian integers, in which -1 means none: `sent_us` and `delivered_us` of 64
bits, `fate` of 16, and `position` (in the block), `sender`, `receiver`, `request`, `bytes` and `body` of 32.
`body` numbers the part's bodies, which are sorted by sender and stored as msgpack arrays of 512 to a page.
"""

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
]
