"""What servers and apps know before a run begins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from agents.auction.book import AuctionPart
from agents.planning.limits import Limits
from agents.policy.parts import Policy
from agents.routing.atlas import Atlas
from broker.protocol.values import TripRequest
from scenarios.settings.run import Settings


@dataclass(frozen=True)
class Setup:
    """What the operator gives its servers and apps in advance. A server still has it after a crash."""

    settings: Settings
    policy: Policy
    limits: Limits
    atlas: Atlas
    taxis: Sequence[str]
    top_speed_cm_s: float
    history: Sequence[Sequence[TripRequest]] = ()
    """The requests of each earlier day, on the run's clock."""
    layout: Any = None
    """The architecture's own `layout`."""
    fleet_share: float = 1.0
    """The operator's share of all the taxis."""
    auction_parts: Sequence[Callable[[], AuctionPart]] = ()
