"""The edge times that every agent of a graph world is given in advance, like the map."""

from collections import OrderedDict

from agents.routing.fastest import FastestRoads
from agents.routing.router import Router
from scenarios.maps.edge_times import Timetable, paces_and_turns

PERIODS_HELD = 4


class UsualRoads:
    """Plans take the times of the period that they are made in, and do not look ahead to the next."""

    def __init__(self, router: Router, timetable: Timetable) -> None:
        self.timetable, self._router = timetable, router
        self._held: OrderedDict[int, FastestRoads] = OrderedDict()
        self._present, self._until_us = self.at(0), timetable.next_change_us(0)

    def now(self, now_us: int) -> FastestRoads:
        """Time only moves on, so the table of the period before gives back its memory."""
        if self._until_us is not None and now_us >= self._until_us:
            self._present.forget_searches()
            self._present = self.at(now_us)
            self._until_us = self.timetable.next_change_us(now_us)
        return self._present

    def at(self, time_us: int) -> FastestRoads:
        """The usual roads at any time, such as that of a booking."""
        period = self.timetable.period_at(time_us)
        if period not in self._held:
            times = paces_and_turns(self._router.road_map, self.timetable.edge_ms[period])
            self._held[period] = FastestRoads(self._router, *times)
            if len(self._held) > PERIODS_HELD:
                self._held.popitem(last=False)
        self._held.move_to_end(period)
        return self._held[period]
