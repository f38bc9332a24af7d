"""A trip as its file gives it, before its places are put on the map."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from scenarios.cells import Place
from scenarios.errors import InputError
from scenarios.files.names import PlaceKind
from scenarios.files.skips import Skips
from scenarios.limits import MOST_REQUESTS

DIGITS = re.compile(r"([0-9]{1,30})")


class Row(NamedTuple):
    """One row of a table, or one ride of a person."""

    line: int
    id: str
    """Empty if the file has no ids."""
    time_us: int
    origin: Place
    destination: Place
    seats: int = 1
    wait_limit_s: float | None = None
    travel_limit_s: float | None = None
    max_detour: float | None = None
    earliest_us: int = 0
    trips: float = 1
    """How many requests the row stands for."""
    period_us: int = 0
    """They are made at random within this long from `time_us`, which may then be before the window."""
    operator: str = ""
    """As the file names the service that the rider asks."""

    def order(self) -> tuple[int, list[str | int], str]:
        """By time, then id (r2 before r10), then content: the order of a file's rows never matters."""
        parts = DIGITS.split(self.id)
        natural = [int(part) if at % 2 else part for at, part in enumerate(parts)]
        return self.time_us, natural, self.id or repr(self[3:])


@dataclass
class DemandReading:
    """What a reader found in a file. Each row read is either in `rows` or in `skips`."""

    path: Path
    place_kind: PlaceKind
    skips: Skips
    rows: list[Row] = field(default_factory=list)
    rows_read: int = 0
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    """How the file was understood: its `columns`, the `window` taken, and the time that it `covers`."""
    unused: list[str] = field(default_factory=list)
    """The columns, elements and attributes that the run has no use for."""
    crs: str | None = None
    """The coordinate system that the file names for itself."""
    start_s: float = 0
    """Second 0 on the file's clock, counted from that day's midnight if it has dates."""
    local_start_s: float | None = None
    """The same on the map's own clock, for a file whose times have an offset from UTC."""
    is_matsim: bool = False
    """Then each place moves to the nearest usable street, however far that is."""
    copies: int = 0
    """Requests beyond the first of each row that counts trips."""
    spread_m: float = 0
    """The radius of the area that each point stands for, if the points are centroids."""
    spread_degrees: float = 0
    """The step to which longitudes and latitudes were rounded, if they were."""

    def require_within_limit(self, requests: int) -> None:
        if requests > MOST_REQUESTS:
            raise InputError(
                f"{self.path} has more trips in this window than the limit of {MOST_REQUESTS:,}; "
                "shorten duration_s"
            )

    def add_ride(self, row: Row) -> None:
        self.rows.append(row)
        require_rides_within_limit(self.path, len(self.rows))


def require_rides_within_limit(path: Path, rides: int) -> None:
    """Limit a file of persons, whose rides are all read before the window is taken."""
    if rides > MOST_REQUESTS:
        raise InputError(f"{path} has more taxi rides than the limit of {MOST_REQUESTS:,}; split it")
