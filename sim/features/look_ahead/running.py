"""The check that a run has a use for the earlier days that it is given."""

from collections.abc import Sequence

from agents.routing.router import Router
from scenarios.settings.run import Settings
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningFeature | None:
    if settings.demand.history and not any(each.system.policy.dispatch.look_ahead for each in operators):
        return RunningFeature(["demand.history has no effect without dispatch.look_ahead"])
    return None
