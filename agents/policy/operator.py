"""The operator's rules, which every agent of a run is given in advance."""

from typing import Any

from msgspec import field

from agents.policy.parts import Policy
from broker.network.radio import radio_named
from broker.protocol.directory import Directory
from broker.protocol.values import CLOUD, RideLimits, Station, TripRequest, Value
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_M, US_PER_S, pace_us_per_cm, to_us

LONGEST_SLIP_US = to_us(60)
"""A taxi refuses a dispatch whose pickup would now be this much later than was offered."""

FIXED_WEIGHTS = {
    "taxi_distance": (0.0, 1.0, 0.0, 0.0, 0.0),
    "taxi_time": (0.0, 0.0, 1.0, 0.0, 0.0),
    "rider_time": (0.0, 0.0, 0.0, 1.0, 0.0),
}
"""The bid costs that are a `mix` with weights of their own, in the order of `cost_weights`."""


class PluginMark(Value, frozen=True):
    """A plug-in's name and digest, by which a host knows its own copy."""

    part: str
    label: str
    digest: str


class Battery(Value, frozen=True):
    """What every electric taxi has, and when it charges."""

    wh_per_cm: float
    reserve_wh: int
    charge_below_wh: int
    charge_to_wh: int
    stations: tuple[Station, ...]
    capacity_wh: float
    """The usual one, for which the three levels are given."""

    def of_size(self, capacity_wh: float | None) -> "Battery":
        """For a taxi that may have a battery of its own size. The levels keep their shares."""
        scale = (capacity_wh or self.capacity_wh) / self.capacity_wh
        levels_wh = (round(scale * wh) for wh in (self.reserve_wh, self.charge_below_wh, self.charge_to_wh))
        reserve_wh, below_wh, to_wh = levels_wh
        return Battery(self.wh_per_cm, reserve_wh, below_wh, to_wh, self.stations, scale * self.capacity_wh)


class Market(Value, frozen=True):
    """The terms of a market. Its bids' costs are scores, in seconds of a rider's time."""

    payment: str
    value_per_s: float
    """What a second of a rider's time is worth."""
    cost_per_km: float
    """The usual rate, by which every taxi orders its stops."""
    reserve: float
    reserve_per_km: float
    declares: bool
    """The cloud works out the bids, from the rate that each taxi reports."""


class Moves(Value, frozen=True):
    """How often an idle taxi thinks of moving, and what a move must gain."""

    interval_us: int
    gain_us: int
    cost: float


class GossipRules(Value, frozen=True):
    """What taxis need to work out among themselves what a cloud would tell them."""

    interval_us: int
    moves: Moves | None
    prices_interval_us: int
    estimate_interval_us: int
    estimate_half_life_s: float
    tied_share: float
    seats: int = 1
    fleet_share: float = 1.0
    history: tuple[tuple[TripRequest, ...], ...] = ()
    zones_m: tuple[tuple[float, float], ...] = ()
    """Where the middle of each zone lies, as a host's map has no shapes."""

    @classmethod
    def of(cls, settings: Settings, policy: Policy) -> "GossipRules | None":
        if not policy.is_gossiped:
            return None
        parts = policy.dispatch
        moves = Moves(
            to_us(parts.rebalance_interval_s), to_us(parts.rebalance_gain_s), parts.rebalance_cost or 0.0
        )
        return cls(
            to_us(parts.share_interval_s),
            moves if policy.idle == "rebalance" else None,
            to_us(parts.look_ahead_interval_s),
            to_us(parts.estimate_interval_s),
            parts.estimate_half_life_s,
            settings.passengers.tied_share,
        )


