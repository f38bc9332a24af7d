"""Works out the figures of the catalogue."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scenarios.settings.network import NamedPeriod
from scenarios.units import to_us
from sim.features.catalogue import FEATURE_TYPES
from sim.metrics.catalogue import METRICS, OF_PERIODS
from sim.metrics.derived import DERIVED
from sim.metrics.fleet import FLEET
from sim.metrics.riders import RIDERS
from sim.results.metric import Scope, Summary, figures_of


def ledger_figures(scope: Scope) -> Summary:
    """Every figure of riders and taxis. Those of a feature that is off are None."""
    figures = figures_of(RIDERS, scope) | figures_of(FLEET, scope)
    for period in scope.settings.periods:
        figures |= _period_figures(scope, period)
    for feature in FEATURE_TYPES:
        own = figures_of({feature.heading: feature.metrics}, scope)
        figures |= own if feature.is_on(scope.settings) else dict.fromkeys(own)
    return figures


def with_derived(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A summary, and the figures that follow from it."""
    return {**summary, **figures_of(DERIVED, summary)}


def _period_figures(scope: Scope, period: NamedPeriod) -> dict[str, Any]:
    span_us = range(to_us(period.from_s), to_us(period.end_s))
    within = replace(scope, ledger=scope.ledger.of_rides(lambda ride: ride.wish.ready_us in span_us))
    return {f"{key}_in_{period.name}": METRICS[key].formula(within) for key in OF_PERIODS}
