"""Live travel times: taxis time the turns that they drive, and plan by the estimates made from those."""

from collections.abc import Sequence

from agents.features.gossip.exchange import Gossip
from agents.features.road_estimates.editions import Editions
from agents.features.road_estimates.turn_timer import TurnTimer
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from agents.taxi.reports import TICK_US
from broker.protocol import port
from broker.protocol.messages import Estimates, Timings
from scenarios.units import to_us

TIMINGS_EVERY_US = to_us(60)


class TimingRoads(TaxiPart):
    hears = (Estimates,)

    def __init__(self, taxi: TaxiAgent) -> None:
        self._taxi, self._terminal = taxi, taxi.terminal
        self._timer, self._due_us = TurnTimer(taxi.shared.atlas.router.road_map), TIMINGS_EVERY_US

    def on_message(self, sender: str, estimates: Estimates) -> None:
        """It passes over those that are no news, or are changes to an edition that it does not have."""
        beliefs = self._taxi.beliefs
        if estimates.issued_us > beliefs.edition_us and estimates.base_us in (None, beliefs.edition_us):
            roads = self._taxi.shared.atlas.edition(estimates, beliefs.roads if beliefs.edition_us else None)
            beliefs.take_roads(roads, estimates.issued_us)
            self._taxi.driver.reroute()

    def on_route(self, edges: Sequence[str], turns: Sequence[int]) -> None:
        self._timer.follow(self._terminal.reading, edges, turns)

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start) and not self._taxi.rules.reports_to:
            self._terminal.every(TICK_US, self.on_tick)
        elif isinstance(signal, port.Arrived):
            self._timer.note(self._terminal.reading)
        elif isinstance(signal, port.Lifted | port.Diverted):
            self._timer.give_up(self._terminal.now_us if isinstance(signal, port.Lifted) else None)

    def on_tick(self) -> None:
        terminal, now_us = self._terminal, self._terminal.now_us
        self._timer.note(terminal.reading)
        if now_us >= self._due_us:
            self._due_us = now_us + TIMINGS_EVERY_US
            if (turns := self._timer.take()) and (editions := self._taxi.part(Editions)):
                editions.take(self._taxi.number, Timings(now_us, turns))
            elif turns:
                terminal.send(Timings(now_us, turns), *terminal.servers)


def learner(gossip: Gossip) -> Editions | None:
    return Editions(gossip) if gossip.rules.times_turns else None


def taxi_part(taxi: TaxiAgent) -> TimingRoads | None:
    return TimingRoads(taxi) if taxi.rules.times_turns else None
