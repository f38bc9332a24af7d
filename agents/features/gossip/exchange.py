"""An agent's rounds of gossip: whom it tells, whom it answers, and when it acts on what it has heard."""

import zlib
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from agents.computing import steps
from agents.computing.computer import Computer, Work
from agents.features.gossip.counts import Counts, Layout
from agents.planning.beliefs import Beliefs
from agents.routing.kernels import Longs
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from broker.protocol import port
from broker.protocol.directory import RADIO
from broker.protocol.messages import Call, Digest
from broker.protocol.values import NEARBY_TAXIS, TAXI_PREFIX, Place, is_nearby, taxi_address
from scenarios.features import fitted
from scenarios.streams import stream
from scenarios.units import US_PER_S

GATHER_US = 2 * US_PER_S
"""One who is asked waits this long for others, so that all get the same answer."""
RADIO_SLOTS, ENOUGH_HEARD, WHOLE_EVERY = 16, 3, 5
"""On the radio, a taxi speaks in one of so many slots, unless it has heard enough others and has no news of
its own (as in Trickle; Levis et al., 2004). One broadcast in so many has its whole table."""
COUNTING_STEPS = 20


class Learner(TaxiPart):
    """What a feature makes of gossip. Its module's `learner(gossip)` gives one, or None."""

    is_for_bids: ClassVar[bool] = False
    """If so, a server that works out no bids does without it."""

    def note_own_news(self) -> bool:
        """Put into the counts what only this agent knows. Returns whether there was any."""
        return False

    def on_speaking(self, receivers: Sequence[str], is_answer: bool) -> None:
        """The agent sends its counts to these."""

    def on_answered(self) -> None:
        """A partner has heard what the agent told it."""

    def after_round(self) -> Work | None:
        """A job for the agent's computer, once the answers of this round have had time to come."""
        return None


