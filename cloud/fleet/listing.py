"""One taxi's list of the taxis that report to it."""

from msgspec.structs import replace

from agents.computing import steps
from agents.computing.computer import Work
from agents.planning.bids.meeting import time_saved_us
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.messages import Call
from broker.protocol.values import TaxiState
from cloud.fleet.candidates import Consult, ConsultReply, find_candidates
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker


class Listing:
    """The cloud's registry and filters, in a taxi. It starts empty."""

    def __init__(self, steward: TaxiProtocol) -> None:
        self._steward, rules, router = steward, steward.rules, steward.roads.router
        self._registry = FleetRegistry(rules.directory.taxis, router)
        for taxi in self._registry.taxis:
            self._registry.drop(taxi)
        self._tracker = FleetTracker(self._registry, router, rules)

    def update(self, taxi: str, state: TaxiState) -> None:
        if not self._registry.has(taxi):
            self._registry.add(taxi)
        self._registry.update(taxi, state)

    def has(self, taxi: str) -> bool:
        return self._registry.has(taxi)

    def drop(self, taxi: str) -> None:
        if self._registry.has(taxi):
            self._registry.drop(taxi)

    def taxis(self) -> dict[str, TaxiState]:
        """Each one's last report. This drops those that have missed two, or gone off duty."""
        rules, registry = self._steward.rules, self._registry
        self._steward.computer.charge(steps.tidying(registry.count, 0))
        interval_us = rules.heartbeat_us if rules.reports_on_change else rules.report_interval_us
        since_us, heard = self._steward.terminal.now_us - 2 * interval_us - rules.timeout_us, {}
        for taxi in registry.present_taxis():
            if (
                (state := registry.state_of(taxi))
                and state.reading.sensed_us >= since_us
                and rules.is_on_duty(taxi, self._steward.terminal.now_us)
            ):
                heard[taxi] = state
            else:
                registry.drop(taxi)
        return heard

    def answer(self, phone: str, consult: Consult) -> Work:
        """Name the taxis that are worth calling."""
        steward, rider, now_us = self._steward, consult.search.rider, self._steward.terminal.now_us
        # A phone has no planner, so its question leaves out the margin that taxis keep in hand.
        latest_us = steward.planner.latest_pickup_us(Call(rider.request, consult.round, rider), now_us)
        search = replace(consult.search, latest_us=latest_us + time_saved_us(rider))
        work, found = find_candidates(
            search, self._registry, self._tracker, steward.roads, steward.rules, now_us
        )
        reply = ConsultReply(consult.request, consult.round, found)
        return steps.CONSULTATION + work, lambda: steward.terminal.send(reply, phone)
