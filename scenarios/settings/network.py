"""Settings for the network, the computers on it, and what goes wrong with them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_serializer, model_validator

from scenarios.settings.dispatch import Interval
from scenarios.settings.section import (
    LONGEST_S,
    InputFile,
    PositiveSeconds,
    Seconds,
    Section,
    Share,
    count_or_file,
)

Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
Metres = Annotated[float, Field(gt=0, le=10_000_000)]
Rate = Annotated[float, Field(ge=0.001)]

# Steps per second of one core. docs/reference/network.md says where they come from.
COMPUTERS = {
    "cloud-vcpu": 490_000,
    "raspberry-pi-3": 180_000,
    "raspberry-pi-4": 390_000,
    "raspberry-pi-5": 730_000,
}


MOST_UNITS = 1000
LINK_PROFILES = ("5g-urban", "5g-rural")


class Entry(Section):
    """One of a list of things."""

    @model_serializer
    def _without_blanks(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


class Circle(Entry):
    """A circle around `x` and `y` on the map, or around `lon` and `lat`."""

    x: float | None = None
    y: float | None = None
    lon: float | None = Field(default=None, ge=-180, le=180)
    lat: float | None = Field(default=None, ge=-90, le=90)
    radius_m: Metres

    @model_validator(mode="after")
    def _has_one_centre(self) -> Self:
        given = {name for name in ("x", "y", "lon", "lat") if getattr(self, name) is not None}
        if given not in ({"x", "y"}, {"lon", "lat"}):
            raise ValueError("needs either x and y, or lon and lat")
        return self


class Period(Entry):
    from_s: Seconds
    until_s: Seconds | None = None

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise ValueError("needs an until_s that is later than from_s")
        return self

    @property
    def end_s(self) -> float:
        return 3 * LONGEST_S if self.until_s is None else self.until_s


class NamedPeriod(Period):
    name: str = Field(pattern=r"^\w{1,60}$")


class CloudOutage(Period):
    restart: bool = True
    region: str | None = Field(default=None, coerce_numbers_to_str=True)


class TaxiPeriod(Period):
    taxi: str = Field(coerce_numbers_to_str=True)


class Split(Circle, Period):
    pass


class LinkSettings(Section):
    profile: Literal["5g-urban", "5g-rural"] | InputFile | None = Field(
        default=None, union_mode="left_to_right"
    )
    """The mobile network's delays and stalls: `5g-urban`, `5g-rural`, or a table of `sent_ms,rtt_ms`."""
    latency_ms: Milliseconds = 0
    """The delay of every message."""
    jitter_ms: Milliseconds = 0
    """A further delay, uniform between 0 and this, so messages can overtake each other."""
    wire_ms: Milliseconds = 0
    """The delay on a wire between servers, to which no other setting of the link applies."""
    loss: Share = 0
    """The chance that a message is lost, for each recipient."""
    burst_s: PositiveSeconds | None = None
    """Losses come in spells of this mean length, for each device. `link.loss` stays the overall share."""
    duplicate: Share = 0
    """The chance that a message arrives twice."""
    bandwidth_kbps: Rate | None = None
    """What each taxi and phone can send, and receive, in kilobits a second."""
    cloud_bandwidth_kbps: Rate | None = None
    """The same for the cloud."""
    queue_s: Seconds = 10
    """A message that would wait longer than this for bandwidth is dropped."""
    dead_zones: tuple[Circle, ...] = ()
    """Circles where the cloud cannot be reached: `{x, y, radius_m}` or `{lon, lat, radius_m}`."""


class ProtocolSettings(Section):
    timeout_s: PositiveSeconds | None = None
    """How long to wait for an answer. With `none`, the slowest round trip plus 1 s."""
    bid_window_s: PositiveSeconds | None = None
    """How long a call waits for bids, at most. With `none`, the time-out."""
    adaptive: bool | None = None
    """Adapt time-outs to the delays seen. With `none`, if delays vary and no time-out is set."""
    retries: int = Field(default=3, ge=0, le=100)
    """How often an unanswered request, offer or dispatch is repeated. With 0, no call is repeated either."""
    call_retries: int = Field(default=1, ge=0, le=100)
    """How often a call is repeated to the taxis that have not answered it."""
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Values for the `options` of [your own architecture](../how-to/your-protocol.md), as in `{bids = 5}`."""

    def adapts(self, delays_vary: bool) -> bool:
        """Whether time-outs adapt to the delays seen."""
        by_default = delays_vary and not (self.timeout_s or self.bid_window_s)
        return by_default if self.adaptive is None else self.adaptive


class PeerSettings(Section):
    radio: Literal["disc", "802.11p", "802.11p-busy", "c-v2x", "c-v2x-busy"] = "disc"
    """The direct radio between devices. A `disc` delivers all within range; the others fade with distance."""
    range_m: Metres = 1000
    """How far a `disc` reaches, in a straight line."""
    beacon_interval_s: Annotated[PositiveSeconds, Field(ge=0.02, le=600)] | None = None
    """The time between a taxi's beacons, for which a phone listens. With `none`, 1 s."""
    fallback: bool = False
    """In `auction`, a phone that gets no answer from the cloud calls the taxis in range itself."""

    @property
    def listening_s(self) -> float:
        """How long it takes to find the taxis in range."""
        return self.beacon_interval_s or (0 if self.radio == "disc" else 1)


