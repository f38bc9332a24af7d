"""The figures of what the taxis drove, and of what befell them."""

from collections.abc import Callable

from scenarios.units import CM_PER_KM, US_PER_S
from sim.results.metric import COUNT, KM, NUMBER, SECONDS, SHARE, Groups, Metric, Scope, ratio


def _serving_cm(run: Scope) -> int:
    return sum(shift.serving_cm for shift in run.shifts)


def _carrying_cm(run: Scope) -> int:
    return sum(shift.carrying_cm for shift in run.shifts)


def _incidents(what: str) -> Callable[[Scope], int]:
    return lambda run: sum(shift.incidents[what] for shift in run.shifts)


def _releases(reason: str) -> Callable[[Scope], int]:
    return lambda run: sum(shift.releases[reason] for shift in run.shifts)


FLEET: Groups[Scope] = {
    "Fleet": [
        Metric("simulated_s", "length of the run", SECONDS, lambda run: run.end_us / US_PER_S, shown="never"),
        Metric("taxis", "taxis", COUNT, lambda run: len(run.shifts), shown="never"),
        Metric(
            "taxis_at_end", "taxis at the end", COUNT, lambda run: sum(s.present_at_end for s in run.shifts)
        ),
        Metric("total_km", "total distance", KM, lambda run: run.total_cm / CM_PER_KM, headline=True),
        Metric("serving_km", "with a task", KM, lambda run: _serving_cm(run) / CM_PER_KM),
        Metric("carrying_km", "with a rider", KM, lambda run: _carrying_cm(run) / CM_PER_KM),
        Metric(
            "shared_km",
            "with two or more riders",
            KM,
            lambda run: sum(shift.shared_cm for shift in run.shifts) / CM_PER_KM,
            shown="never",
        ),
        Metric(
            "empty_rate",
            "driven empty",
            SHARE,
            lambda run: ratio(run.total_cm - _carrying_cm(run), run.total_cm),
            "The share of the distance with no rider.",
            headline=True,
        ),
        Metric(
            "idle_rate",
            "idle",
            SHARE,
            lambda run: ratio(run.total_cm - _serving_cm(run), run.total_cm),
            "The share of the distance with no task.",
            shown="never",
        ),
        Metric(
            "service_rate",
            "delivered per taxi and hour",
            NUMBER,
            lambda run: ratio(len(run.delivered) * 3600 * US_PER_S, run.on_duty_us),
            "Only hours on duty count.",
        ),
        Metric(
            "teleports",
            "teleports",
            COUNT,
            _incidents("teleport"),
            "A teleport's distance leaves out the junctions that it skips.",
            shown="unless_0",
        ),
        Metric(
            "stuck_taxis",
            "taxis that stood stuck",
            COUNT,
            lambda run: sum(shift.incidents["stuck"] > 0 for shift in run.shifts),
            "At some time they did not move for 180 s on their way.",
            shown="unless_0",
        ),
        Metric("breakdowns", "breakdowns", COUNT, _incidents("breakdown"), shown="unless_0"),
        Metric(
            "wasted_pickups",
            "stops for a rider who had gone",
            COUNT,
            _releases("nobody_there"),
            shown="unless_0",
        ),
        Metric("called_off_pickups", "pickups called off", COUNT, _releases("cancelled"), shown="unless_0"),
        Metric(
            "reassignments",
            "bookings moved to another taxi",
            COUNT,
            _releases("reassigned"),
            shown="unless_0",
        ),
    ]
}
