"""Agents' alarms, in an order that does not depend on which process an agent lives in."""

from collections.abc import Iterable
from heapq import heappop, heappush

from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, is_cloud

NEVER = 2**62

_TAXI, _CLOUD, _PASSENGER, _NEWCOMER, _RANKS = range(5)
"""At one instant taxis report first, then those already waiting are matched, then new requests come."""

Alarm = tuple[str, str]
"""Address and name."""


def _rank(address: str) -> int:
    if address.startswith(TAXI_PREFIX):
        return _TAXI
    if address.startswith(PASSENGER_PREFIX):
        return _PASSENGER
    return _CLOUD if is_cloud(address) else _NEWCOMER


class Alarms:
    """Alarms of one time and rank ring in the order in which they were set."""

    def __init__(self) -> None:
        self.next_us = NEVER
        self._heap: list[tuple[int, int, Alarm]] = [(NEVER * _RANKS, 0, ("", ""))]
        """Time and rank as one number, the number of the setting, and the alarm. Outdated ones stay."""
        self._last_setting, self._settings = {("", ""): 0}, 0
        self._beats: dict[tuple[int, int], list[str]] = {}
        """The taxis that share the time of their next beat, and its interval."""
        self._beat_heap = [(NEVER, 0)]
        self._beating: set[str] = set()

    def set(self, settings: Iterable[tuple[str, str, int | None]], now_us: int) -> None:
        """Each is an address, a name and a time. None clears the alarm, and a past time means now."""
        heap, last = self._heap, self._last_setting
        for address, name, at_us in settings:
            alarm = address, name
            if at_us is None:
                last.pop(alarm, None)
            else:
                last[alarm] = self._settings = number = self._settings + 1
                when = (at_us if at_us > now_us else now_us) * _RANKS + _rank(address)
                heappush(heap, (when, number, alarm))
        self._find_next()

    def start_beat(self, taxi: str, first_us: int, every_us: int) -> None:
        """Wake this taxi at regular times, unless it has a beat already."""
        if taxi not in self._beating:
            self._beating.add(taxi)
            self._add_beats([taxi], first_us, every_us)
            self._find_next()

    def pop(self, now_us: int) -> tuple[list[str], list[Alarm]]:
        """Take what is due: the taxis' beats and alarms all at once, or else any one other alarm.

        That comes alone, so that one request settles before the next.
        """
        beats: list[str] = []
        due: list[Alarm] = []
        while self._beat_heap[0][0] <= now_us:
            _, every_us = when = heappop(self._beat_heap)
            beats += (taxis := self._beats.pop(when))
            self._add_beats(taxis, now_us + every_us, every_us)
        heap, last, for_taxis = self._heap, self._last_setting, now_us * _RANKS + _TAXI
        while heap[0][0] <= for_taxis or not (beats or due):
            _, number, alarm = heappop(heap)
            if last.get(alarm) == number:
                del last[alarm]
                due.append(alarm)
        self._find_next()
        return beats, due

    def _find_next(self) -> None:
        heap, last = self._heap, self._last_setting
        while last.get((first := heap[0])[2]) != first[1]:
            heappop(heap)
        alarm_us, beat_us = first[0] // _RANKS, self._beat_heap[0][0]
        self.next_us = alarm_us if alarm_us < beat_us else beat_us

    def _add_beats(self, taxis: list[str], at_us: int, every_us: int) -> None:
        if (at_us, every_us) not in self._beats:
            heappush(self._beat_heap, (at_us, every_us))
        self._beats.setdefault((at_us, every_us), []).extend(taxis)
