"""Notices a taxi that has somewhere to go and does not move."""

from collections.abc import Callable, Iterable
from typing import Any

STUCK_AFTER_S = 180  # Longer than a red light, and shorter than SUMO's usual wait before a teleport.
LOOK_EVERY_S = 30


class StuckWatch:
    """Finds the taxis whose odometer has stood still for too long on their way."""

    def __init__(self, vehicles: Any, under_way: Callable[[], Iterable[str]]) -> None:
        """`vehicles` is SUMO's domain, and `under_way` gives SUMO's ids."""
        self._vehicles, self._under_way = vehicles, under_way
        self._since: dict[str, tuple[float, int]] = {}
        """Each one's odometer, and the second at which it first read so."""

    def newly_stuck(self, second: int) -> list[str]:
        if second % LOOK_EVERY_S:
            return []
        before, self._since = self._since, {}
        for sumo_id in self._under_way():
            now = self._vehicles.getDistance(sumo_id), second
            self._since[sumo_id] = last if (last := before.get(sumo_id, now))[0] == now[0] else now
        return [sumo_id for sumo_id, (_, since_s) in self._since.items() if second - since_s == STUCK_AFTER_S]
