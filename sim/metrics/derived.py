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
        Metric("bytes_per_request", "bytes per request", NUMBER, _quotient("bytes_sent", "requests")),
        Metric(
            "radio_bytes_per_request",
            "airtime per request",
            Unit("bytes"),
            _quotient("radio_bytes", "requests"),
        ),
        Metric(
            "busiest_work_per_request",
            "busiest computer's steps per request",
            NUMBER,
            _quotient("busiest_work", "requests"),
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
            _quotient("most_trips_seen_by_cloud", "requests"),
            "That is the cloud which saw most.",
        ),
        Metric(
            "taxi_knows_rate",
            "trips known to a taxi",
            SHARE,
            _quotient("mean_trips_seen_by_taxi", "requests"),
        ),
    ]
}