class Gossip(TaxiPart):
    """A taxi's or a server's part in the gossip. An architecture may replace `partners`."""

    hears = (Digest,)

    def __init__(
        self, computer: Computer, beliefs: Beliefs, layout: Layout, taxi: TaxiAgent | None = None
    ) -> None:
        self.computer, self.beliefs, self.layout, self.taxi = computer, beliefs, layout, taxi
        self.terminal, self.rules, self.counts = computer.terminal, layout.rules, Counts(layout)
        self.partners: Callable[[], Sequence[str]] = self._usual_partners
        """The addresses to ask in this round, or `NEARBY_TAXIS`."""
        self.askers: dict[str, int] = {}
        """Those who wait for its answer, each with the mark of the last answer that it had."""
        self.last_told: list[str] = []
        """Those whom it has answered in this round."""
        self._counted: set[str] = set()
        self._agreed = self._answered = 0, layout.empty
        """The mark and the table of the last answer that it got, and of the last that it gave."""
        self._broadcast = layout.empty
        self._heard = self._broadcasts = self._unpaid_steps = 0
        self._is_on_radio = self.rules.directory.link_between(TAXI_PREFIX, TAXI_PREFIX) == RADIO
        self._answer_timer, self._round_timer = map(self.terminal.timer, (self._answer, self._begin_round))
        self._end_timer = self.terminal.timer(lambda: computer.submit(self._end_round))
        self.learners: list[Learner] = fitted("agents", "learner", self)

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start):
            self.await_round()

    def await_round(self) -> None:
        """Rounds begin half way through each interval, clear of all that is done at its multiples."""
        interval_us, now_us = self.layout.gossip_rules.interval_us, self.terminal.now_us
        self._round = (now_us + interval_us // 2) // interval_us
        slot = int(self.draw("slot") * RADIO_SLOTS) if self._is_on_radio else 0
        self._begins_us = self._round * interval_us + interval_us // 2
        self._round_timer.set(self._begins_us + slot * GATHER_US // RADIO_SLOTS)

    def draw(self, purpose: str) -> float:
        """A random number from 0 to 1, which is this agent's own for this purpose in this round."""
        return stream(self.rules.seed, f"{purpose} {self._round}", self.terminal.address).random()

    def on_call(self, call: Call) -> None:
        if call.request not in self._counted and not call.rider.leg and call.beat_us is None:
            rider, roads = call.rider, self.layout.atlas.expected(self.terminal.now_us)
            self.count(
                rider.request, rider.origin, self.layout.ride_s(roads, rider.origin, rider.destination)
            )

    def count(self, request: str, origin: Place, ride_s: float) -> None:
        """Count a request whose direct ride takes this long, with its two stops."""
        self._counted.add(request)
        self.counts.count(request, origin, ride_s, self.terminal.now_us)
        self._unpaid_steps += COUNTING_STEPS

    def exchange(self) -> None:
        """Tell its partners what is new, and ask for their tables."""
        partners = [each for each in self.partners() if each != self.terminal.address]
        named, table = [each for each in partners if not is_nearby(each)], self.counts.table
        news = [each.note_own_news() for each in self.learners]
        news.append(bool(self.taxi and self.counts.note_clock(self.taxi.number, self.terminal.now_us)))
        if named:
            base, known = self._agreed if len(named) == 1 else (0, self.layout.empty)
            self._send(known, named, base)
        if len(named) < len(partners) and (any(news) or self._heard < ENOUGH_HEARD):
            is_whole, self._broadcasts = not self._broadcasts % WHOLE_EVERY, self._broadcasts + 1
            self._send(self.layout.empty if is_whole else self._broadcast, [NEARBY_TAXIS])
            self._broadcast = table.copy()

    def on_message(self, sender: str, digest: Digest) -> None:
        news = self.layout.unpack(digest.cells, digest.at_s)
        self.counts.merge(news)
        self._unpaid_steps += steps.in_bulk(len(digest.cells))
        if digest.base is None:
            self._heard += 1
        elif digest.mark is None:
            if not self.askers:
                self._answer_timer.set(self.terminal.now_us + GATHER_US)
            self.askers[sender] = digest.base
        elif digest.base in (0, self._agreed[0]):
            self._agreed = digest.mark, np.maximum(news, self._agreed[1]) if digest.base else news
            for learner in self.learners:
                learner.on_answered()

    def _usual_partners(self) -> Sequence[str]:
        """Those in range, or else one taxi for the whole fleet, which is another in each round."""
        if self._is_on_radio and self.taxi:
            return [NEARBY_TAXIS]
        if self.rules.directory.link_between(self.terminal.address, TAXI_PREFIX) == RADIO:
            return []  # A server in the street cannot count on reaching any one taxi.
        return [taxi_address(self.layout.host_of(self._round))]

    def _begin_round(self) -> None:
        self._counted, self.last_told = set(), []
        self.exchange()
        self._end_timer.set(self._begins_us + 2 * GATHER_US)

    def _answer(self) -> None:
        """Each asker gets what has changed since its last answer, if this agent knows that one, or all."""
        known = dict([(0, self.layout.empty), self._agreed, self._answered])
        self._answered = (mark := zlib.crc32(self.counts.table.tobytes()) | 1), self.counts.table.copy()
        for base, table in known.items():
            if some := [each for each, had in self.askers.items() if (had if had in known else 0) == base]:
                self._send(table, some, base, mark)
        self.last_told, self.askers = [*self.askers], {}

    def _end_round(self) -> Work:
        self.counts.forget_silent_taxis(self.terminal.now_us)
        jobs = [work for each in self.learners if (work := each.after_round())]
        total, self._heard, self._unpaid_steps = self._unpaid_steps + sum([each for each, _ in jobs]), 0, 0
        self.await_round()
        return total, lambda: [finish() for _, finish in jobs]

    def _send(
        self, known: Longs, to: Sequence[str], base: int | None = None, mark: int | None = None
    ) -> None:
        for learner in self.learners:
            learner.on_speaking(to, mark is not None)
        at_s = self.terminal.now_us // US_PER_S
        cells = self.layout.pack(self.counts.table, known, at_s)
        self.terminal.send(Digest(at_s, cells, base, mark), *to)
        self._unpaid_steps += steps.in_bulk(len(known))
