"""The lock step between the broker and a node, which is a socket with a group of agents behind it."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from broker.protocol.port import Command, Signal
from broker.protocol.records import Decision
from broker.protocol.values import Amount, Reading, TaxiProfile

TALLIES = ("work", "inserted_searches", "refused_dispatches", "retries")
"""What any agent may count. An architecture may add to these."""


class Letter(Struct, frozen=True, gc=False, array_like=True):
    """One encoded message, for one receiver or many."""

    sender: str
    receivers: tuple[str, ...]
    body: bytes


class Turn(Struct, tag_field="frame", tag="turn"):
    """What happens to a node's agents at one instant: signals, or letters, or beats and alarms."""

    now_us: int
    readings: dict[str, Reading] = {}
    """For each taxi that this turn wakes."""
    signals: list[tuple[str, Signal]] = []
    letters: list[Letter] = []
    alarms: list[tuple[str, str]] = []
    beats: list[str] = []
    """The taxis whose beat has come. It comes just before their alarms."""
    number: int = 0
    """A host's reply repeats it."""


class Reply(Struct, tag_field="frame", tag="reply", omit_defaults=True):
    """What they did about it. Each entry begins with the address of the agent that acted."""

    letters: list[Letter] = []
    commands: list[tuple[str, Command]] = []
    alarms: list[tuple[str, str, Amount | None]] = []
    """Name and time. Setting a name again moves its alarm, and None clears it."""
    beats: list[tuple[str, Amount, Annotated[int, Meta(ge=1, le=2**56)]]] = []
    """A first time and an interval, at which to be woken for the rest of the run."""
    decisions: list[tuple[str, Decision]] = []
    tallies: list[tuple[str, str, Amount]] = []
    """Name and amount of something to count, such as `work`."""
    cpu_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    number: int = 0


# The rest passes only between the broker and a host in another process.

PROTOCOL_VERSION = 1


class Hello(Struct, tag_field="frame", tag="hello"):
    version: int
    name: str
    most_taxis: Annotated[int, Meta(ge=1)] | None = None
    token: str = ""
    """Shows that the run itself started this host."""


class MapTimes(Struct):
    """What a taxi expects before it hears any estimates."""

    speed_cm_s: list[int]
    """For each edge."""
    turn_ds: list[int]
    """For each turn, from the start of its edge to the start of the next, in tenths of a second."""


class UsualTimes(Struct):
    """The graph world's edge times, by periods that begin again after `cycle_s`."""

    edge_ms: list[list[int]]
    """For each period, the time of each edge."""
    begins_s: tuple[int, ...]
    cycle_s: int
    start_s: int
    """Where in the cycle second 0 lies."""


class StreetMap(Struct, omit_defaults=True):
    """What a taxi needs of the map. Edge e's turns are `first_turn[e]` to `first_turn[e + 1]`."""

    edge_ids: list[str]
    length_cm: list[int]
    has_kerb: list[bool]
    first_turn: list[int]
    turn_target: list[int]
    turn_cm: list[int]
    times: MapTimes | None = None
    """None when plans assume one speed."""
    usual_times: UsualTimes | None = None
    """Where each edge has its own time. `times` is then their first period, rounded."""


class Welcome(Struct, tag_field="frame", tag="welcome"):
    version: int
    taxis: list[TaxiProfile]
    rules: dict[str, Any]
    map: StreetMap


class Ping(Struct, tag_field="frame", tag="ping"):
    """Needs no answer. Sending it shows whether the host is still connected."""


class Refused(Struct, tag_field="frame", tag="refused"):
    reason: str


class Failed(Struct, tag_field="frame", tag="failed"):
    """The host cannot go on. The run ends with this reason."""

    reason: str


class Goodbye(Struct, tag_field="frame", tag="goodbye"):
    pass


ToHost = Welcome | Turn | Ping | Refused | Goodbye
FromHost = Hello | Reply | Failed
