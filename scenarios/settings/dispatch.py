"""The parts of a policy. A part that is `none` is left to the policy."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.settings.parts import Part, one_of
from scenarios.settings.section import PositiveSeconds, Seconds, Section

SUMO_DISPATCHERS = ("greedy", "greedyClosest", "greedyShared", "routeExtension")
SUMO_PREFIX = "sumo:"

PolicyName = Annotated[
    Part, one_of("paper", "solo", "best", "insertion", *(SUMO_PREFIX + name for name in SUMO_DISPATCHERS))
]
Idle = Annotated[Part | None, one_of("roam", "park", "rebalance")]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Interval = Annotated[PositiveSeconds, Field(ge=1)]


class DispatchSettings(Section):
    bid_cost: Annotated[
        Part | None, one_of("detour", "last_detour", "taxi_distance", "taxi_time", "rider_time", "mix")
    ] = None
    """What a taxi minimises: `detour`, `last_detour`, `taxi_distance`, `taxi_time`, `rider_time`, `mix`."""
    weight_detour: Weight = 0
    """In `mix`, the weight of added detour. A distance counts as its time at the planning speed."""
    weight_taxi_distance: Weight = 0
    """In `mix`, the weight of added taxi distance."""
    weight_taxi_time: Weight = 1
    """In `mix`, the weight of the time added to the taxi's plan."""
    weight_rider_time: Weight = 1
    """In `mix`, the weight of added time until drop-off, summed over the riders."""
    weight_wait: Weight | None = None
    """In `mix`, the weight of added time until pickup, summed over the riders."""
    schedule: Annotated[Part | None, one_of("search", "insert")] = None
    """How a taxi orders its stops: `search` tries every order, and `insert` keeps the present one."""
    travel_times: Annotated[Part | None, one_of("fixed", "map", "live")] = None
    """`fixed` is shortest routes at the planning speed. `map` and `live` are fastest routes."""
    estimate_interval_s: Interval = 600
    """With `live`, the time between estimates of road conditions."""
    estimate_half_life_s: Interval = 3600
    """With `live`, the age at which a taxi's timing counts half."""
    margin: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The share of the time until each deadline that a plan leaves spare."""
    margin_s: Seconds | None = None
    """A further time that a plan leaves spare."""
    late_taxis_bid: bool | None = None
    """A taxi that is already late may bid for riders who make nobody later."""
    full_taxis_bid: bool | None = None
    """A taxi with no free seat may bid, to collect the rider after a drop-off."""
    look_ahead: bool | None = None
    """Under heavy load, a bid includes the future riders that the taxi would miss."""
    look_ahead_interval_s: Interval = 60
    """The time between updates of the look-ahead's prices."""
    shared_by: Literal["cloud", "taxis"] | None = None
    """Who works out live times, look-ahead and rebalancing. With no cloud it is `taxis`, by gossip."""
    gossip: bool = False
    """Taxis gossip of requests and idle taxis under any policy, for learners. `shared_by` is `taxis`."""
    share_interval_s: Annotated[PositiveSeconds, Field(ge=5)] = 60
    """The time between the taxis' rounds of gossip."""
    shortlist: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    """At first, call only this many nearest taxis, and the nearest idle ones. 0 calls all."""
    matcher: Annotated[Part | None, one_of("sequential", "batch", "bundles")] = None
    """Match requests one by one (`sequential`), together (`batch`), or in groups (`bundles`)."""
    batch_window_s: Interval | None = None
    """With `batch` or `bundles`, the time between batches."""
    bundle_size: int = Field(default=4, ge=1, le=10)
    """The most riders that one bundle may take and give up, counted together."""
    bundle_searches: int = Field(default=60, ge=1, le=200)
    """The most bundles that are tried for one taxi in one batch, the smallest first."""
    bundle_nodes: int = Field(default=20, ge=1, le=1_000_000)
    """The most branch-and-bound nodes that the choice among bundles may take."""
    move_taxis: int = Field(default=8, ge=0, le=1_000_000)
    """With `bundles`, a waiting rider may be moved to one of this many nearest taxis."""
    move_interval_s: Interval = 30
    """The time between attempts to move a rider, unless a move might make room for another."""
    move_cost: Weight = 30
    """What a move must save, in the units of the bid cost, unless it lets one more rider be served."""
    reauction: bool | None = None
    """Look again for a better taxi for riders who are not yet collected."""
    reauction_interval_s: Interval = 30
    """The time between re-auctions."""
    reauction_gain_s: Interval = 30
    """Another taxi takes over only if it comes at least this much sooner."""
    rebalancer: Annotated[Part | None, one_of("coverage", "unmet")] = None
    """The rule that moves idle taxis under `rebalance`: `coverage`, `unmet`, or a plug-in."""
    rebalance_interval_s: Interval = 30
    """The time between rebalancings. It is four times as long while many taxis are to spare."""
    rebalance_memory_s: Interval | None = None
    """Rebalancing uses the requests of this much of the past."""
    rebalance_gain_s: Seconds = 60
    """A move must shorten an idle taxi's mean drive to recent requests by this much."""
    rebalance_cost: Annotated[float, Field(ge=0, le=1)] | None = None
    """A move must also save this share of its own length. 0 moves taxis freely, and 1 moves none."""
    booking_lead_s: Seconds = 600
    """A ride that is booked ahead goes to auction this long before its earliest pickup."""

    @property
    def learns(self) -> bool:
        """Whether bids rest on anything that is learnt during the run."""
        return bool(self.look_ahead) or self.travel_times == "live"
