"""What an optional feature can add to a run and to its results."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from agents.routing.router import Router
from scenarios.settings.features import FeatureSettings
from scenarios.settings.run import Settings
from sim.results.ledger import Ride, Shift
from sim.results.metric import Column, Metric, Scope
from sim.worlds.device import Device, Vehicles


class Feature:
    """One optional part of the laboratory. The core knows it only through these members.

    The class says how its results are worked out and shown, which a stored run needs too. It finds its
    records in the ledger, with `recorded`. An instance serves one run in which the feature is on.
    """

    heading: ClassVar[str] = "Fleet"
    """Its figures are shown under this."""
    metrics: ClassVar[Sequence[Metric[Scope]]] = ()
    """They are None in a run in which the feature is off."""
    request_columns: ClassVar[Sequence[Column[Ride]]] = ()
    taxi_columns: ClassVar[Sequence[Column[Shift]]] = ()

    @staticmethod
    def is_on(settings: Settings) -> bool:
        raise NotImplementedError

    @staticmethod
    def describe(ride: Ride, settings: FeatureSettings) -> Iterable[str]:
        """Its sentences about one rider, for `explain` and the report."""
        return ()

    def __init__(self, settings: Settings, router: Router) -> None:
        """Read and check its inputs. No simulation has started yet."""
        self.settings, self.router = settings, router
        self.warnings: list[str] = []

    def devices(self, vehicles: Vehicles) -> Iterable[Device]:
        """What it fits to the vehicles in the world."""
        return ()
