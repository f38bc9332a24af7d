"""Settings that say where a run's map, demand and background traffic come from."""

import difflib
import os
import zoneinfo
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from scenarios.limits import MOST_REQUESTS
from scenarios.settings.area import Area
from scenarios.settings.section import AsText, InputFile, PositiveSeconds, Section, Share
from scenarios.settings.trip_columns import ROLES

TimeUnit = Literal["s", "min", "h", "unix_s", "unix_ms", "unix_us", "unix_ns", "spreadsheet", "hhmm", "hh.mm"]
CARS_PER_KM = {"off": 0.0, "light": 2.0, "moderate": 5.0, "heavy": 10.0}


def as_list(files: Any) -> Any:
    """The files of a setting as a list, since one file needs no brackets."""
    if files is None or isinstance(files, str | os.PathLike):
        return [] if str(files).lower() == "none" else [files]
    return files


class DemandSettings(Section):
    file: InputFile | None = None
    """A table of trips or of counts, a SUMO person file or MATSim plans, in place of random demand."""
    history: Annotated[tuple[InputFile, ...], BeforeValidator(as_list)] = ()
    """Trip files of earlier days, one day each, from which `dispatch.look_ahead` learns."""
    count: int = Field(default=2200, ge=0, le=MOST_REQUESTS)
    """How many random requests arrive."""
    min_km: float = Field(default=1.5, ge=0, le=10_000)
    """The shortest random trip, by road."""
    max_km: float = Field(default=12.0, gt=0, le=10_000)
    """The longest random trip, by road."""
    mean_km: float | None = Field(default=3.26, gt=0, le=10_000)
    """The mean random trip. With `none`, every destination in range is equally likely."""
    booked_share: Share = 0
    """The share of requests that are booked ahead. Their time becomes the earliest pickup."""
    booked_ahead_s: PositiveSeconds = 1800
    """How long before its earliest pickup such a booking is made, but not before second 0."""
    start: Annotated[str | None, AsText] = None
    """The file's time at second 0, such as `2013-03-01 08:00`. With `none`, where its trips begin."""
    columns: dict[str, Annotated[str, AsText]] = Field(default_factory=dict)
    """The file's column for each role, by name or number: `{time = "Booked at"}`. `none` leaves it unused."""
    sheet: Annotated[str | None, AsText] = None
    """The sheet of a workbook that holds the trips. With `none`, the one whose header looks most like it."""
    modes: list[str] | None = None
    """The modes of the MATSim legs that become requests. With `none`, those named like `drt` or `taxi`."""
    zones: InputFile | None = None
    """Zone shapes as GeoJSON or a shapefile, for a file that gives places by zone."""
    zone_id: str | None = None
    """The property of a zone shape that holds its id. With `none`, a usual name is looked for."""
    zone_cover: Share = 0.5
    """A zone is on the map when this share of its area lies within 300 m of the map's streets."""
    snap_m: float = Field(default=100, gt=0, le=100_000)
    """A point moves at most this far, to the nearest place where a taxi may stop."""
    crs: str | None = None
    """The coordinate system of x and y columns, such as `EPSG:2263`, or `map` for the network's own."""
    swap_lat_lon: bool = False
    """Read the latitude columns as longitude, and the reverse."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2024 has the day or the month first. With `none`, the file must show it."""
    time_unit: TimeUnit | None = None
    """The unit of times that are plain numbers. `spreadsheet` is days since 1899-12-30."""
    time_zone: str | None = None
    """The time zone of the file's times, such as `UTC`. With `none`, that of the map."""
    spread: bool | None = None
    """Spread rounded times and places at random. With `none`, only if they are evidently rounded."""
    spread_m: float = Field(default=400, ge=0, le=10_000)
    """A centroid that is spread moves at random by up to this much. 0 keeps the points."""
    period_s: PositiveSeconds | None = None
    """The period that a count, or a rounded time, stands for. With `none`, the step of the file's times."""
    scale: float = Field(default=1, gt=0, le=1000)
    """Multiplies a file's requests: 0.1 keeps a random tenth, and 2 adds a copy of each."""
    sample: int | None = Field(default=None, ge=1, le=MOST_REQUESTS)
    """Keep this many of a file's requests, chosen at random."""

    @field_validator("sample", mode="before")
    @classmethod
    def _sample_is_a_count(cls, value: Any) -> Any:
        if isinstance(value, float) and 0 < value < 1:
            raise ValueError("is a number of requests; for a share of them, set demand.scale")
        return value

    @field_validator("modes", mode="before")
    @classmethod
    def _modes_as_list(cls, value: Any) -> Any:
        return (
            value.replace(",", " ").split() if isinstance(value, str) and value.lower() != "none" else value
        )

    @field_validator("time_zone")
    @classmethod
    def _time_zone_is_known(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError("is not a time zone; use a name such as Europe/Berlin, or UTC")
        return name

    @field_validator("columns")
    @classmethod
    def _roles_are_known(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns.keys() - set(ROLES):
            nearest = difflib.get_close_matches(role, ROLES, n=1, cutoff=0)[0]
            raise ValueError(
                f"has no role '{role}'; did you mean '{nearest}'? Write the role first, then the file's "
                'column: {time = "Booked at"}'
            )
        return columns

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.min_km >= self.max_km:
            raise ValueError(
                f"demand.min_km ({self.min_km:g}) must be less than demand.max_km ({self.max_km:g})"
            )
        if self.sample is not None and self.scale != 1:
            raise ValueError("demand.sample and demand.scale both set the number of requests; use only one")
        return self


class CsvSettings(Section):
    encoding: str | None = None
    """The encoding of demand and fleet files, such as `cp1251`. With `none`, Unicode or Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark in demand and fleet files. With `none`, the file's own numbers show it."""

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError("is not an encoding; use a name such as cp1252, gbk or shift_jis") from None
        return encoding


class OsmSettings(Section):
    driving_side: Literal["left", "right"] | None = None
    """The side that traffic keeps to on an OpenStreetMap map. With `none`, that of its country."""
    untagged_speed_kmh: float | None = Field(default=None, ge=5, le=200)
    """The limit on streets that have none in the file. With `none`, that of similar streets on the map."""
    boundary: Annotated[str | None, AsText] = None
    """Keep only the streets of an OpenStreetMap file in this box (`W,S,E,N`) or polygon (`lon,lat,...`)."""
    overpass_url: str | None = Field(default=None, pattern=r"^https?://")
    """Where maps are downloaded from. With `none`, TAXIBID_OVERPASS_URL or the public Overpass server."""

    @field_validator("boundary")
    @classmethod
    def _boundary_is_an_area(cls, text: str | None) -> str | None:
        if text is not None:
            Area.parse(text)
        return text


class TrafficSettings(Section):
    level: Literal["off", "light", "moderate", "heavy"] | Annotated[float, Field(ge=0, le=100)] = "off"
    """Background cars per km of street: a number, or `off`, `light` (2), `moderate` (5) or `heavy` (10)."""
    file: InputFile | None = None
    """A SUMO route file whose vehicles run as background traffic."""
    begin_s: int | None = Field(default=None, ge=0, le=10**9)
    """The time in the route files that is second 0 of the run. With `none`, a .sumocfg's `begin`, or 0."""

    @field_validator("level", mode="before")
    @classmethod
    def _level_is_known(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lower() == "none":
            return "off"
        if value not in list(CARS_PER_KM) and not (type(value) in (int, float) and 0 <= value <= 100):
            raise ValueError(f"should be {', '.join(CARS_PER_KM)}, or 0 to 100 cars per km of street")
        return value

    @property
    def cars_per_km(self) -> float:
        return CARS_PER_KM[self.level] if isinstance(self.level, str) else self.level


class InputSettings(Section):
    map: str | None = "builtin:paper"
    """A map's file or folder, `builtin:paper`, `builtin:tiny`, `builtin:berlin`, or `overpass:W,S,E,N`."""
    demand: DemandSettings = DemandSettings()
    csv: CsvSettings = CsvSettings()
    osm: OsmSettings = OsmSettings()
    traffic: TrafficSettings = TrafficSettings()
