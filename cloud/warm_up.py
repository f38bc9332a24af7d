"""Compiling and loading ahead of a run, so that neither is counted as the cloud's computing time."""

from importlib import import_module

from agents.auction.setup import Setup
from broker.protocol.values import Place, Reading, RideLimits, Route, TaxiState
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker
from scenarios.features import provided


def warm_up(setup: Setup) -> None:
    router, rules = setup.limits.router, setup.limits.rules
    here, there = (Place(edge, 0) for edge in router.road_map.edge_ids[:2])
    if rules.reports_on_change:
        registry, standing = FleetRegistry([""], router), Reading(0, here, 0, 0, here, 0, 0, True)
        registry.update("", TaxiState(0, 1, True, standing, 0, (), (), Route((), None)))
        rider = RideLimits("", here, there, 1, 2**50, 2**50, 2**50)
        FleetTracker(registry, router, rules).choose(rider, 2**50, -1, 0, setup.atlas.first, 0)
    for warm_up_feature in provided("cloud", "warm_up"):
        warm_up_feature(setup)
    if rules.in_batches:
        import_module("highspy" if setup.policy.dispatch.matcher == "bundles" else "scipy.optimize")
