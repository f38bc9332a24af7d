"""Which taxis are a cloud's own. It keeps one until another cloud has it, so none falls between the two."""

from collections import deque
from collections.abc import Sequence

from agents.regional import Handover, first_cloud
from broker.protocol import records
from broker.protocol.values import TaxiState, id_at, taxi_address
from cloud.agent import CloudAgent
from cloud.regional.rides import RegionalRequests
from cloud.regional.territory import Territories
from scenarios.units import to_us

HEARTBEATS_OF_A_CLAIM = 3
FIRST_SUMMONS_GAP_US, LONGEST_SUMMONS_GAP_US = to_us(10), to_us(120)


class Roster:
    """The taxis that report to one cloud, and their handing over to others."""

    def __init__(self, cloud: CloudAgent, territories: Territories, requests: RegionalRequests) -> None:
        self._terminal, self._registry = cloud.terminal, cloud.registry
        self._territories, self._requests = territories, requests
        self._claimed: dict[str, int] = {}
        """For each taxi, the first `sequence` that another cloud last claimed to have had from it."""
        self._gained = deque[dict[str, int]]([{}], HEARTBEATS_OF_A_CLAIM)
        self._sent_away_us: dict[str, int] = {}
        self._summons: dict[str, tuple[int, int]] = {}
        """For each cloud that this one stands in for, when to call its taxis over again, and the gap."""
        clouds, is_start = territories.division.clouds, not cloud.terminal.now_us
        for number, taxi in enumerate(self._registry.taxis):
            if len(clouds) > 1 and not (is_start and first_cloud(number, clouds) == cloud.terminal.address):
                self._registry.drop(taxi)

    def admits(self, taxi: str, state: TaxiState) -> bool:
        """Whether a taxi that reports here is this cloud's. It is, unless it has since moved on."""
        if state.sequence < self._claimed.get(taxi, 0):
            return False
        if not self._registry.has(taxi):
            self._registry.add(taxi)
            self._gained[-1][taxi] = state.sequence
        elif self._sent_away_us.get(taxi, self._terminal.now_us) < self._terminal.now_us:
            self._gained[-1][taxi] = state.sequence  # It may have been there and back.
        return True

    def check_border(self, taxi: str, state: TaxiState) -> None:
        """Answer each report from beyond the border with a handover, which also repairs a lost one."""
        terminal, there = self._terminal, self._territories.cloud_of(state.reading.at)
        if there == terminal.address:
            self._sent_away_us.pop(taxi, None)
        elif self._sent_away_us.get(taxi) != terminal.now_us:
            self._sent_away_us[taxi] = terminal.now_us
            terminal.send(Handover(there, terminal.address), taxi_address(taxi))

    def claims(self) -> tuple[tuple[str, int], ...]:
        """The taxis lately gained, for the next heartbeat. Each goes out several times, against loss."""
        gained = {taxi: sequence for lot in self._gained for taxi, sequence in lot.items()}
        self._gained.append({})
        return tuple(gained.items())

    def on_claims(self, claims: Sequence[tuple[str, int]]) -> None:
        for taxi, sequence in claims:
            self._claimed[taxi] = max(sequence, self._claimed.get(taxi, 0))
            state = self._registry.state_of(taxi)
            if self._registry.has(taxi) and (not state or state.sequence < sequence):
                self._terminal.tally("handovers")
                self._drop(taxi)

    def drop_silent(self, since_us: int) -> None:
        """Drop the taxis that another cloud may have claimed unheard. A report brings one back."""
        for taxi in self._registry.present_taxis():
            state = self._registry.state_of(taxi)
            if (state.reading.sensed_us if state else 0) < since_us:
                self._drop(taxi)

    def summon_orphans(self) -> None:
        """Call over the taxis of a cloud that is down. Only it knew which, so all others are told."""
        terminal, now_us, territories = self._terminal, self._terminal.now_us, self._territories
        here, earlier, self._summons = terminal.address, self._summons, {}
        for cloud, (main_stand_in, *_) in territories.serving.items():
            if main_stand_in == here != cloud:
                if cloud not in earlier:
                    terminal.tally("stand_ins")
                    terminal.record(records.Noted(None, f"called the taxis of cloud {id_at(cloud)} over"))
                due_us, gap_us = earlier.get(cloud, (now_us, FIRST_SUMMONS_GAP_US))
                if due_us <= now_us:
                    others = [
                        t
                        for t in self._registry.taxis
                        if t in self._sent_away_us or not self._registry.has(t)
                    ]
                    terminal.send(Handover(here, cloud), *map(taxi_address, others))
                    due_us, gap_us = now_us + gap_us, min(2 * gap_us, LONGEST_SUMMONS_GAP_US)
                self._summons[cloud] = due_us, gap_us

    def _drop(self, taxi: str) -> None:
        self._requests.on_taxi_gone(taxi)
        self._sent_away_us.pop(taxi, None)
        self._registry.drop(taxi)
