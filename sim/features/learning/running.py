"""Which taxis are learners, and what they are told in advance."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from agents.features.learning.pilot import OBSERVATION, POLICY
from agents.policy.operator import Rules
from agents.policy.plugins import PluginLoader
from agents.routing.locator import Locator
from agents.routing.router import Router
from broker.protocol.values import Place
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.units import to_us
from sim.features.learning.settings import LearningSettings
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator


class RunningLearning(RunningFeature):
    """The learners of one run. With no policy it has none, but has idle taxis say where they are."""

    def __init__(self, settings: Settings, road_map: RoadMap, operators: Sequence[Operator]) -> None:
        super().__init__()
        self._told: dict[str, Any] = {}
        if not (wanted := settings.section(LearningSettings)).policy:
            return
        loader = PluginLoader()
        for part, named in filter(all, [(POLICY, wanted.policy), (OBSERVATION, wanted.observation)]):
            plugin = self.taxi_plugins[part] = loader.load(named or "")
            if not plugin.source and (settings.fleet.hosts or settings.fleet.remote_hosts):
                raise InputError(f"hosts cannot load the {part} {plugin.label}; name it as file.py:name")
        self._told = {
            "taxis": dict.fromkeys(_chosen([t for each in operators for t in each.taxis], wanted.share)),
            "step_us": to_us(wanted.step_s),
            "until_us": to_us(settings.duration_s),
            "cell_m": wanted.cell_m,
            **_middles(road_map),
        }

    def amend(self, rules: Rules, operator: Operator) -> Rules:
        policy = operator.system.policy
        told = self._told | {
            "reports_markup": operator.system.plans_for_taxis,
            "tells_whereabouts": policy.dispatch.gossip and policy.idle != "rebalance",
        }
        return replace(rules, features=rules.features | {"learning": told})


def _chosen(taxis: Sequence[str], share: float) -> list[str]:
    """The same for every seed, so that an environment's agents keep their names."""
    if not (count := int(share * len(taxis) + 0.5)):
        raise InputError(
            f"learning.share = {share:g} of {len(taxis)} taxis is no taxi; raise it or the fleet"
        )
    return stream(0, "learners").sample(sorted(taxis), len(taxis))[:count]


def _middles(road_map: RoadMap) -> dict[str, list[int]]:
    """Each edge's x and y from the south-western corner. A host's map has no shapes."""
    halves_cm = (road_map.length_cm[: road_map.usable_edges] // 2).tolist()
    points_m = Locator(road_map).points_m([*map(Place, road_map.edge_ids, halves_cm)])
    axes = {"x_m": points_m.real, "y_m": points_m.imag}
    return {name: (along_m - along_m.min()).round().astype(int).tolist() for name, along_m in axes.items()}


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningFeature | None:
    if settings.section(LearningSettings).policy or any(o.system.policy.dispatch.gossip for o in operators):
        return RunningLearning(settings, router.road_map, operators)
    return None
