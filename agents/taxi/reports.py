"""When a taxi tells the servers its state: by the clock, or when they could not have worked it out."""

from collections.abc import Callable

from msgspec.structs import replace

from agents.policy.operator import Rules
from agents.routing.forecast import FROM_US, Forecast
from agents.taxi.navigator import Navigator
from broker.node import Terminal
from broker.protocol.messages import Message, Status
from broker.protocol.values import TaxiState
from scenarios.units import US_PER_S

TICK_US = 10 * US_PER_S
News = Callable[[TaxiState], Message]
"""A message that lacks only the taxi's state."""


class Reports:
    """Sends a taxi's reports. This base class sends them only when asked."""

    def __init__(
        self, terminal: Terminal, rules: Rules, navigator: Navigator, state: Callable[[], TaxiState]
    ) -> None:
        self._terminal, self._rules, self._navigator, self.state = terminal, rules, navigator, state
        self.ticks: list[Callable[[], None]] = []
        """Each is called whenever the taxi looks whether a report is due."""

    def start(self, number: int) -> None:
        """The taxi's number spreads the fleet's reports over time."""

    def state_to_send(self) -> TaxiState:
        """The state to put into a message to the servers."""
        return self.state()

    def send(self) -> None:
        if self._terminal.servers:
            self._terminal.send(Status(self.state_to_send()), *self._terminal.servers)

    def tell(self, news: News) -> None:
        """Of a pickup or a drop-off."""
        self._terminal.send(news(self.state_to_send()), *self._terminal.servers)

    def on_event(self) -> None:
        """The vehicle has given a signal, or a booking was dropped."""

    def on_plan(self) -> None:
        """The taxi may have changed its plan or its route."""


class PeriodicReports(Reports):
    """The paper's: at each interval, and after each event."""

    def start(self, number: int) -> None:
        interval_us = self._rules.report_interval_us
        self._terminal.beat(_spread_us(number, interval_us), interval_us, self._on_due)
        self._next_look = self._terminal.timer(self._tick)

    def on_event(self) -> None:
        self.send()

    def _on_due(self) -> None:
        terminal = self._terminal
        terminal.send(Status(self.state()), *terminal.servers)
        if self.ticks:
            self._tick()

    def _tick(self) -> None:
        for tick in self.ticks:
            tick()
        if self._rules.report_interval_us > TICK_US:
            self._next_look.set(self._terminal.now_us + TICK_US)


class ReportsOnChange(Reports):
    """Reports that name the route ahead. The next is due when that forecast fails, or at the heartbeat."""

    def __init__(
        self, terminal: Terminal, rules: Rules, navigator: Navigator, state: Callable[[], TaxiState]
    ) -> None:
        super().__init__(terminal, rules, navigator, state)
        self._next = terminal.timer(self._on_due)
        self._told: object = None
        self._forecast: Forecast | None = None
        """What the servers expect, while it drives on roads where it may drift."""
        self._told_from = 0
        self._untold: list[News] = []
        self._heartbeat_us = 0

    def start(self, number: int) -> None:
        self._heartbeat_us = _spread_us(number, self._rules.heartbeat_us)

    def state_to_send(self) -> TaxiState:
        state, navigator, now_us = self.state(), self._navigator, self._terminal.now_us
        route, passed = navigator.route_ahead(), navigator.edges_passed()
        self._told, self._forecast = self._essentials(state), None
        if self._rules.drift_us is not None and passed is not None:
            self._forecast, self._told_from = Forecast.of(state, route, navigator.beliefs.roads), passed
        if now_us:
            # Where it has no signal, it knows that nobody hears.
            self._heartbeat_us = now_us + (TICK_US if state.reading.no_signal else self._rules.heartbeat_us)
        self._wait()
        return replace(state, route=route)

    def tell(self, news: News) -> None:
        """It waits until the taxi has chosen its way on, so that no report need follow."""
        self._untold.append(news)

    def on_plan(self) -> None:
        if self._untold:
            untold, self._untold = self._untold, []
            for news in untold:
                super().tell(news)
        elif self._essentials(self.state()) != self._told:
            self.send()

    on_event = on_plan

    def _essentials(self, state: TaxiState) -> object:
        return state.stops, state.in_service, state.reading.closed_turns, self._navigator.routes_taken

    def _on_due(self) -> None:
        for tick in self.ticks:
            tick()
        if self._terminal.now_us >= self._heartbeat_us or self._has_drifted():
            self.send()
        else:
            self._wait()

    def _wait(self) -> None:
        look_us = (self._terminal.now_us // US_PER_S) * US_PER_S + TICK_US
        self._next.set(min(look_us, self._heartbeat_us) if self._forecast else self._heartbeat_us)

    def _has_drifted(self) -> bool:
        """Whether the taxi is off its forecast. It may wait anywhere on an edge, so only the ends count."""
        forecast, drift_us = self._forecast, self._rules.drift_us
        if not forecast or drift_us is None:
            return False
        row, edges = (self._navigator.edges_passed() or 0) - self._told_from, forecast.edges
        if row >= len(edges):
            return True
        leaves_us = edges.item(row + 1, FROM_US) if row + 1 < len(edges) else forecast.end_us
        return (
            not edges.item(row, FROM_US) - drift_us <= self._terminal.reading.start_us <= leaves_us + drift_us
        )


def reports_for(
    terminal: Terminal, rules: Rules, navigator: Navigator, state: Callable[[], TaxiState]
) -> Reports:
    kind = ReportsOnChange if rules.reports_on_change else PeriodicReports
    return (kind if rules.reports_to else Reports)(terminal, rules, navigator, state)


def _spread_us(number: int, interval_us: int) -> int:
    return number * US_PER_S % interval_us or interval_us
