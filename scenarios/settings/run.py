"""Every setting of a run. Where the paper gives a value, that is the default."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenarios.settings.dispatch import DispatchSettings, Idle, PolicyName
from scenarios.settings.features import FeatureSettings
from scenarios.settings.graph import GraphSettings
from scenarios.settings.inputs import InputSettings
from scenarios.settings.market import TaxiGroupSettings
from scenarios.settings.network import (
    ComputeSettings,
    FaultSettings,
    LinkSettings,
    MeshSettings,
    NamedPeriod,
    OverlaySettings,
    PeerSettings,
    ProtocolSettings,
    RoadsideSettings,
)
from scenarios.settings.operations import (
    ArchitectureName,
    BatterySettings,
    ChargingSettings,
    FareSettings,
    OperatorSettings,
)
from scenarios.settings.passengers import PassengerSettings
from scenarios.settings.policies import StoredPolicy
from scenarios.settings.section import InputFile, PositiveSeconds, Seconds, Section, count_or_file
from scenarios.settings.trace import TraceSettings

MOST_SEATS = 100
MOST_TAXIS = 100_000
MOST_REGIONS = 64


class FleetSettings(Section):
    size: int = Field(default=250, ge=0, le=MOST_TAXIS)
    """How many taxis start at random places."""
    seats: int = Field(default=4, ge=1, le=MOST_SEATS)
    """Seats in each taxi."""
    dwell_s: Seconds = 10
    """How long a taxi stands at a stop."""
    file: InputFile | None = None
    """A table such as `id,edge,pos,seats`, or MATSim's or SUMO's vehicles, in place of random taxis."""
    groups: dict[str, TaxiGroupSettings] = Field(default_factory=dict)
    """Groups of taxis by name, each with a `share` and its own hours, rate, strategy, battery or computer."""
    snap_m: float = Field(default=250, gt=0, le=100_000)
    """A station or stop whose point lies further than this from a kerb is off the map, and is set aside."""
    crs: str | None = None
    """The coordinate system of x and y for taxis, stations and stops, or `map` for the network's own."""
    idle: Idle = None
    """What a taxi does with no task: `roam`, `park` or `rebalance`. With `none`, the policy decides."""
    speed_factor: float = Field(default=0.56, ge=0.01, le=2)
    """The share of the speed limit that taxis drive at in SUMO."""
    planning_speed_kmh: float = Field(default=13.2, ge=0.1, le=500)
    """The speed that plans assume (v in Eq. 3), and the true speed in the graph world."""
    report_interval_s: Annotated[PositiveSeconds, Field(ge=0.1)] = 10
    """Time between a taxi's periodic reports. It also reports whenever it stops or its plan changes."""
    reports: Literal["periodic", "on_change"] | None = None
    """When a taxi reports: `periodic` or `on_change`. With `none`, the policy decides."""
    heartbeat_s: Annotated[PositiveSeconds, Field(ge=1)] = 120
    """With `on_change`, the longest time between a taxi's reports."""
    drift_s: PositiveSeconds = 30
    """With `on_change`, a taxi reports when it is this far ahead of or behind its schedule."""
    hosts: int = Field(default=0, ge=0, le=256)
    """How many separate processes the run starts for its taxi agents."""
    remote_hosts: int = Field(default=0, ge=0, le=256)
    """The run also waits for this many hosts that you start, with `taxibid host` or a program of your own."""
    listen: str | None = None
    """The address for those hosts, such as `tcp://0.0.0.0:5570`. With `none`, only you can join, locally."""
    keys: InputFile | None = None
    """The run's key file, from `taxibid keys`."""
    host_timeout_s: PositiveSeconds = 600
    """How long, in wall time, the run waits for a host to join or to finish a turn."""
    exact_stops: int = Field(default=10, ge=2, le=16)
    """The most stops for which a taxi tries every order. With more, it only inserts the new two."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := math.fsum(group.share for group in self.groups.values())) > 1 + 1e-9:
            raise ValueError(f"the shares of fleet.groups add up to {total:g}; lower them to 1 or less")
        return self


class CloudSettings(Section):
    rematch_interval_s: Annotated[PositiveSeconds, Field(ge=1)] = 120
    """Time between matches of the Unmatched Passenger Queue."""
    audience: Literal["filtered", "all"] = "filtered"
    """With `all`, the cloud calls every taxi, and each checks for itself whether it is near."""
    match_at_once: bool = True
    """With `false`, a new request waits for the next match of the queue."""
    regions: int | InputFile = 4
    """In `regional`, a count of equal regions, or their shapes as GeoJSON or a shapefile."""
    region_id: str | None = None
    """The property of a shape that names its region. With `none`, a usual name is looked for."""
    border_m: Annotated[float, Field(ge=0, le=10_000_000)] | None = None
    """A cloud consults regions within this drive of a request. With `none`, all in reach."""
    pulse_s: Annotated[PositiveSeconds, Field(ge=1)] = 5
    """The time between a regional cloud's heartbeats. After three are missed, others take over."""

    @field_validator("regions", mode="before")
    @classmethod
    def _count_or_file(cls, regions: object) -> object:
        return count_or_file(regions, 1, MOST_REGIONS, "shapes")


