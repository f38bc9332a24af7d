"""Lending idle taxis to the regions that are short of them, so that rebalancing spans the whole city."""

from collections.abc import Sequence
from heapq import merge
from itertools import cycle, islice

from broker.protocol.values import Place
from cloud.regional.kinds import Need
from cloud.regional.territory import Territories

ORIGINS_TOLD = 16


class Lending:
    """The other clouds' needs. A cloud with more than its share of idle taxis covers their requests too."""

    def __init__(self, territories: Territories) -> None:
        self._territories = territories
        self._heard: dict[str, Need] = {}
        self._untold: Need | None = None

    def hear(self, cloud: str, need: Need) -> None:
        self._heard[cloud] = need

    def give_away_need(self) -> Need | None:
        """What the others have not been told yet."""
        need, self._untold = self._untold, None
        return need

    def origins_to_cover(self, idle: int, own: list[Place]) -> list[Place]:
        """The origins to spread its idle taxis over, mixed evenly, since only the last few may be used."""
        others = [need for cloud, need in sorted(self._heard.items()) if cloud not in self._territories.down]
        all_idle = idle + sum(need.idle for need in others)
        all_requests = len(own) + sum(need.requests for need in others)
        each_covers = all_requests / max(all_idle, 1)
        spare = idle * each_covers - len(own)
        self._untold = Need(idle, len(own), tuple(own[-ORIGINS_TOLD:]) if spare <= 0 else ())
        short = [(need.origins, need.requests - need.idle * each_covers) for need in others if need.origins]
        short = [(origins, lack) for origins, lack in short if lack > 0]
        if spare < each_covers or not short:
            return own
        lent = min(spare / sum(lack for _, lack in short), 1)
        return _mixed([(own, len(own)), *((origins, round(lack * lent)) for origins, lack in short)])


def _mixed(sources: Sequence[tuple[Sequence[Place], int]]) -> list[Place]:
    """So many from each source, the newest last. A source that has fewer is gone through again."""
    spaced = (
        [
            ((number + 0.5) / count, place)
            for number, place in enumerate(islice(cycle(reversed(places)), count))
        ]
        for places, count in sources
    )
    return [place for _, place in merge(*spaced, key=lambda each: each[0])][::-1]
