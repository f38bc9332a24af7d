"""Agents' alarms, in an order that does not depend on which process an agent lives in."""

import heapq

from broker.values import CLOUD, PASSENGER_PREFIX, TAXI_PREFIX

NEVER = 2**62

_TAXI, _CLOUD, _PASSENGER, _NEWCOMER = range(4)

Alarm = tuple[str, str]
"""Address and name."""


def _rank(address: str) -> int:
    """At one instant taxis report first, then those already waiting are matched, then new requests come."""
    if address.startswith(TAXI_PREFIX):
        return _TAXI
    if address == CLOUD:
        return _CLOUD
    return _PASSENGER if address.startswith(PASSENGER_PREFIX) else _NEWCOMER


class Alarms:
    """Alarms of one time and rank share a slot, in the order in which they were set."""

    def __init__(self) -> None:
        self._slots: dict[tuple[int, int], dict[Alarm, None]] = {}
        self._slot_heap: list[tuple[int, int]] = []
        self._slot_of: dict[Alarm, dict[Alarm, None]] = {}

    def set(self, address: str, name: str, at_us: int | None) -> None:
        alarm = address, name
        if earlier := self._slot_of.pop(alarm, None):
            earlier.pop(alarm, None)
        if at_us is not None:
            when = at_us, _rank(address)
            if (slot := self._slots.get(when)) is None:
                slot = self._slots[when] = {}
                heapq.heappush(self._slot_heap, when)
            slot[alarm], self._slot_of[alarm] = None, slot

    def next_us(self) -> int:
        heap = self._slot_heap
        while heap and not self._slots[heap[0]]:
            del self._slots[heapq.heappop(heap)]
        return heap[0][0] if heap else NEVER

    def pop_due(self, now_us: int) -> list[Alarm]:
        """All the taxis' alarms at once; any other alone, so that one request settles before the next."""
        if self.next_us() > now_us:
            return []
        when = self._slot_heap[0]
        slot = self._slots[when]
        due = list(slot) if when[1] == _TAXI else [next(iter(slot))]
        for alarm in due:
            del slot[alarm], self._slot_of[alarm]
        return due
