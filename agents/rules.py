"""The operator's rules, which every agent of a run is given in advance."""

from broker.values import Value
from scenarios.settings import Settings
from scenarios.units import pace_us_per_cm, to_us

LONGEST_SLIP_US = to_us(60)
"""A taxi refuses a dispatch whose pickup would now be this much later than was offered."""


class Rules(Value, frozen=True):
    seed: int
    has_cloud: bool
    falls_back_to_peer: bool
    match_at_once: bool
    sharing: bool
    roaming: bool
    pace_us_per_cm: float
    """1 / v, for the v of Eq. 3."""
    dwell_us: int
    exact_stops: int
    report_interval_us: int
    rematch_interval_us: int
    timeout_us: int
    bid_window_us: int
    answer_us: int
    retries: int
    taxi_steps_per_s: float | None

    @classmethod
    def of(cls, settings: Settings) -> "Rules":
        fleet, link, protocol = settings.fleet, settings.link, settings.protocol
        # The slowest round trip, and a second to spare.
        timeout_s = protocol.timeout_s or 1 + 2 * (link.latency_ms + link.jitter_ms) / 1000
        return cls(
            seed=settings.seed,
            has_cloud=settings.architecture != "peer",
            falls_back_to_peer=settings.peer.fallback,
            match_at_once=settings.cloud.match_at_once,
            sharing=settings.policy != "solo",
            roaming=fleet.idle != "park",
            pace_us_per_cm=pace_us_per_cm(fleet.planning_speed_kmh),
            dwell_us=to_us(fleet.dwell_s),
            exact_stops=fleet.exact_stops,
            report_interval_us=to_us(fleet.report_interval_s),
            rematch_interval_us=to_us(settings.cloud.rematch_interval_s),
            timeout_us=to_us(timeout_s),
            bid_window_us=to_us(protocol.bid_window_s or timeout_s),
            answer_us=to_us(settings.passengers.answer_s),
            retries=protocol.retries,
            taxi_steps_per_s=settings.compute.taxi_steps_per_s,
        )

    def drive_us(self, distance_cm: float) -> int:
        return round(distance_cm * self.pace_us_per_cm)

    def next_rematch_us(self, now_us: int) -> int:
        return (now_us // self.rematch_interval_us + 1) * self.rematch_interval_us
