"""What became of each letter, on its way to the trace and the traffic counts.

A turn only jots its letters down. They are worked through by the thousand, column by column, which
costs a fraction of doing so for each.
"""

from collections.abc import Sequence
from itertools import chain, repeat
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
        self._arrived = self._fates[DELIVERED], self._fates[DUPLICATE]
        self._due_us = LONGEST_US
        self._letters: list[Letter] = []
        self._runs: list[int] = []
        """Five numbers for each run of letters: those that `Writes.of` takes, and when it was noted."""

    def note(
        self, letters: Sequence[Letter], now_us: int, fate: str, sent_us: int, delivered_us: int = NOTHING
    ) -> None:
        self._letters += letters
        self._runs += len(letters), sent_us, delivered_us, self._fates[fate], now_us

    def note_arrivals(
        self, letters: list[Letter], at_us: list[int], fates: list[str], sent_us: list[int]
    ) -> None:
        """Note letters that each have their own times, which may lie ahead of the clock."""
        self._letters += letters
        self._runs += chain.from_iterable(
            zip(repeat(1), sent_us, at_us, map(self._fates.__getitem__, fates), at_us)
        )

    def record(self, now_us: int, address: str, record: Record) -> None:
        if type(record) is Asked:
            self.disclosure.note_request(record.request, record.wish)
        self._letters.append(Letter(address, _NOBODY, encode(record)))
        self._runs += 1, now_us, NOTHING, self._fates[RECORD], now_us

    def on_second(self, now_us: int) -> None:
        """Nothing that is noted from here on is of an earlier time."""
        if len(self._letters) >= MOST_LETTERS or now_us >= self._due_us:
            self._due_us = now_us + LONGEST_US
            self.catch_up()

    def catch_up(self) -> None:
        if not (letters := self._letters):
            return
        runs = np.fromiter(self._runs, np.int64, len(self._runs)).reshape(-1, 5)
        self._letters, self._runs = [], []
        if (np.diff(runs[:, -1]) < 0).any():
            # The trace is in the order of time, whether or not some letters were heard ahead of it.
            order = np.argsort(runs[:, -1].repeat(runs[:, 0]), kind="stable")
            letters, runs = (
                [*map(letters.__getitem__, order.tolist())],
                runs[np.argsort(runs[:, -1], kind="stable")],
            )
        headers = _decode_headers(bodies := bundle(letters))
        writes = Writes.of(
            self._trace.names,
            runs[:, :-1],
            map(_SENDER, letters),
            [*map(_RECEIVERS, letters)],
            map(_KIND, headers),
            map(_REQUEST, headers),
            map(len, map(_BODY, letters)),
            bodies,
        )
        self.traffic.count(writes)
        self._trace.write(writes)
        self.disclosure.deliver(
            letters, writes, (writes.fate == self._arrived[0]) | (writes.fate == self._arrived[1])
        )
