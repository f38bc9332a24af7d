"""Requests as a run receives them, whatever their source."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Trip:
    """One request. Its edges are on the map, though perhaps out of a taxi's reach.

    Positions are places where a taxi can stop. A limit of None is the scenario's.
    """

    id: str
    time_us: int
    origin_edge: str
    origin_pos_cm: int
    destination_edge: str
    destination_pos_cm: int
    seats: int = 1
    wait_limit_s: float | None = None
    travel_limit_s: float | None = None
    max_detour: float | None = None
    earliest_us: int = 0
    """For a ride that is booked ahead, the earliest pickup."""
    operator: str = ""
    """The only operator that the rider asks, if their file names one."""
    line: int = field(default=0, compare=False)
    """Where it stands in its file, if it came from one."""

    @property
    def is_booked(self) -> bool:
        return self.earliest_us > self.time_us


@dataclass(frozen=True)
class Demand:
    """A run's requests, and how their file was understood."""

    trips: list[Trip]
    """In order of time, with unique ids, all before `duration_s`."""
    rows_read: int
    skipped: dict[str, int] = field(default_factory=dict)
    """How many rows were left out, by reason."""
    warnings: tuple[str, ...] = ()
    skipped_lines: dict[str, list[int]] = field(default_factory=dict)
    """The first thousand line numbers for each reason."""
    copies: int = 0
    """Requests added by `demand.scale` or a column of counts: rows read + copies = requests + skipped."""
    facts: dict[str, str] = field(default_factory=dict)
    """How a file was understood, such as its `columns` and the `window` taken."""
    start_s: float = 0
    """Second 0 on the file's clock, counted from that day's midnight if it has dates."""
    local_start_s: float = 0
    """The same on the map's own clock. It differs where the file's times are in UTC."""