class SumoSettings(Section):
    teleport_after_s: Seconds = 300
    """SUMO moves a vehicle on after it has been stuck this long. 0 turns that off."""
    outputs: bool = False
    """Also write SUMO's own stop and tripinfo outputs into the run's folder."""
    dispatch_period_s: int = Field(default=60, ge=1, le=86_400)
    """Under a `sumo:` policy, the time between the dispatcher's rounds. The default is SUMO's."""
    live_routing: bool = False
    """Under a `sumo:` policy, route on the speeds that SUMO measures, not on speed limits. It is slow."""


class Settings(FeatureSettings, InputSettings):
    seed: int = Field(default=1, ge=0, lt=2**31)
    """The number that fixes every random choice."""
    duration_s: PositiveSeconds = 7200
    """Requests arrive for this long."""
    drain: bool = True
    """Go on after `duration_s` until every request has ended. With `false`, riders under way are cut off."""
    drain_limit_s: Seconds = 14400
    """The longest that draining adds to the run."""
    periods: tuple[NamedPeriod, ...] = ()
    """A list of `{name, from_s, until_s}`. The summary adds figures for the requests of each."""
    world: Literal["sumo", "graph"] = "sumo"
    """What moves the taxis: `sumo`, or `graph`, which has no traffic and runs faster."""
    architecture: ArchitectureName = "auction"
    """`central`, `auction`, `regional`, `roadside`, `overlay`, `peer`, `mesh`, or your own `file.py:Name`."""
    policy: PolicyName = "paper"
    """`paper`, `solo`, `best`, the baseline `insertion`, one of SUMO's such as `sumo:greedy`, or your own."""
    stored_policies: tuple[StoredPolicy, ...] = ()
    """Written by a run: the parts that its policy had, so that a later release repeats it with those."""
    operators: dict[str, OperatorSettings] = Field(default_factory=dict)
    """Rival operators by name, each with a `share` and its own `policy`, `architecture` and `fares`."""
    dispatch: DispatchSettings = DispatchSettings()
    fleet: FleetSettings = FleetSettings()
    passengers: PassengerSettings = PassengerSettings()
    cloud: CloudSettings = CloudSettings()
    link: LinkSettings = LinkSettings()
    protocol: ProtocolSettings = ProtocolSettings()
    peer: PeerSettings = PeerSettings()
    mesh: MeshSettings = MeshSettings()
    overlay: OverlaySettings = OverlaySettings()
    roadside: RoadsideSettings = RoadsideSettings()
    compute: ComputeSettings = ComputeSettings()
    faults: FaultSettings = FaultSettings()
    battery: BatterySettings = BatterySettings()
    charging: ChargingSettings = ChargingSettings()
    fares: FareSettings = FareSettings()
    sumo: SumoSettings = SumoSettings()
    graph: GraphSettings = GraphSettings()
    trace: TraceSettings = TraceSettings()

    @field_validator("periods")
    @classmethod
    def _names_differ(cls, periods: tuple[NamedPeriod, ...]) -> tuple[NamedPeriod, ...]:
        if len({period.name for period in periods}) < len(periods):
            raise ValueError("names two periods alike; rename one")
        return periods

    @model_validator(mode="after")
    def _fallback_needs_bidding_taxis(self) -> Self:
        for architecture in {each.architecture or self.architecture for each in self.operators.values()} or {
            self.architecture
        }:
            if self.peer.fallback and architecture != "auction":
                raise ValueError(f"peer.fallback needs architecture = auction, not {architecture}")
        return self

    @model_validator(mode="after")
    def _operators_share_the_fleet(self) -> Self:
        total = math.fsum(operator.share for operator in self.operators.values())
        if self.operators and abs(total - 1) > 0.011:
            raise ValueError(f"the shares of the operators add up to {total:g}; make that 1")
        return self

    @property
    def delays_vary(self) -> bool:
        """Whether one answer may take longer than another, on the link or in a computer."""
        link, compute = self.link, self.compute
        on_link = link.profile, link.jitter_ms, link.bandwidth_kbps, link.cloud_bandwidth_kbps
        return any((*on_link, compute.taxi_steps_per_s, compute.cloud_steps_per_s))

    def operator_named(self, written: str) -> str:
        """The operator that a file means, or an empty name. `drt_red` and `taxi:red` may stand for `red`."""
        names = written.lower(), re.split("[_:]", written.lower(), maxsplit=1)[-1]
        return next((name for name in names if name in self.operators), "")

    def of_operator(self, name: str) -> "Settings":
        """As if that operator were the only one. The name is empty where there is only one."""
        if not (own := self.operators.get(name)):
            return self
        parts = {"policy": own.policy or self.policy, "architecture": own.architecture or self.architecture}
        return self.model_copy(update=parts | {"fares": self.fares.model_copy(update=own.fares)})

    @property
    def charges_fares(self) -> bool:
        """Whether any operator does."""
        return any(self.of_operator(name).fares.are_charged for name in self.operators or [""])
