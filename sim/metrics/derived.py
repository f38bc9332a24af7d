"""Figures that follow from a summary. Studies add them, so that runs of different sizes can be compared."""

from collections.abc import Callable, Mapping
from typing import Any

from sim.results.ledger import OPEN_STATUSES
from sim.results.metric import NUMBER, SHARE, Groups, Metric, Unit, ratio

Figures = Mapping[str, Any]


def open_requests(summary: Figures) -> int:
    """The requests that had no outcome when the run ended."""
    return sum(summary[status] for status in OPEN_STATUSES)


def _quotient(part: str, whole: str) -> Callable[[Figures], float | None]:
    return lambda run: ratio(run.get(part), run[whole])


def _per_request(*keys: str, scale: int = 1) -> Callable[[Figures], float | None]:
    """Of the sum of these figures, unless the run lacks one."""

    def formula(run: Figures) -> float | None:
        parts = [run[key] for key in keys if run.get(key) is not None]
        return ratio(scale * sum(parts), run["requests"]) if len(parts) == len(keys) else None

    return formula


def _best_informed(run: Figures) -> float | None:
    seen = [run.get(f"most_trips_seen_by_{kind}") for kind in ("cloud", "taxi")]
    return ratio(max((each for each in seen if each is not None), default=None), run["requests"])


DERIVED: Groups[Figures] = {
    "Added by studies": [
        Metric("open_rate", "open at the end", SHARE, lambda run: ratio(open_requests(run), run["requests"])),
        Metric(
            "served_rate",
            "given a taxi",
            SHARE,
            lambda run: ratio(run["delivered"] + run["riding"] + run["assigned"], run["requests"]),
        ),
        Metric(
            "ride_stretch",
            "ridden / direct distance",
            NUMBER,
            _quotient("mean_ride_m", "mean_direct_m"),
            leaves_out="not_delivered",
        ),
        Metric("shared_rate", "driven with two or more riders", SHARE, _quotient("shared_km", "total_km")),
        Metric("bytes_per_request", "bytes per request", NUMBER, _per_request("bytes_sent")),
        Metric(
            "radio_bytes_per_request",
            "airtime per request",
            Unit("bytes"),
            _per_request("radio_bytes"),
        ),
        Metric(
            "busiest_work_per_request",
            "busiest computer's steps per request",
            NUMBER,
            _per_request("busiest_work"),
        ),
        Metric(
            "work_per_request",
            "all computers' steps per request",
            NUMBER,
            _per_request("cloud_work", "taxi_work", "phone_work"),
        ),
        Metric("cloud_work_per_request", "servers' steps per request", NUMBER, _per_request("cloud_work")),
        Metric(
            "cloud_cpu_ms_per_request",
            "servers' CPU time per request",
            Unit("ms", 2),
            _per_request("cloud_cpu_s", scale=1000),
            "It is measured, so it differs between repeats.",
        ),
        Metric(
            "busiest_work_per_s",
            "busiest computer's steps per second",
            NUMBER,
            _quotient("busiest_work", "simulated_s"),
            "Draining lengthens a run, and so lowers every figure per second.",
        ),
        Metric(
            "cloud_work_per_s", "cloud's steps per second", NUMBER, _quotient("cloud_work", "simulated_s")
        ),
        Metric(
            "busiest_taxi_work_per_s",
            "busiest taxi's steps per second",
            NUMBER,
            _quotient("busiest_taxi_work", "simulated_s"),
        ),
        Metric(
            "cloud_knows_rate",
            "trips known to one cloud",
            SHARE,
            _per_request("most_trips_seen_by_cloud"),
            "That is the cloud which saw most.",
        ),
        Metric("most_known_rate", "most trips known to one computer", SHARE, _best_informed),
        Metric(
            "taxi_knows_rate",
            "trips known to a taxi",
            SHARE,
            _per_request("mean_trips_seen_by_taxi"),
        ),
    ]
}
