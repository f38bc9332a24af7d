"""Noticing that agents wake each other without end, so that the clock would never move on."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator

from broker.protocol.frames import Turn
from broker.protocol.messages import decode_header, kind_of

UNWATCHED_TURNS, UNWATCHED_LETTERS = 2000, 200_000
MOST_REPEATS = 20_000
"""In a row within one simulated second. A large fleet and a busy second are allowed more."""
_US_PER_S = 1_000_000


class StallWatch:
    """A busy second is no fault while it brings something new: another agent, kind or request."""

    def __init__(self, fault: Callable[[str], Exception]) -> None:
        self._fault = fault
        self._second = self._turns = self._letters = self._repeated = 0
        self._seen: set[tuple[str, str | None]] = set()
        self._repeats: Counter[str] = Counter()

    def watch(self, now_us: int, turns: Collection[Turn], fleet: int) -> None:
        if now_us // _US_PER_S != self._second:
            self._second, self._turns, self._letters = now_us // _US_PER_S, 0, 0
            self._seen.clear()
        self._turns += 1
        for turn in turns:
            self._letters += len(turn.letters)
        if self._turns < UNWATCHED_TURNS and self._letters < UNWATCHED_LETTERS:
            return
        for act in (act for turn in turns for act in _acts_in(turn)):
            if act in self._seen:
                self._repeats[act[0]] += 1
                self._repeated += 1
            else:
                self._seen.add(act)
                self._repeats, self._repeated = Counter(), 0
        if self._repeated > MOST_REPEATS + 20 * (fleet + len(self._seen)):
            acts = ", ".join(act for act, _ in self._repeats.most_common(3))
            raise self._fault(
                f"stops the clock at second {now_us / _US_PER_S:g}, where again and again {acts}. On a "
                "perfect link a message takes no time, so end the exchange, or pause it with a timer"
            )


def _acts_in(turn: Turn) -> Iterator[tuple[str, str | None]]:
    """Each in words, with the request that it is about."""
    for letter in turn.letters:
        header = decode_header(letter.body)
        yield f"{letter.sender} sends {header.kind} to {letter.receivers[0]}", header.request
    for address, signal in turn.signals:
        yield f"{address} senses {kind_of(type(signal))}", None
    for address, _ in turn.alarms:
        yield f"a timer of {address} rings", None
