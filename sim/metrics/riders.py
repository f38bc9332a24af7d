"""The figures of what became of the requests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.units import CM_PER_KM, CM_PER_M, US_PER_S
from sim.results.ledger import OPEN_STATUSES, Ride
from sim.results.metric import COUNT, KM, METRES, SECONDS, SHARE, Groups, Metric, Scope, mean


class _Breaches(NamedTuple):
    """Which of the limits of a rider's first dispatch were broken."""

    pickup: bool
    dropoff: bool
    detour: bool
    overdue: bool


def _breaches(run: Scope) -> list[_Breaches]:
    return [
        _Breaches(
            (ride.pickup_us or 0) > limits.pickup_by_us,
            (ride.dropoff_us or 0) > limits.dropoff_by_us,
            ride.ridden_cm > limits.max_ride_cm,
            ride.status in OPEN_STATUSES
            and (
                run.end_us > limits.dropoff_by_us
                or (ride.pickup_us is None and run.end_us > limits.pickup_by_us)
            ),
        )
        for ride in run.rides
        if (limits := ride.limits)
    ]


def _with_status(status: str) -> Callable[[Scope], int]:
    return lambda run: run.ledger.statuses[status]


def _due(run: Scope) -> list[Ride]:
    """The riders whose wait has begun. A wait that has not begun is not a wait of 0."""
    return [ride for ride in run.rides if ride.status != "rejected" and ride.wish.ready_us <= run.end_us]


def _wait_us(ride: Ride, run: Scope) -> int:
    return ride.waited_until_us(run.end_us) - ride.wish.ready_us


def _waits_us(run: Scope) -> list[int]:
    return [_wait_us(ride, run) for ride in run.delivered]


def _rides_us(run: Scope) -> list[int]:
    return [ride.ended_us(run.end_us) - ride.waited_until_us(run.end_us) for ride in run.delivered]


def _directs_cm(run: Scope) -> list[int]:
    return [ride.direct_cm for ride in run.delivered if ride.direct_cm is not None]


def _decisions_us(run: Scope) -> list[int]:
    return [
        ride.assigned_us - ride.wish.asked_us
        for ride in run.rides
        if ride.assigned_us is not None and not ride.wish.is_booked
    ]


def _promise_errors_us(run: Scope) -> list[int]:
    return [
        abs(ride.pickup_us - ride.promised_pickup_us)
        for ride in run.rides
        if ride.pickup_us is not None and ride.promised_pickup_us is not None
    ]


def _mean_walked_m(run: Scope) -> float | None:
    walks_cm = [ride.walked_cm for ride in run.delivered]
    return mean(walks_cm, CM_PER_M) if run.settings.passengers.walk_m else None


def _percentile_s(values_us: Sequence[int], percent: int) -> float | None:
    return float(np.percentile(values_us, percent)) / US_PER_S if values_us else None


_of_the_delivered = partial(Metric[Scope], leaves_out="not_delivered")
_of_the_assigned = partial(Metric[Scope], leaves_out="never_assigned")

