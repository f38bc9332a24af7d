"""How a run's own transmissions crowd its radio channel."""

from collections import Counter
from itertools import product

from broker.network.radio import CHANNELS, FADING_RADIOS, FRAME_BYTES, Fading

Point = tuple[float, float]
_AROUND = [*product((-1, 0, 1), repeat=2)]


class Crowding:
    """The bytes that went on air in the last second, in squares of which nine span a radio's reach.

    As many bytes as set the busy preset's source apart from the quiet one's turn the one curve into the
    other. Every further lot loses the same share again.
    """

    def __init__(self, radio: Fading) -> None:
        name = next(name for name, each in FADING_RADIOS.items() if each == radio).removesuffix("-busy")
        quiet, busy = FADING_RADIOS[name], FADING_RADIOS[f"{name}-busy"]
        self._by_metre = [
            (radio.delivery(m), min(busy.delivery(m) / quiet.delivery(m), 1))
            for m in range(int(radio.reach_m) + 2)
        ]
        """The chance on an empty channel, and the share of it that each lot spares."""
        span_m = 2 * quiet.reach_m
        self._side_m, self._lot_bytes = span_m / 3, CHANNELS[name] * FRAME_BYTES * span_m / 1000
        self._second = 0
        self._now: Counter[tuple[int, int]] = Counter()
        self._before = self._now.copy()
        self._beacon_bytes: dict[tuple[int, int], float] = {}

    def note_beacons(self, point: Point, per_s: float) -> None:
        """So many are sent within reach of this point. That holds until somebody listens there again."""
        self._beacon_bytes[self._square(point)] = per_s * FRAME_BYTES

    def lots(self, now_us: int, point: Point, size: int = 0) -> float:
        """The load around a point: 1 is the step from quiet to busy. `size` bytes then go on air there."""
        second, part_us = divmod(now_us, 1_000_000)
        if second > self._second:
            self._before = self._now if second == self._second + 1 else Counter()
            self._second, self._now = second, Counter()
        (x, y), kept = self._square(point), 1 - part_us / 1e6
        around = [(x + east, y + north) for east, north in _AROUND]
        sent = sum([self._now.get(each, 0) + kept * self._before.get(each, 0) for each in around])
        self._now[x, y] += size and max(size, FRAME_BYTES)
        return (sent + self._beacon_bytes.get((x, y), 0)) / self._lot_bytes

    def deliveries(self, distances_m: list[float], lots: float) -> list[float]:
        """The chance that a message gets this far, for each distance within reach."""
        return [
            chance * spared**lots
            for chance, spared in map(self._by_metre.__getitem__, map(round, distances_m))
        ]

    def _square(self, point: Point) -> tuple[int, int]:
        return int(point[0] // self._side_m), int(point[1] // self._side_m)
