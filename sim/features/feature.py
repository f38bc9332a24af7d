"""What an optional feature adds to a run's results. Reading a stored run loads this, so it imports little."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from random import Random
from typing import Any, ClassVar, NamedTuple

from broker.protocol.records import Enrolled
from broker.protocol.values import Reading
from scenarios.settings.features import FeatureSettings
from scenarios.settings.run import Settings
from sim.results.ledger import Ledger, Ride, Shift
from sim.results.metric import Column, Metric, Scope, TableContext
from sim.view import View

Wordings = Mapping[str, Callable[[dict[str, Any]], str]]
"""By the kind of a message or a record, a function that puts its fields into words."""


class CostMeaning(NamedTuple):
    unit: str = ""
    sentence: str = ""


class PastRun(NamedTuple):
    """What a feature has to go by in the report, beside the rows of its view."""

    ledger: Ledger
    context: TableContext
    readings: Callable[[], Mapping[str, Sequence[Reading]]]
    """Gives each taxi's readings by its address, as far as the replay has them. They take a while to load."""


class Feature:
    """A feature's figures, columns and words. The core knows them only through these members.

    It finds its records in the ledger, with `recorded`. Its inputs and devices are a `RunningFeature`.
    """

    heading: ClassVar[str] = "Fleet"
    metrics: ClassVar[Sequence[Metric[Scope]]] = ()
    """They are shown under `heading`, and are None in a run in which the feature is off."""
    request_columns: ClassVar[Sequence[Column[Ride]]] = ()
    taxi_columns: ClassVar[Sequence[Column[Shift]]] = ()
    phrases: ClassVar[Mapping[str, str]] = {}
    """The words for its reasons and incidents, by their codes."""
    trace_lines: ClassVar[Wordings] = {}
    """How `taxibid trace` lists its kinds."""
    story_lines: ClassVar[Wordings] = {}
    """How `explain` tells of its kinds, after the sender's name. An empty text leaves one untold."""
    story_remarks: ClassVar[Wordings] = {}
    """What it adds to the sentence in which `explain` tells of one of the core's kinds."""

    @staticmethod
    def is_on(settings: Settings) -> bool:
        """Whether the run has its figures."""
        return True

    @staticmethod
    def describe_ride(ride: Ride, settings: FeatureSettings) -> Iterable[str]:
        """Its sentences about one rider, for `explain` and the report."""
        return ()

    @staticmethod
    def describe_bidder(enrolled: Enrolled, settings: FeatureSettings) -> Mapping[str, str]:
        """What it says of a taxi beside each of its bids, by the heading of a column."""
        return {}

    @staticmethod
    def describe_cost(settings: FeatureSettings) -> CostMeaning | None:
        """What a bid's `cost` stands for, if this feature sets it."""
        return None

    @staticmethod
    def show(view: View, run: PastRun) -> None:
        """Add to the report's map, panels and overview."""

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        """Settings that turn it on, for some mixes of `taxibid stress`, which go with those `given`."""
        return {}
