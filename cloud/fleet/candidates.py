"""What the filters are asked, and what they find. Both can be sent, so that clouds can share a fleet."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.computing import steps
from agents.planning.bids.meeting import time_saved_us
from agents.policy.operator import Rules
from agents.routing.roads import Roads
from broker.protocol.messages import Message
from broker.protocol.values import Amount, RideLimits, Value
from cloud.fleet.filters import Filters, shortlist
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker


class CandidateQuery(Value, frozen=True, omit_defaults=True):
    """Which taxis could collect this rider by `latest_us`?"""

    rider: RideLimits
    latest_us: int
    shortlist: Amount = 0
    """Only so many of the nearest are wanted. 0 is all."""
    holder: str | None = None
    """The taxi that has the booking, and is left out."""

    @property
    def latest_at_origin_us(self) -> int:
        """For a query that does not yet allow for a rider who may walk toward the taxi."""
        return self.latest_us + time_saved_us(self.rider)


class CandidateList(Value, frozen=True, omit_defaults=True):
    """The taxis that passed one cloud's filters, by their numbers in the fleet."""

    taxis: Sequence[Amount]
    neighbours: Amount
    passed_over: Amount = 0
    ruled_out: Amount = 0
    """These three are as in the record `filtered`."""
    versions: Sequence[Amount] = ()
    """Of each one's plan, where taxis report on change."""
    nearness: Sequence[float] = ()
    open_stops: Sequence[Amount] = ()
    """These two are what a shortlist goes by."""

    def to_call(self, filtering: Filtering, setup: Setup) -> list[str]:
        """T_C: the candidates whose answers do not still stand. The round records the counts."""
        taxis = [*map(setup.taxis.__getitem__, self.taxis)]
        # Periodic reports may hide a change of plan, so then everyone is asked again.
        if setup.limits.rules.reports_on_change:
            taxis = filtering.round.to_ask_again(dict(zip(taxis, self.versions, strict=True)))
        left_out = self.passed_over, self.ruled_out, len(self.taxis) - len(taxis)
        filtering.note(len(setup.taxis), self.neighbours, len(taxis), *left_out)
        return taxis

    @staticmethod
    def merged(findings: Sequence["CandidateList"], search: CandidateQuery) -> "CandidateList":
        """What one cloud with all these taxis would have found. A taxi that two clouds name counts once."""
        first = {taxi: (found, at) for found in reversed(findings) for at, taxi in enumerate(found.taxis)}
        called = taxis = sorted(first)
        if search.shortlist and taxis:
            nearness = np.array([found.nearness[at] for found, at in map(first.__getitem__, taxis)])
            open_stops = np.array([found.open_stops[at] for found, at in map(first.__getitem__, taxis)])
            called = [
                taxis[at] for at in shortlist(np.arange(len(taxis)), nearness, open_stops, search.shortlist)
            ]
        twice = sum(len(found.taxis) for found in findings) - len(taxis)
        return CandidateList(
            called,
            sum(found.neighbours for found in findings) - twice,
            sum(found.passed_over for found in findings) + len(taxis) - len(called),
            sum(found.ruled_out for found in findings),
            [found.versions[at] for found, at in map(first.__getitem__, called) if found.versions],
        )


class Consult(Message, frozen=True):
    """To one who keeps a list of taxis: which of your taxis are worth calling?"""

    request: str
    round: int
    search: CandidateQuery


class ConsultReply(Message, frozen=True, tag="candidates"):
    """To the one who consulted: these taxis are."""

    request: str
    round: int
    found: CandidateList


def find_candidates(
    search: CandidateQuery,
    registry: FleetRegistry,
    filters: Filters | FleetTracker,
    roads: Roads,
    rules: Rules,
    now_us: int,
) -> tuple[int, CandidateList]:
    """The filters' work, and which of the registry's taxis pass them."""
    holder = registry.number_of(search.holder) if search.holder else -1
    choice = filters.choose(search.rider, search.latest_us, holder, search.shortlist, roads, now_us)
    called = choice.called.tolist()
    versions = [*map(registry.versions.__getitem__, called)] if rules.reports_on_change else ()
    found = CandidateList(called, choice.neighbours, choice.passed_over, choice.ruled_out, versions)
    if search.shortlist and choice.nearness is not None:
        open_stops = registry.open_stops[choice.called].tolist()
        found = replace(found, nearness=choice.nearness.tolist(), open_stops=open_stops)
    # Times that change are in no table.
    searching = steps.routing(roads.router.road_map.usable_edges * rules.times_turns)
    return choice.work + choice.following + searching, found
