"""Counts of radio traffic. A message counts once for each recipient."""

from collections import Counter
from collections.abc import Iterable

from broker.values import CLOUD, TAXI_PREFIX

KINDS_WITH_PLACES = frozenset({"request", "call", "dispatch"})


class Traffic:
    def __init__(self) -> None:
        self.sent: Counter[str] = Counter()
        self.sent_bytes: Counter[str] = Counter()
        """Both by kind."""
        self.duplicated = 0
        self.fates: Counter[str] = Counter()
        self.seen_by_cloud: set[str] = set()
        """The requests whose origin and destination the cloud was told."""
        self.seen_by_taxi: Counter[str] = Counter()
        # One bit for each taxi: sets of ids would outweigh all else in a large run.
        self._taxi_bits: dict[str, int] = {}
        self._taxis_told: dict[str, int] = {}

    def count_disclosure(self, request: str, receivers: Iterable[str]) -> None:
        told, bits = self._taxis_told.get(request, 0), self._taxi_bits
        for address in receivers:
            if address == CLOUD:
                self.seen_by_cloud.add(request)
            elif address.startswith(TAXI_PREFIX):
                bit = bits.get(address) or bits.setdefault(address, 1 << len(bits))
                if not told & bit:
                    told |= bit
                    self.seen_by_taxi[address] += 1
        self._taxis_told[request] = told
