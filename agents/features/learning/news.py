"""What a learner has heard of requests and of idle taxis, as counts by cell."""

from collections import Counter, deque
from collections.abc import Mapping

import numpy as np

from agents.features.gossip.counts import BUSY
from agents.features.gossip.exchange import Gossip, Learner
from agents.features.learning.grid import Grid
from agents.taxi.agent import TaxiAgent
from broker.protocol.messages import Call, Dispatch
from scenarios.units import US_PER_S

MEMORY_US = 900 * US_PER_S
ByCell = Mapping[int, float]


class Calls:
    """The requests of which one taxi has itself been told. Calls say nothing of other taxis."""

    def __init__(self, grid: Grid) -> None:
        self._cell_of = grid.cell_of
        self.fresh: list[Call | Dispatch] = []
        """Those since the last count."""
        self._cells: dict[str, int] = {}
        self._counts: dict[int, int] = {}
        self._first_heard: deque[tuple[int, str]] = deque()

    def counts(self, now_us: int) -> tuple[ByCell, ByCell]:
        cells, counts, first_heard = self._cells, self._counts, self._first_heard
        for call in self.fresh:
            if (request := call.request) not in cells:
                cell = cells[request] = self._cell_of[call.rider.origin.edge]
                counts[cell] = counts.get(cell, 0) + 1
                first_heard.append((now_us, request))
        self.fresh.clear()
        while first_heard and first_heard[0][0] <= now_us - MEMORY_US:
            counts[cells.pop(first_heard.popleft()[1])] -= 1
        return counts, {}


def by_gossip(gossip: Gossip, grid: Grid, number: int) -> tuple[ByCell, ByCell]:
    """The fleet's estimate of the requests, and the idle taxis but for the one with this number."""
    counts, now_us, layout = gossip.counts, gossip.terminal.now_us, gossip.layout
    cells = grid.cells[layout.zones.centres]
    load, sample, (numbers, zones) = counts.load(now_us), counts.sample(), counts.idle_taxis()
    requests = load.over_s and load.requests / load.over_s * min(now_us, MEMORY_US) / US_PER_S
    demand = np.bincount(cells[sample]) * (requests / max(len(sample), 1))
    return dict(enumerate(demand.tolist())), Counter(cells[zones[numbers != number]].tolist())


class Whereabouts(Learner):
    """Tells the others where the taxi idles. Taxis that rebalance by gossip do that anyway."""

    def __init__(self, gossip: Gossip, taxi: TaxiAgent) -> None:
        self._gossip, self._taxi = gossip, taxi

    def note_own_news(self) -> bool:
        state = self._taxi.state()
        zone = self._gossip.layout.zone_of(state.reading.at) if state.in_service and not state.stops else BUSY
        return self._gossip.counts.note_taxi(self._taxi.number, zone, self._taxi.terminal.now_us)
