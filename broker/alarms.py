"""Agents' alarms, in an order that does not depend on which process an agent lives in."""

import heapq
from operator import itemgetter

from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, is_cloud

NEVER = 2**62

_TAXI, _CLOUD, _PASSENGER, _NEWCOMER, _RANKS = range(5)
"""At one instant taxis report first, then those already waiting are matched, then new requests come."""
_ALARM, _TIME = itemgetter(0, 1), itemgetter(2)

Alarm = tuple[str, str]
"""Address and name."""


def _rank(address: str) -> int:
    if address.startswith(PASSENGER_PREFIX):
        return _PASSENGER
    if address.startswith(TAXI_PREFIX):
        return _TAXI
    return _CLOUD if is_cloud(address) else _NEWCOMER


class Alarms:
    """Alarms of one time and rank share a slot, in the order in which they were set."""

    def __init__(self) -> None:
        self.settings: list[tuple[str, str, int | None]] = []
        """Address, name and time, to be filed. None clears the alarm, and a past time means now."""
        self._slots: dict[int, dict[Alarm, None]] = {}
        """By time and rank as one number."""
        self._slot_heap = [NEVER * _RANKS]
        self._slot_of: dict[Alarm, dict[Alarm, None]] = {}
        self._beats: dict[tuple[int, int], list[str]] = {}
        """The taxis that share the time of their next beat, and its interval."""
        self._beat_heap = [(NEVER, 0)]
        self._beating: set[str] = set()

    def start_beat(self, taxi: str, first_us: int, every_us: int) -> None:
        """Wake this taxi at regular times, unless it has a beat already."""
        if taxi not in self._beating:
            self._beating.add(taxi)
            self._add_beats([taxi], first_us, every_us)

    def next_us(self, now_us: int) -> int:
        if self.settings:
            self._file(now_us)
        heap, slots = self._slot_heap, self._slots
        while not slots.get(heap[0], True):
            del slots[heapq.heappop(heap)]
        return min(heap[0] // _RANKS, self._beat_heap[0][0])

    def pop(self, now_us: int) -> tuple[list[str], list[Alarm]]:
        """Take what is due: the taxis' beats and alarms all at once, or else any one other alarm.

        That comes alone, so that one request settles before the next.
        """
        beats: list[str] = []
        while self._beat_heap[0][0] <= now_us:
            _, every_us = when = heapq.heappop(self._beat_heap)
            beats += (taxis := self._beats.pop(when))
            self._add_beats(taxis, now_us + every_us, every_us)
        first = self._slot_heap[0]
        if beats and first > now_us * _RANKS + _TAXI:
            return beats, []
        slot = self._slots[first]
        due = [*slot] if first % _RANKS == _TAXI else [next(iter(slot))]
        for alarm in due:
            del slot[alarm], self._slot_of[alarm]
        return beats, due

    def _file(self, now_us: int) -> None:
        """File the last setting of each alarm. Most time-outs are set and cleared within one instant."""
        settings, self.settings, slots, slot_of = self.settings, [], self._slots, self._slot_of
        alarms = [*map(_ALARM, settings)]
        last_us = dict(zip(alarms, map(_TIME, settings), strict=True))
        for alarm in reversed(dict.fromkeys(reversed(alarms))):
            if earlier := slot_of.pop(alarm, None):
                del earlier[alarm]
            if (at_us := last_us[alarm]) is not None:
                when = (at_us if at_us > now_us else now_us) * _RANKS + _rank(alarm[0])
                if (slot := slots.get(when)) is None:
                    slot = slots[when] = {}
                    heapq.heappush(self._slot_heap, when)
                slot[alarm], slot_of[alarm] = None, slot

    def _add_beats(self, taxis: list[str], at_us: int, every_us: int) -> None:
        if (at_us, every_us) not in self._beats:
            heapq.heappush(self._beat_heap, (at_us, every_us))
        self._beats.setdefault((at_us, every_us), []).extend(taxis)
