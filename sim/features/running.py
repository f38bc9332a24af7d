"""What an optional feature adds to a run while it goes on."""

from collections.abc import Iterable
from typing import Any

import mesa

from agents.policy.operator import Rules
from agents.policy.plugins import Plugin
from broker.node import Node
from broker.protocol.values import Place, TaxiProfile
from scenarios.fleet.taxis import TaxiSpec
from sim.preparation.operators import Operator
from sim.results.ledger import Ledger
from sim.worlds.device import Device, Vehicles


class RunningFeature:
    """A feature's inputs, agents and devices in one run.

    The folder's `running.py` has a function `prepare(settings, router, operators)`. That reads and checks the
    feature's inputs before any simulation starts, and gives one of these, or None if the feature is off.
    Before that, its `for_fleet(settings, taxis)`, if it has one, gives the settings that the fleet calls for.
    """

    def __init__(self, warnings: Iterable[str] = ()) -> None:
        self.warnings = list(warnings)
        self.sites: dict[str, Place] = {}
        """Where its own agents stand, by address. Taxis may send to them."""
        self.taxi_plugins: dict[str, Plugin] = {}
        """Those that it runs in the taxis, by part."""

    def review(self) -> tuple[dict[str, Any], dict[str, list[str]]]:
        """What `taxibid check` shows of its inputs: keys for `--json`, and lines of text by their label."""
        return {}, {}

    def amend_profile(self, profile: TaxiProfile, taxi: TaxiSpec) -> TaxiProfile:
        """What one taxi is told of itself."""
        return profile

    def audit(self, ledger: Ledger, agents: Iterable[mesa.Agent]) -> Iterable[str]:
        """For the fault check: what is wrong with its accounts at the run's end."""
        return ()

    def amend(self, rules: Rules, operator: Operator) -> Rules:
        """The rules that an operator gives its agents, with what this feature tells them."""
        return rules

    def start_agents(self, model: mesa.Model, node: Node) -> None:
        """Put an agent at each of its `sites`."""

    def devices(self, vehicles: Vehicles) -> Iterable[Device]:
        """What it fits to the vehicles in the world."""
        return ()
