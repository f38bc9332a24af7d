"""Road times by gossip. Now and then one agent adds the timings that have reached it to the last edition.

The others adopt what it issues, so that the fleet plans by the same few sets of times.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate

from msgspec.structs import replace

from agents.computing.computer import Work
from agents.features.gossip.counts import Layout
from agents.features.gossip.exchange import Gossip, Learner
from agents.features.road_estimates.estimator import Estimator
from agents.routing.roads import Roads
from broker.protocol.messages import Edition, RoadNews, Timings
from broker.protocol.values import is_nearby
from scenarios.units import US_PER_S

MOST_IN_A_BROADCAST, MOST_TURNS_TOLD = 8, 4000
"""The newest timings are told: of so many taxis on the radio, and otherwise as many as fit a message."""


class Editions(Learner):
    """Timings go to an agent's partners, and an edition to whoever asks for it."""

    hears = (RoadNews,)

    def __init__(self, gossip: Gossip) -> None:
        self._gossip, self._terminal, self._rules = gossip, gossip.terminal, gossip.layout.gossip_rules
        self._edition = Edition(0, 0, (), (), ())
        self._timings: dict[tuple[int, int], Timings] = {}
        """Those that came after the edition, by their time and their taxi's number."""
        self._untold: list[tuple[int, int]] = []
        self._has_asked, self._speaks_for = False, 0

    def take(self, taxi: int, timings: Timings) -> None:
        if (
            timings.until_us > self._edition.until_us
            and (key := (timings.until_us, taxi)) not in self._timings
        ):
            self._timings[key] = timings
            self._untold.append(key)

    def on_speaking(self, receivers: Sequence[str], is_answer: bool) -> None:
        newest = [] if is_answer else sorted(self._timings.keys() & self._untold, reverse=True)
        sizes = accumulate([len(self._timings[key].turns) + 3 for key in newest])
        told = [key for key, size in zip(newest, sizes, strict=True) if size <= MOST_TURNS_TOLD]
        if is_nearby(receivers[0]):
            told, self._untold, self._speaks_for = told[:MOST_IN_A_BROADCAST], [], 1
        elif is_answer:
            self._speaks_for += len(receivers)
        if told or self._edition.until_us:
            timings = tuple([(key[1], self._timings[key]) for key in told])
            self._terminal.send(RoadNews(self._edition.until_us, timings), *receivers)

    def on_answered(self) -> None:
        self._untold = []

    def on_message(self, sender: str, news: RoadNews) -> None:
        for taxi, timings in news.timings:
            self.take(taxi, timings)
        if news.until_us < self._edition.until_us and news.asks:
            self._terminal.send(RoadNews(self._edition.until_us, edition=self._edition), sender)
        elif news.until_us > self._edition.until_us and news.edition:
            self._adopt(news.edition)
        elif news.until_us > self._edition.until_us and not self._has_asked:
            self._has_asked = True
            self._terminal.send(RoadNews(self._edition.until_us, asks=True), sender)

    def after_round(self) -> Work | None:
        """Of those whose edition is out of date, about one issues the next in each round."""
        gossip, interval_us = self._gossip, self._rules.estimate_interval_us
        until_us, chance = (
            self._terminal.now_us // interval_us * interval_us,
            self._speaks_for / len(gossip.rules.directory.taxis),
        )
        self._has_asked, self._speaks_for = False, 0
        if until_us > self._edition.until_us and chance and gossip.draw("edition") < chance:
            return self._issue(until_us)
        return None

    def _issue(self, until_us: int) -> Work:
        gossip, fleet = self._gossip, self._gossip.rules.directory
        estimator = Estimator(gossip.layout.atlas, self._rules.estimate_half_life_s)
        estimator.load(self._edition)
        for (at_us, taxi), timings in sorted(self._timings.items()):
            if at_us <= until_us:
                estimator.take(str(taxi), timings)
        work = len(estimator.estimates(until_us).turn_ds)
        # No two agents give an edition the same time.
        own = (
            gossip.taxi.number
            if gossip.taxi
            else len(fleet.taxis) + fleet.servers.index(self._terminal.address)
        )
        edition = estimator.saved(until_us, self._terminal.now_us // US_PER_S * US_PER_S + own)
        return work, lambda: self._spread(edition)

    def _spread(self, edition: Edition) -> None:
        if edition.until_us > self._edition.until_us:
            self._adopt(edition)
            self._terminal.send(RoadNews(edition.until_us), *self._gossip.last_told)

    def _adopt(self, edition: Edition) -> None:
        gossip, self._edition = self._gossip, edition
        self._timings = {key: each for key, each in self._timings.items() if key[0] > edition.until_us}
        roads = gossip.layout.one(_reader)(edition)
        gossip.beliefs.take_roads(roads, edition.issued_us)
        gossip.computer.charge(len(roads.router.road_map.turn_cm))
        if gossip.taxi:
            gossip.taxi.driver.reroute()


def _reader(layout: Layout) -> Callable[[Edition], Roads]:
    @lru_cache(4)
    def roads_of(edition: Edition) -> Roads:
        estimator = Estimator(layout.atlas, layout.gossip_rules.estimate_half_life_s)
        estimator.load(edition)
        return layout.atlas.edition(
            replace(estimator.estimates(edition.until_us), issued_us=edition.issued_us)
        )

    return roads_of
