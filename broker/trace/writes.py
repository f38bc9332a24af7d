"""What is to be written to the trace, as columns of numbers."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from broker.trace.layout import NOTHING

Numbers = NDArray[np.int64]


class Names(dict[str | None, int]):
    """Numbers each name when it is first seen."""

    def __init__(self) -> None:
        super().__init__({None: NOTHING})
        self.in_order: list[str] = []

    def __missing__(self, name: str) -> int:
        number = self[name] = len(self.in_order)
        self.in_order.append(name)
        return number

    def numbers(self, names: Iterable[str | None]) -> Numbers:
        return np.fromiter(map(self.__getitem__, names), np.int64)


class Numbering:
    """The numbers of one trace's addresses, requests, kinds and fates."""

    def __init__(self) -> None:
        self.addresses, self.requests, self.kinds, self.fates = Names(), Names(), Names(), Names()


class Writes(NamedTuple):
    """A write is a record, or a message with the receivers who share its fate. Each copy makes a row."""

    sent_us: Numbers
    delivered_us: Numbers
    fate: Numbers
    sender: Numbers
    kind: Numbers
    request: Numbers
    size: Numbers
    copies: Numbers
    receivers: Numbers
    """So many `copies` for each write, one write after another."""
    bodies: bytes
    """It ends with all the bodies, each of its `size`."""

    @classmethod
    def of(
        cls,
        names: Numbering,
        runs: ArrayLike,
        senders: Iterable[str],
        receivers: Sequence[Sequence[str | None]],
        kinds: Iterable[str],
        requests: Iterable[str | None],
        sizes: Iterable[int],
        bodies: bytes,
    ) -> "Writes":
        """Four numbers of `runs` say how many writes in a row share a sending, a delivery and a fate."""
        counts, *shared = np.array(runs, np.int64).reshape(-1, 4).T
        sent_us, delivered_us, fate = (np.repeat(column, counts) for column in shared)
        return cls(
            sent_us,
            delivered_us,
            fate,
            names.addresses.numbers(senders),
            names.kinds.numbers(kinds),
            names.requests.numbers(requests),
            np.fromiter(sizes, np.int64),
            np.fromiter(map(len, receivers), np.int64),
            names.addresses.numbers(chain.from_iterable(receivers)),
            bodies,
        )

    def body_starts(self) -> Numbers:
        """Where in `bodies` each begins."""
        ends = np.cumsum(self.size)
        return np.asarray(ends - self.size + len(self.bodies) - ends[-1])
