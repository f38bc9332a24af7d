"""Agents' alarms, in an order that does not depend on which process an agent lives in."""

import heapq
import itertools

from broker.values import CLOUD, PASSENGER_PREFIX, TAXI_PREFIX

NEVER = 2**62

_TAXI, _CLOUD, _PASSENGER, _NEWCOMER = range(4)


def _rank(address: str) -> int:
    """At one instant taxis report first, then those already waiting are matched, then new requests come."""
    if address.startswith(TAXI_PREFIX):
        return _TAXI
    if address == CLOUD:
        return _CLOUD
    return _PASSENGER if address.startswith(PASSENGER_PREFIX) else _NEWCOMER


class Alarms:
    def __init__(self) -> None:
        self._heap: list[tuple[int, int, int, tuple[str, str]]] = []
        self._current: dict[tuple[str, str], int] = {}
        self._serials = itertools.count()

    def set(self, address: str, name: str, at_us: int) -> None:
        key = address, name
        serial = self._current[key] = next(self._serials)
        heapq.heappush(self._heap, (at_us, _rank(address), serial, key))

    def clear(self, address: str, name: str) -> None:
        self._current.pop((address, name), None)

    def next_us(self) -> int:
        heap = self._heap
        while heap and self._current.get(heap[0][3]) != heap[0][2]:
            heapq.heappop(heap)
        return heap[0][0] if heap else NEVER

    def pop_due(self, now_us: int) -> list[tuple[str, str]]:
        """All the taxis' alarms at once; any other alone, so that one request settles before the next."""
        due: list[tuple[str, str]] = []
        while self.next_us() <= now_us and (not due or self._heap[0][1] == _TAXI):
            _, rank, _, key = heapq.heappop(self._heap)
            del self._current[key]
            due.append(key)
            if rank != _TAXI:
                break
        return due
