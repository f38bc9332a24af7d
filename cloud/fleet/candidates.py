"""What the filters are asked, and what they find. Both can be sent, so that clouds can share a fleet."""

from collections.abc import Sequence

import numpy as np

from broker.protocol.values import Amount, RideLimits, Value
from cloud.fleet.filters import shortlist


class CandidateQuery(Value, frozen=True, omit_defaults=True):
    """Which taxis could collect this rider by `latest_us`?"""

    rider: RideLimits
    latest_us: int
    shortlist: Amount = 0
    """Only so many of the nearest are wanted. 0 is all."""
    holder: str | None = None
    """The taxi that has the booking, and is left out."""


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


def merged(findings: Sequence[CandidateList], search: CandidateQuery) -> CandidateList:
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