class Rules(Value, frozen=True):
    """The settings that agents act on, in their own units. docs/reference/protocol.md defines each."""

    seed: int
    reports_to: tuple[str, ...]
    has_cloud: bool
    falls_back_to_peer: bool
    """These two are told to taxis of other makes. Ours go by `reports_to`."""
    match_at_once: bool
    in_batches: bool
    sharing: bool
    roaming: bool
    pace_us_per_cm: float
    """1 / v, for the v of Eq. 3."""
    dwell_us: int
    exact_stops: int
    report_interval_us: int
    reports_on_change: bool
    heartbeat_us: int
    drift_us: int | None
    """None where a taxi cannot drift."""
    rematch_interval_us: int
    timeout_us: int
    bid_window_us: int
    adaptive_timeouts: bool
    answer_us: int
    retries: int
    call_retries: int
    radio_range_m: float
    """How far off direct radio still delivers half of all messages."""
    taxi_steps_per_s: float | None
    message_steps: int
    bid_cost: str
    cost_weights: tuple[float, float, float, float, float]
    """Of detour, taxi distance, taxi time, rider time and wait."""
    margin: float
    margin_us: int
    late_taxis_bid: bool
    full_taxis_bid: bool
    look_ahead: bool
    times_turns: bool
    booking_lead_us: int
    detailed_offers: bool
    """Some passengers weigh their own detour and their company."""
    walking: bool = False
    """Some riders walk to meeting points."""
    battery: Battery | None = None
    gossip: GossipRules | None = None
    market: Market | None = None
    shifts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The operator's timetable: when each taxi that has a shift begins and ends it."""
    plugins: tuple[PluginMark, ...] = ()
    directory: Directory = Directory()
    options: dict[str, Any] = field(default_factory=dict)
    """The architecture's own."""
    features: dict[str, Any] = field(default_factory=dict)
    """Plain values that features tell their parts, by the feature's name."""

    @classmethod
    def of(
        cls, settings: Settings, policy: Policy | None = None, reports_to: tuple[str, ...] = (CLOUD,)
    ) -> "Rules":
        """The rules that these settings give. `reports_to` is the addresses of the servers."""
        policy = policy or Policy.of(settings)
        parts = policy.dispatch
        weights = (
            parts.weight_detour,
            parts.weight_taxi_distance,
            parts.weight_taxi_time,
            parts.weight_rider_time,
            parts.weight_wait or 0.0,
        )
        fleet, link, protocol = settings.fleet, settings.link, settings.protocol
        # The slowest round trip, and a second to spare.
        timeout_s = protocol.timeout_s or 1 + 2 * (link.latency_ms + link.jitter_ms + link.wire_ms) / 1000
        return cls(
            seed=settings.seed,
            reports_to=reports_to,
            has_cloud=CLOUD in reports_to,
            falls_back_to_peer=settings.peer.fallback,
            match_at_once=settings.cloud.match_at_once,
            in_batches=parts.matcher != "sequential",
            sharing=policy.sharing,
            roaming=policy.idle == "roam",
            pace_us_per_cm=pace_us_per_cm(fleet.planning_speed_kmh),
            dwell_us=to_us(fleet.dwell_s),
            exact_stops=2 if parts.schedule == "insert" else fleet.exact_stops,
            report_interval_us=to_us(fleet.report_interval_s),
            reports_on_change=policy.reports == "on_change",
            heartbeat_us=to_us(fleet.heartbeat_s),
            drift_us=None if policy.is_exact else to_us(fleet.drift_s),
            rematch_interval_us=to_us(settings.cloud.rematch_interval_s),
            timeout_us=to_us(timeout_s),
            bid_window_us=to_us(protocol.bid_window_s or timeout_s),
            adaptive_timeouts=protocol.adapts(settings.delays_vary),
            answer_us=to_us(settings.passengers.answer_s),
            retries=protocol.retries,
            call_retries=protocol.call_retries if protocol.retries else 0,
            radio_range_m=radio_named(settings.peer.radio, settings.peer.range_m).usual_range_m,
            taxi_steps_per_s=settings.compute.taxi_steps_per_s,
            message_steps=settings.compute.message_steps,
            bid_cost=str(parts.bid_cost),
            cost_weights=FIXED_WEIGHTS.get(str(parts.bid_cost), weights),
            margin=parts.margin or 0.0,
            margin_us=to_us(parts.margin_s or 0),
            late_taxis_bid=bool(parts.late_taxis_bid),
            full_taxis_bid=bool(parts.full_taxis_bid),
            look_ahead=bool(parts.look_ahead),
            times_turns=parts.travel_times not in ("fixed", "map"),
            booking_lead_us=to_us(parts.booking_lead_s),
            detailed_offers=any(group.weighs_offers for group in settings.passengers.choices.values()),
            walking=bool(settings.passengers.walk_m),
            gossip=GossipRules.of(settings, policy),
        )

    @property
    def cost_per_s(self) -> float:
        """A second in the units of the bid cost. A distance counts as its time at the planning speed."""
        is_in_metres = self.bid_cost in ("detour", "last_detour")
        return US_PER_S / (self.pace_us_per_cm * CM_PER_M) if is_in_metres else 1.0

    def is_on_duty(self, taxi: str, at_us: int) -> bool:
        return taxi not in self.shifts or at_us in range(*self.shifts[taxi])

    def seats_needed_now(self, rider: RideLimits) -> int:
        """The free seats without which a taxi is not asked."""
        return 0 if self.full_taxis_bid else rider.seats

    def next_rematch_us(self, now_us: int) -> int:
        """The first rematch that is strictly after `now_us`."""
        return (now_us // self.rematch_interval_us + 1) * self.rematch_interval_us
