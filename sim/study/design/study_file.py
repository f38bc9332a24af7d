"""The keys of a study's TOML file. docs/how-to/studies.md describes them."""

import difflib
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from scenarios.errors import InputError
from scenarios.loading import read_toml
from scenarios.settings.keys import FIELDS, SECTIONS

FORMAT_VERSION = 1
MOST_SEEDS = 10_000
EVERY_VARIANT = "*"
NAME = re.compile(r"\w[\w-]{0,59}")  # An experiment's name becomes that of its figure's file.
USUAL_METRICS = ["kept_rate", "delivered", "mean_wait_all_s", "mean_wait_s", "mean_travel_s", "total_km"]

Table = dict[str, Any]


class StrictTable(BaseModel):
    """A table of the file, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class LeastValueSearch(StrictTable):
    """A search for the least value of `setting` at which no figure exceeds its entry in `at_most`."""

    setting: str
    low: int
    high: int
    step: int = Field(default=1, ge=1)
    at_most: dict[str, float] = Field(min_length=1)
    recheck: int = Field(default=1, ge=1)
    """The search ends once this many values in a row fail below the best."""

    @model_validator(mode="after")
    def _ends_on_high(self) -> Self:
        if self.high <= self.low or (self.high - self.low) % self.step:
            raise ValueError("needs a high that is a whole number of steps above low")
        return self

    @property
    def values(self) -> range:
        return range(self.low, self.high + 1, self.step)


class Tradeoff(StrictTable):
    """The metrics of a figure of service against cost."""

    service: list[str] = Field(min_length=1, max_length=4)
    cost: list[str] = Field(min_length=1, max_length=4)


class Design(StrictTable):
    """What a study or one of its experiments may say."""

    scenario: str = "paper"
    seeds: list[Annotated[int, Field(ge=0, lt=2**31)]] = Field(default=[1], min_length=1)
    fewer_seeds: dict[str, Annotated[int, Field(ge=1)]] = {}
    """For a variant that is slow to run: how many of the seeds it has."""
    settings: Table = {}
    variants: dict[str, Table] = {}
    grid: Table = {}
    search: LeastValueSearch | None = None
    metrics: list[str] = Field(default=USUAL_METRICS, min_length=1)
    tradeoff: Tradeoff | None = None
    steps: dict[str, str] = {}
    """For a variant, the earlier one from which it differs in one thing."""
    yardstick: str = ""
    """The experiment that gives the baseline's curve, on which differences are read as more of a setting."""
    highest_wins: str = ""
    """The metric by which a map of the grid shows the winner."""
    published: dict[str, dict[str, float]] = {}
    needs: str = ""
    """How the user makes its scenario. Unless they give one, the experiment is left out."""

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: object) -> object:
        if type(seeds) is int and 1 <= seeds <= MOST_SEEDS:
            return list(range(1, seeds + 1))
        if not isinstance(seeds, list):
            raise ValueError(f"should be a count from 1 to {MOST_SEEDS:,}, or a list such as [1, 2, 3]")
        if len(set(map(repr, seeds))) < len(seeds):
            raise ValueError("names a seed twice, which would make the intervals too narrow; remove one")
        return seeds


class TitledDesign(Design):
    """A design with its words for the report, and its quick form."""

    title: str = ""
    description: str = ""
    quick: Design = Design()


class StudyFile(TitledDesign):
    """The whole file. Its own keys hold for every experiment."""

    format_version: int = FORMAT_VERSION
    experiments: dict[str, TitledDesign] = {}


def read_study_file(path: Path) -> StudyFile:
    """Read a study, and check its keys and their types. Its settings are checked on loading."""
    document = read_toml(path, "study")
    if (version := document.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this taxibid reads {FORMAT_VERSION}; upgrade taxibid"
        )
    try:
        study = StudyFile.model_validate(document)
    except ValidationError as invalid:
        raise InputError(f"{path}: {_explained(invalid)}") from None
    for name in study.experiments:
        if not NAME.fullmatch(name):
            raise InputError(f"{path}: name the experiment {name!r} with up to 60 letters, digits, _ and -")
    if len({name.lower() for name in study.experiments}) < len(study.experiments):
        raise InputError(f"{path}: the names of two experiments differ only in letter case; rename one")
    return study


def _explained(invalid: ValidationError) -> str:
    error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key, name = ".".join(map(str, error["loc"])), str(error["loc"][-1])
    if error["type"] == "missing":
        return f"{key} is missing; add it"
    if error["type"] != "extra_forbidden":
        problem = error["msg"].removeprefix("Value error, ").replace("a valid dictionary", "a table")
        return f"{key} = {error['input']!r:.80}: it {re.sub(r'^(Input|List|Dictionary) ', '', problem)}"
    if name != "seed" and name in {*FIELDS, *SECTIONS}:
        return f"'{key}' is a scenario's setting; in a study, put it under [settings]"
    tables: dict[object, type[StrictTable]] = {"search": LeastValueSearch, "tradeoff": Tradeoff}
    known = tables.get(("", *error["loc"])[-2], StudyFile).model_fields
    nearest = difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0)[0]
    if nearest == name:
        return f"'{name}' cannot stand under [{key.rpartition('.')[0]}]; move it above that heading"
    return f"unknown key '{key}'; did you mean '{nearest}'?"
