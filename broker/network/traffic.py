"""Counts of radio traffic. A message counts once for each recipient."""

from collections import Counter
from collections.abc import Container, Sequence
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from broker.network.link import DUPLICATE
from broker.protocol.frames import Letter
from broker.protocol.messages import Message, StandardMessage, decode_header, kind_of
from broker.trace import RECORD
from broker.trace.writes import Names, Numbering, Numbers, Writes


class Traffic:
    def __init__(self, names: Numbering, agents: Container[str] | None = None) -> None:
        """With `agents`, it counts only what is from them or to them."""
        self.shares: dict[str, Traffic] = {}
        self._agents, self._is_own = agents, list[bool]()
        self.kinds: list[str] = []
        """All that the run's agents may send."""
        self.expect(get_args(StandardMessage))
        self.sent: Counter[str] = Counter()
        self.sent_bytes: Counter[str] = Counter()
        """Both by kind."""
        self.duplicated = 0
        self.fates: Counter[str] = Counter()
        self._names = names

    def expect(self, kinds: Sequence[type[Message]]) -> None:
        self.kinds += map(kind_of, kinds)

    def count_apart(self, name: str, agents: Container[str]) -> "Traffic":
        return self.shares.setdefault(name, Traffic(self._names, agents))

    def count(self, writes: Writes) -> None:
        for share in self.shares.values():
            share.count(writes)
        kinds, fates = self._names.kinds, self._names.fates
        counts = ~_is_among(writes.fate, fates, {RECORD}) & self._are_own(writes)
        copies = writes.copies * counts
        _add(self.fates, fates, writes.fate, copies)
        copies *= ~_is_among(writes.fate, fates, {DUPLICATE})
        _add(self.sent, kinds, writes.kind, copies)
        _add(self.sent_bytes, kinds, writes.kind, copies * writes.size)

    def note_copies(self, letter: Letter, copies: int) -> None:
        """Count the further copies that the link has made of this letter."""
        self.duplicated += copies
        for share in self._shares_with(letter):
            share.duplicated += copies

    def _shares_with(self, letter: Letter) -> list["Traffic"]:
        ends = letter.sender, letter.receivers[0]
        return [each for each in self.shares.values() if any(end in (each._agents or ()) for end in ends)]

    def discount_copy(self, letter: Letter) -> None:
        """Take a second copy that is still in flight out of the counts, since nobody sent it."""
        kind = decode_header(letter.body).kind
        for traffic in (self, *self._shares_with(letter)):
            traffic.sent[kind] -= 1
            traffic.sent_bytes[kind] -= len(letter.body)

    def _are_own(self, writes: Writes) -> NDArray[np.bool_] | bool:
        """Which of these writes are this operator's. A message's receivers are all of one operator."""
        if (agents := self._agents) is None:
            return True
        self._is_own += [address in agents for address in self._names.addresses.in_order[len(self._is_own) :]]
        is_own = np.array([*self._is_own, False])  # The last stands for a record's lack of a receiver.
        return np.asarray(is_own[writes.sender] | is_own[writes.receivers[writes.copies.cumsum() - 1]])


def _is_among(numbers: Numbers, names: Names, some: set[str]) -> NDArray[np.bool_]:
    return np.array([name in some for name in names.in_order])[numbers]


def _add(counts: Counter[str], names: Names, numbers: Numbers, amounts: Numbers) -> None:
    for name, amount in zip(names.in_order, np.bincount(numbers, amounts).tolist(), strict=False):
        if amount:
            counts[name] += int(amount)
