"""The settings of the mesh, in the units that its agents work in."""

import math

import msgspec

from agents.computing.timeouts import LONGEST_US
from agents.policy.operator import Rules
from agents.policy.parts import Policy
from broker.protocol.values import Value
from scenarios.settings.run import Settings
from scenarios.units import to_us

BACKOFF_SLOTS, BACKOFF_SLOT_US = 8, 2_000
"""Before a taxi repeats a broadcast, it listens for a random number of slots."""
_SPARE_S = 0.05
_LONG_MESSAGE_KBIT = 8
_MOST_REPEATED_CALLS, CROWD_WINDOW_INTERVALS = 30, 6
"""A taxi takes the mesh to be crowded if it has heard this many repeated calls in so many call intervals."""
_KBIT_FOR_A_CALL = 40
"""On a narrow line it allows fewer: the copies of one call, and as much again for all else."""


class Options(Value, frozen=True):
    """The mesh's settings, as they travel to every agent in `rules.options`."""

    hops: int
    bids: int
    hop_timeout_us: int
    adapts: bool
    """Whether a device waits longer where answers come late."""
    most_repeated_calls: int
    call_interval_us: int
    gossip_interval_us: int
    carry_us: int
    trade_interval_us: int | None
    trade_gain_us: int

    @classmethod
    def of(cls, settings: Settings, policy: Policy) -> "Options":
        mesh, link = settings.mesh, settings.link
        round_trip_s = 2 * (link.latency_ms + link.jitter_ms) / 1000
        # A message passes the sender's line, and then the receiver's.
        sending_s = 2 * _LONG_MESSAGE_KBIT / link.bandwidth_kbps if link.bandwidth_kbps else 0
        window_kbit = (link.bandwidth_kbps or math.inf) * CROWD_WINDOW_INTERVALS * mesh.call_interval_s
        # Under a cost that counts the riders' time, trades add much traffic and shorten no wait.
        trades = policy.dispatch.bid_cost != "mix" if mesh.trades is None else mesh.trades
        return cls(
            hops=mesh.hops,
            bids=mesh.bids,
            hop_timeout_us=to_us(mesh.hop_timeout_s or round_trip_s + sending_s + _SPARE_S),
            adapts=Rules.of(settings, policy, ()).adaptive_timeouts and not mesh.hop_timeout_s,
            most_repeated_calls=math.ceil(min(window_kbit / _KBIT_FOR_A_CALL, _MOST_REPEATED_CALLS)),
            call_interval_us=to_us(mesh.call_interval_s),
            gossip_interval_us=to_us(mesh.gossip_interval_s),
            carry_us=to_us(mesh.carry_s),
            trade_interval_us=to_us(mesh.trade_interval_s) if trades else None,
            trade_gain_us=to_us(mesh.trade_gain_s),
        )

    @classmethod
    def under(cls, rules: Rules) -> "Options":
        return msgspec.convert(rules.options, cls)

    @property
    def lateness_us(self) -> int:
        """How much longer than usual a taxi remembers a call, for the sake of answers that come late."""
        return 2 * LONGEST_US if self.adapts else 0

    def answers_due_us(self, hop: int) -> int:
        """How long after a call has made this many hops the answers from beyond are back."""
        return (self.hops - hop) * (self.hop_timeout_us + BACKOFF_SLOTS * BACKOFF_SLOT_US)


def next_multiple_us(now_us: int, interval_us: int) -> int:
    return (now_us // interval_us + 1) * interval_us