class MeshSettings(Section):
    hops: int = Field(default=5, ge=1, le=100)
    """The most radio hops from a phone to a taxi. With 1, nothing is relayed."""
    bids: int = Field(default=3, ge=1, le=1000)
    """How many of the best bids a taxi passes back toward the phone."""
    hop_timeout_s: PositiveSeconds | None = None
    """How long a device waits for a neighbour. With `none`, a round trip and 0.05 s; more if delays vary."""
    call_interval_s: Interval = 10
    """The time between the calls of a phone that has found no taxi."""
    carry_s: Seconds = 400
    """How long taxis keep telling each other of a passenger who found no taxi."""
    gossip_interval_s: Interval = 20
    """The time between a taxi's broadcasts about such passengers."""
    trades: bool | None = None
    """Taxis in range trade bookings, if the rider consents. With `none`, unless the bid cost is `mix`."""
    trade_interval_s: Interval = 60
    """The time between a taxi's offers to trade its bookings."""
    trade_gain_s: Interval = 30
    """A trade must lower the joint cost by this much. A distance counts as its time at the planning speed."""


class OverlaySettings(Section):
    zones: int | None = Field(default=None, ge=1, le=1000)
    """How many zones have a steward. With `none`, half the square root of the fleet's size."""
    term_s: Interval = 300
    """How long a taxi is a steward before it hands the job on."""


class RoadsideSettings(Section):
    units: int | InputFile | None = None
    """How many units are spread over the map, or a table of places. With `none`, enough to cover it."""

    @field_validator("units", mode="before")
    @classmethod
    def _count_or_file(cls, units: object) -> object:
        return None if str(units).lower() == "none" else count_or_file(units, 1, MOST_UNITS, "places")


class ComputeSettings(Section):
    taxi_steps_per_s: Rate | None = None
    """The speed of a taxi's computer, or a preset such as `raspberry-pi-4`. `none` takes no time."""
    cloud_steps_per_s: Rate | None = None
    """The speed of each of the cloud's cores, or a preset such as `cloud-vcpu`. `none` takes no time."""
    cloud_cores: int = Field(default=1, ge=1, le=100_000)
    """How many requests the cloud works on at once."""

    message_steps: int = Field(default=25, ge=0, le=1_000_000)
    """The steps that handling a message costs its receiver. The default is measured."""

    @field_validator("taxi_steps_per_s", "cloud_steps_per_s", mode="before")
    @classmethod
    def _look_up_preset(cls, speed: object) -> object:
        if isinstance(speed, str) and speed[:1].isalpha() and speed.lower() != "none":
            if speed.lower() not in COMPUTERS:
                raise ValueError(f"should be a number or one of {', '.join(COMPUTERS)}")
            return COMPUTERS[speed.lower()]
        return speed


class FaultSettings(Section):
    cloud_outages: tuple[CloudOutage, ...] = ()
    """`{from_s, until_s, restart, region}`: the clouds, or one region's, are down."""
    taxi_outages: tuple[TaxiPeriod, ...] = ()
    """`{taxi, from_s, until_s}`: the taxi's radio is dead, but it drives on."""
    splits: tuple[Split, ...] = ()
    """`{x, y, radius_m, from_s, until_s}`, or `lon` and `lat`: the circle is cut off from the rest."""
    breakdowns: tuple[TaxiPeriod, ...] = ()
    """`{taxi, from_s, until_s}`: the taxi pulls over and hands its riders back."""
    breakdowns_per_taxi_hour: float = Field(default=0, ge=0, le=60)
    """The rate of further breakdowns, at random."""
    repair_s: PositiveSeconds | None = 1800
    """How long a random breakdown lasts. With `none`, for ever."""
