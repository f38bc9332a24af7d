"""The times that a taxi took on the turns that it drove, worked out from its own readings."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from agents.routing.timed_kernels import US_PER_DS
from broker.protocol.values import Reading
from scenarios.maps.road_map import RoadMap

_NO_TURN = -1


class _Stretch(NamedTuple):
    edge: str
    turn: int
    """Off the edge."""


class TurnTimer:
    """The moment of entering an edge is interpolated between two readings."""

    def __init__(self, road_map: RoadMap) -> None:
        self._turn_cm = road_map.turn_cm
        self._ahead: deque[_Stretch] = deque()
        """The route, from the edge of the last reading."""
        self._last: Reading | None = None
        self._entered_us: float | None = None
        self._timings: list[tuple[int, int]] = []

    def follow(self, reading: Reading, route: Sequence[str], turns: Sequence[int]) -> None:
        """Time this new route. It begins at the reading's `start`, which lies on the old one."""
        self.note(reading)
        edges = [stretch.edge for stretch in self._ahead]
        if self._last and route[0] in edges:
            kept = list(self._ahead)[: edges.index(route[0])]
        else:
            kept, self._last, self._entered_us = [], None, None
        self._ahead = deque([*kept, *map(_Stretch, route, [*turns, _NO_TURN])])

    def note(self, reading: Reading) -> None:
        last, ahead, here = self._last, self._ahead, reading.at
        passed = next((count for count, stretch in enumerate(ahead) if stretch.edge == here.edge), None)
        if passed is None:
            self._last = self._entered_us = None
            return
        turns = [ahead.popleft().turn for _ in range(passed)]
        if last and turns:
            lengths_cm = [self._turn_cm.item(turn) for turn in turns]
            us_per_cm = (reading.sensed_us - last.sensed_us) / max(
                sum(lengths_cm) + here.pos_cm - last.at.pos_cm, 1
            )
            driven_cm = -last.at.pos_cm
            for turn, length_cm in zip(turns, lengths_cm, strict=True):
                driven_cm += length_cm
                self._log(turn, last.sensed_us + driven_cm * us_per_cm)
        self._last = None if reading.standing else reading
        if reading.standing:
            self._entered_us = None

    def give_up(self, jammed_until_us: int | None) -> None:
        """The route is lost. If the vehicle was lifted out of a jam, its turn took at least that long."""
        if jammed_until_us and self._ahead and self._ahead[0].turn != _NO_TURN:
            self._log(self._ahead[0].turn, jammed_until_us)
        self._ahead.clear()
        self._last = self._entered_us = None

    def take(self) -> tuple[tuple[int, int], ...]:
        """Each turn since the last taking, with its time in tenths of a second."""
        timings, self._timings = tuple(self._timings), []
        return timings

    def _log(self, turn: int, left_us: float) -> None:
        if self._entered_us is not None:
            self._timings.append((turn, round((left_us - self._entered_us) / US_PER_DS)))
        self._entered_us = left_us
