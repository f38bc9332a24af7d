"""The timetable that each operator gives its agents."""

from collections.abc import Sequence

from msgspec.structs import replace

from agents.policy.operator import Rules
from agents.routing.router import Router
from scenarios.settings.baselines import dispatcher_of
from scenarios.settings.run import Settings
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator


class RunningShifts(RunningFeature):
    """It tells each operator's agents the hours of its own taxis."""

    def amend(self, rules: Rules, operator: Operator) -> Rules:
        return replace(rules, shifts={taxi.id: taxi.hours_us for taxi in operator.fleet if taxi.hours_us})


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningShifts | None:
    if not any(taxi.hours_us for each in operators for taxi in each.fleet):
        return None
    unused = (
        f"the taxis' hours are not used, as policy = {settings.policy} has every taxi serve the whole run"
    )
    return RunningShifts([unused] if dispatcher_of(settings) else [])