RIDERS: Groups[Scope] = {
    "Since asking": [
        Metric(
            "kept_rate",
            "kept",
            SHARE,
            lambda run: mean(run.verdicts),
            "The share of riders who were [served within their first limits](#who-was-kept).",
            leaves_out="not_judged",
            headline=True,
        ),
        Metric("kept", "riders kept", COUNT, lambda run: run.verdicts.count(True)),
        Metric("not_kept", "riders not kept", COUNT, lambda run: run.verdicts.count(False)),
        Metric(
            "not_judged",
            "neither kept nor not kept",
            COUNT,
            lambda run: len(run.rides) - len(run.verdicts),
            shown="never",
        ),
        Metric(
            "late_from_request",
            "waited over the limit",
            COUNT,
            lambda run: sum(_wait_us(ride, run) > ride.wish.wait_limit_us for ride in _due(run)),
            "Served or not, since first asking or since the earliest pickup.",
        ),
    ],
    "Requests": [
        Metric("requests", "requests", COUNT, lambda run: len(run.rides)),
        Metric("delivered", "delivered", COUNT, _with_status("delivered"), headline=True),
        Metric("riding", "still riding", COUNT, _with_status("riding")),
        Metric("assigned", "waiting for their taxi", COUNT, _with_status("assigned")),
        Metric("unmatched", "without a taxi", COUNT, _with_status("unmatched")),
        Metric("abandoned", "gave up", COUNT, _with_status("abandoned")),
        Metric("rejected", "rejected", COUNT, _with_status("rejected")),
        Metric(
            "booked_ahead",
            "booked ahead",
            COUNT,
            lambda run: sum(ride.wish.is_booked for ride in run.rides),
            shown="unless_0",
        ),
        Metric(
            "not_yet_due",
            "booked for after the end",
            COUNT,
            lambda run: len(run.rides) - run.ledger.statuses["rejected"] - len(_due(run)),
            shown="unless_0",
        ),
        Metric(
            "not_delivered",
            "not delivered",
            COUNT,
            lambda run: len(run.rides) - len(run.delivered),
            "Like the next two, it includes the rejected.",
            shown="never",
        ),
        Metric(
            "never_collected",
            "never collected",
            COUNT,
            lambda run: sum(ride.pickup_us is None for ride in run.rides),
            shown="never",
        ),
        Metric(
            "never_assigned",
            "never assigned",
            COUNT,
            lambda run: sum(ride.assigned_us is None for ride in run.rides),
            shown="never",
        ),
        Metric(
            "transfers", "transfers", COUNT, lambda run: sum(r.transfers for r in run.rides), shown="never"
        ),
        Metric(
            "mean_wait_all_s",
            "mean wait, served or not",
            SECONDS,
            lambda run: mean([_wait_us(ride, run) for ride in _due(run)], US_PER_S),
            "Until pickup, giving up or the end, without `rejected` and `not_yet_due`.",
            headline=True,
        ),
        _of_the_assigned(
            "mean_decision_s",
            "mean time to assignment",
            SECONDS,
            lambda run: mean(_decisions_us(run), US_PER_S),
            "From the request to a taxi's first commitment, queueing included, without rides booked ahead.",
        ),
        # The mean is ruled by the few who queue for a rematch, and hides what the network and computers add.
        _of_the_assigned(
            "median_decision_s",
            "median time to assignment",
            SECONDS,
            lambda run: _percentile_s(_decisions_us(run), 50),
            shown="never",
        ),
        _of_the_assigned(
            "p95_decision_s",
            "95th percentile of time to assignment",
            SECONDS,
            lambda run: _percentile_s(_decisions_us(run), 95),
            shown="never",
        ),
    ],
    "Delivered": [
        _of_the_delivered(
            "mean_wait_s", "mean wait", SECONDS, lambda run: mean(_waits_us(run), US_PER_S), headline=True
        ),
        _of_the_delivered(
            "p95_wait_s", "95th percentile of wait", SECONDS, lambda run: _percentile_s(_waits_us(run), 95)
        ),
        _of_the_delivered(
            "mean_ride_s", "mean ride", SECONDS, lambda run: mean(_rides_us(run), US_PER_S), headline=True
        ),
        _of_the_delivered(
            "mean_travel_s",
            "mean wait + ride",
            SECONDS,
            lambda run: mean([r.home_us(run.end_us) - r.wish.ready_us for r in run.delivered], US_PER_S),
            "It includes any walk from the drop-off.",
        ),
        _of_the_delivered(
            "mean_ride_m",
            "mean distance ridden",
            METRES,
            lambda run: mean([ride.ridden_cm for ride in run.delivered], CM_PER_M),
        ),
        _of_the_delivered(
            "mean_direct_m",
            "mean direct distance",
            METRES,
            lambda run: mean(_directs_cm(run), CM_PER_M),
            shown="never",
        ),
        _of_the_delivered(
            "carpool_rate",
            "had company",
            SHARE,
            lambda run: mean([ride.shared for ride in run.delivered]),
            headline=True,
        ),
        _of_the_delivered(
            "join_rate",
            "joined a busy taxi",
            SHARE,
            lambda run: mean([ride.joined for ride in run.delivered]),
            shown="never",
        ),
        _of_the_delivered("mean_walked_m", "mean walk", METRES, _mean_walked_m, headline=True),
        Metric(
            "served_direct_km",
            "direct distance served",
            KM,
            lambda run: sum(_directs_cm(run)) / CM_PER_KM,
            "It shows when a policy raises its count by turning long trips away.",
        ),
    ],
    "Since dispatch": [
        Metric(
            "late_pickups",
            "late pickups",
            COUNT,
            lambda run: sum(broken.pickup for broken in _breaches(run)),
            "Like the next two, it goes by the limits of the first dispatch.",
        ),
        Metric("late_dropoffs", "late drop-offs", COUNT, lambda run: sum(b.dropoff for b in _breaches(run))),
        Metric("detour_breaches", "rides too long", COUNT, lambda run: sum(b.detour for b in _breaches(run))),
        Metric(
            "overdue_at_end",
            "overdue at the end",
            COUNT,
            lambda run: sum(broken.overdue for broken in _breaches(run)),
            "Open requests whose next deadline had passed, which the three above do not count yet.",
            shown="unless_0",
        ),
        _of_the_assigned(
            "breach_rate",
            "limits at dispatch broken",
            SHARE,
            lambda run: mean([any(broken) for broken in _breaches(run)]),
            "The share counted in any of those four. It ignores all waiting before the last rematch.",
        ),
        Metric(
            "median_promise_error_s",
            "median error of promised pickup",
            SECONDS,
            lambda run: _percentile_s(_promise_errors_us(run), 50),
            "Early or late.",
            leaves_out="never_collected",
        ),
    ],
}
