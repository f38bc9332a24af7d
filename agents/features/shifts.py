"""A taxi's hours. Outside them it stands still with its radio off, once its last rider is delivered."""

from collections.abc import Callable

from msgspec.structs import replace

from agents.planning.bids.searches import Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.problem import Problem
from agents.planning.search import ARRIVAL_US, Schedule
from agents.policy.operator import Rules
from agents.routing.router import Router
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from broker.protocol import port
from broker.protocol.messages import Call
from broker.protocol.values import Place, TaxiState


class Duty(TaxiPart):
    """It takes the taxi out of service, and switches its radio, by the clock."""

    def __init__(self, taxi: TaxiAgent, from_us: int, until_us: int) -> None:
        self._taxi, self._terminal, self._hours_us = taxi, taxi.terminal, range(from_us, until_us)
        self._terminal.is_on = self._is_due
        self._sign_off = self._terminal.timer(self._switch_off)

    @property
    def _is_due(self) -> bool:
        return self._terminal.now_us in self._hours_us

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start) and (hours_us := self._hours_us):
            for at_us in filter(None, (hours_us.start, hours_us.stop)):
                self._terminal.timer(self._on_the_hour).set(at_us)

    def amend(self, state: TaxiState) -> TaxiState:
        return replace(state, in_service=state.in_service and self._is_due, until_us=self._hours_us.stop)

    def idle_place(self, usual: Callable[[], Place | None]) -> Place | None:
        return usual() if self._is_due else None

    def on_plan(self) -> None:
        if self._terminal.is_on and not (self._is_due or self._taxi.bookings):
            self._sign_off.set(self._terminal.now_us)  # Once it has told of its last drop-off.

    def _on_the_hour(self) -> None:
        self._terminal.is_on = self._is_due or bool(self._taxi.bookings)
        self._taxi.driver.on_event()

    def _switch_off(self) -> None:
        self._terminal.is_on = False


class ShiftEnd(BidTerm):
    """No plan may end after the taxi's hours."""

    reason = "shift_ends"

    def apply(self, searches: Searches, call: Call, now_us: int) -> None:
        rows = searches.bidding_rows()
        ends_us = searches.schedules[rows, ARRIVAL_US, searches.starts["open_stops"][rows] + 1].tolist()
        late = [_is_late(searches.taxis[row][1], at_us) for row, at_us in zip(rows, ends_us, strict=True)]
        searches.rule_out(rows[late], self.reason)

    def allows(self, state: TaxiState, problem: Problem, schedule: Schedule) -> bool:
        return not _is_late(state, schedule.arrival_us[-1])


def _is_late(state: TaxiState, ends_us: int) -> bool:
    return state.until_us is not None and ends_us > state.until_us


def taxi_part(taxi: TaxiAgent) -> Duty | None:
    return Duty(taxi, *hours_us) if (hours_us := taxi.rules.shifts.get(taxi.taxi_id)) else None


def bid_term(router: Router, rules: Rules) -> ShiftEnd | None:
    return ShiftEnd() if rules.shifts else None
