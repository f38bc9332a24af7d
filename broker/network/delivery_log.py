"""What became of each letter, on its way to the trace and the traffic counts.

A turn only jots its letters down. They are worked through by the thousand, column by column, which
costs a fraction of doing so for each.
"""

from collections.abc import Sequence
from itertools import compress
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np

from broker.network.disclosure import Disclosure
from broker.network.link import DELIVERED, DUPLICATE
from broker.network.traffic import Traffic
from broker.protocol.frames import Letter
from broker.protocol.message_reader import bundle
from broker.protocol.messages import Header, encode
from broker.protocol.records import Asked, Record
from broker.trace import RECORD, TraceWriter, Writes
from broker.trace.layout import NOTHING

MOST_LETTERS = 1500
LONGEST_US = 60_000_000

_SENDER, _RECEIVERS, _BODY, _KIND, _REQUEST = map(
    attrgetter, ("sender", "receivers", "body", "kind", "request")
)
_NOBODY: Any = (None,)
_decode_headers = msgspec.msgpack.Decoder(list[Header]).decode


class DeliveryLog:
    def __init__(self, trace: TraceWriter) -> None:
        self._trace, self._fates = trace, trace.names.fates
        self.traffic = Traffic(trace.names)
        self.disclosure = Disclosure(trace.names)
        self._due_us = LONGEST_US
        self._letters: list[Letter] = []
        self._runs: list[int] = []
        """As `Writes.of` takes them."""

    def note(self, letters: Sequence[Letter], sent_us: int, fate: str, delivered_us: int = NOTHING) -> None:
        if len(self._letters) >= MOST_LETTERS or sent_us >= self._due_us:
            self._due_us = sent_us + LONGEST_US
            self.catch_up()
        if letters:
            self._letters += letters
            self._runs += len(letters), sent_us, delivered_us, self._fates[fate]

    def record(self, now_us: int, address: str, record: Record) -> None:
        if type(record) is Asked:
            self.disclosure.note_request(record.request, record.wish)
        self.note((Letter(address, _NOBODY, encode(record)),), now_us, RECORD)

    def catch_up(self) -> None:
        if not (letters := self._letters):
            return
        runs, self._letters, self._runs = self._runs, [], []
        headers = _decode_headers(bodies := bundle(letters))
        writes = Writes.of(
            self._trace.names,
            runs,
            map(_SENDER, letters),
            [*map(_RECEIVERS, letters)],
            map(_KIND, headers),
            map(_REQUEST, headers),
            map(len, map(_BODY, letters)),
            bodies,
        )
        self.traffic.count(writes)
        self._trace.write(writes)
        has_arrived = np.isin(writes.fate, (self._fates[DELIVERED], self._fates[DUPLICATE])).tolist()
        for letter, header in compress(zip(letters, headers, strict=True), has_arrived):
            self.disclosure.deliver(letter, header.kind, header.request)
