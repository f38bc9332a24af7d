"""Figures that let runs of different sizes be compared."""

from collections.abc import Mapping
from typing import Any

from sim.results.left_out import open_requests


def rates(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """The further figures of docs/how-to/studies.md."""

    def ratio(part: float | None, whole: float | None) -> float | None:
        return part / whole if part is not None and whole else None

    served, requests = summary["delivered"] + summary["riding"] + summary["assigned"], summary["requests"]
    busiest_cloud = summary["busiest_cloud_work"]  # SUMO's dispatchers have no agents.
    busiest = busiest_cloud if busiest_cloud is None else max(busiest_cloud, summary["busiest_taxi_work"])
    return {
        "open_rate": ratio(open_requests(summary), requests),
        "served_rate": ratio(served, requests),
        "ride_stretch": ratio(summary["mean_ride_m"], summary["mean_direct_m"]),
        "bytes_per_request": ratio(summary["bytes_sent"], requests),
        "radio_bytes_per_request": ratio(summary.get("radio_bytes"), requests),
        "busiest_work_per_request": ratio(busiest, requests),
        "busiest_work_per_s": ratio(busiest, summary["simulated_s"]),
        "cloud_knows_rate": ratio(summary.get("most_trips_seen_by_cloud"), requests),
        "taxi_knows_rate": ratio(summary["mean_trips_seen_by_taxi"], requests),
        "cloud_work_per_s": ratio(summary["cloud_work"], summary["simulated_s"]),
        "busiest_taxi_work_per_s": ratio(summary["busiest_taxi_work"], summary["simulated_s"]),
    }
