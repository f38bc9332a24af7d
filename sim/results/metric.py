"""How a figure of the summary, or a column of a table, is defined."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from scenarios.settings.features import FeatureSettings
from scenarios.settings.run import Settings
from scenarios.units import US_PER_S
from sim.results.ledger import Ledger, Ride, Shift
from sim.results.verdict import was_kept

Value = float | int | bool | str | None
Summary = dict[str, Value]
Source = TypeVar("Source")
Shown = Literal["always", "unless_0", "never"]


class Unit(NamedTuple):
    """How a figure is written: multiplied by `scale`, rounded to `decimals`, and followed by `symbol`."""

    symbol: str = ""
    decimals: int = 0
    scale: int = 1

    def show(self, value: float) -> str:
        return f"{value * self.scale:,.{self.decimals}f} {self.symbol}".strip().replace(" %", "%")


COUNT, NUMBER, SHARE = Unit(), Unit(decimals=2), Unit("%", 1, scale=100)
SECONDS, METRES, KM = Unit("s", 1), Unit("m"), Unit("km", 1)


def seconds(time_us: int | None) -> str:
    """A time in the run, as `explain` and the report write it."""
    return "-" if time_us is None else f"{time_us / US_PER_S:,.1f} s"


@dataclass(frozen=True)
class Metric(Generic[Source]):
    """One figure. The summary, the terminal, notebooks, the report, studies and the manual all go by this."""

    key: str
    """A word in capitals makes it a family, as in `messages_KIND`, whose formula gives values by name."""
    label: str
    unit: Unit
    formula: Callable[[Source], Value | Mapping[str, Value]]
    meaning: str = ""
    """What the manual says beyond the label."""
    _: KW_ONLY
    leaves_out: str = ""
    """The key of the figure that counts the requests which this one does not cover."""
    shown: Shown = "always"
    """In the terminal and in notebooks. A figure that is None is never shown."""
    headline: bool = False
    """Whether it is also at the head of the report, and in the terminal's table of operators."""


Groups = Mapping[str, Sequence[Metric[Source]]]
"""Figures by the heading under which they are shown."""


def given(key: str, label: str, unit: Unit, meaning: str = "", shown: Shown = "never") -> Metric[Any]:
    """A figure that needs no formula, as the run counts it and hands it over under its key."""
    return Metric(key, label, unit, itemgetter(key), meaning, shown=shown)


def figures_of(groups: Groups[Source], source: Source) -> Summary:
    """The value of each of these figures, by key."""
    figures: Summary = {}
    for metric in (each for metrics in groups.values() for each in metrics):
        if isinstance(value := metric.formula(source), Mapping):
            start = re.sub("[A-Z]+$", "", metric.key)
            figures |= {start + name: each for name, each in value.items()}
        else:
            figures[metric.key] = value
    return figures


@dataclass(frozen=True)
class Scope:
    """The rides and taxis that a figure is about: all of a run's, or those of one operator or period."""

    ledger: Ledger
    end_us: int
    settings: Settings

    @property
    def rides(self) -> Collection[Ride]:
        return self.ledger.rides.values()

    @property
    def shifts(self) -> Collection[Shift]:
        return self.ledger.shifts.values()

    @cached_property
    def delivered(self) -> list[Ride]:
        return [ride for ride in self.rides if ride.status == "delivered"]

    @cached_property
    def verdicts(self) -> list[bool]:
        """Whether each rider was kept, without those who are left out."""
        return [kept for ride in self.rides if (kept := was_kept(ride, self.end_us)) is not None]

    @cached_property
    def on_duty_us(self) -> int:
        return sum(shift.on_duty_us(self.end_us) for shift in self.shifts)

    @cached_property
    def total_cm(self) -> int:
        return sum(shift.odometer_cm for shift in self.shifts)


class TableContext(NamedTuple):
    """What a column may use beside its row. It is known of a stored run too, even of one that was killed."""

    end_us: int
    settings: FeatureSettings


class Column(NamedTuple, Generic[Source]):
    """A column of requests.csv, whose rows are `Ride`s, or of taxis.csv, whose rows are `Shift`s."""

    name: str
    formula: Callable[[Source, TableContext], Any]
    dtype: str = "float64"
    after: str = ""
    """The column that it follows. By default it comes last."""


def ratio(part: float | None, whole: float | None) -> float | None:
    """The quotient, or None (never 0) if there is no whole."""
    return part / whole if part is not None and whole else None


def mean(values: Sequence[int], unit: int = 1) -> float | None:
    """The mean of whole numbers, which sum exactly. That of nothing is None."""
    return ratio(sum(values), len(values) * unit)
