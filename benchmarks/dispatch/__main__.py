"""python -m benchmarks.dispatch DATA [PART]... [--day 11] [--out FOLDER]"""

import argparse
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sim
from benchmarks.dispatch.manhattan import Manhattan, Workload
from benchmarks.dispatch.mielec import write_mielec

EARLIER_DAYS = 1, 2, 3
POLICIES: dict[str, dict[str, Any]] = {"insertion": {"policy": "insertion"}, "best": {}}
WITH_ONE_PART_CHANGED: dict[str, dict[str, Any]] = {
    "no look-ahead": {"dispatch.look_ahead": False},
    "no bids from full taxis": {"dispatch.full_taxis_bid": False},
    "no batches": {"dispatch.matcher": "sequential"},
    "no shortlist": {"dispatch.shortlist": 0},
    "insertion in place of the search": {"dispatch.schedule": "insert"},
    "idle taxis chase unmet requests": {"dispatch.rebalancer": "unmet"},
    "idle taxis park": {"fleet.idle": "park"},
    "bundles": {"dispatch.matcher": "bundles"},
}
REBALANCING = {f"rebalance_cost {cost}": {"dispatch.rebalance_cost": cost} for cost in (0, 0.25, 0.75, 1)}
CHARGED = {
    "link.profile": "5g-urban",
    "compute.cloud_steps_per_s": "cloud-vcpu",
    "compute.taxi_steps_per_s": "raspberry-pi-4",
}
ARCHITECTURES = {name: CHARGED | {"architecture": name} for name in ("central", "overlay", "auction")}


def main() -> None:
    parts = ("hour", "parts", "cloudless", "day", "mielec")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dispatch", description="Dispatch quality.")
    parser.add_argument("data", type=Path, help="holds manhattan-4091, manhattan-neuradp and mielec")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    parser.add_argument("--day", type=int, default=11, help="of the Manhattan requests")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks"), help="for the scenarios")
    parser.add_argument("--only", nargs="*", metavar="ROW", help="run only these rows; with none, just write")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(parts)}")
    for part in given.parts or parts:
        try:
            scenario, variants = _prepare(part, given.data, given.day, given.out / part)
        except FileNotFoundError as error:
            parser.error(f"there is no file {error.filename or error}; see docs/findings/dispatch.md")
        print(f"\n[{part}] {scenario}", flush=True)
        for name, settings in variants.items():
            if given.only is None or name in given.only:
                _measure(name, scenario, settings)


def _prepare(part: str, data: Path, day: int, folder: Path) -> tuple[Path, Mapping[str, dict[str, Any]]]:
    if part == "mielec":
        return write_mielec(data, folder), POLICIES | REBALANCING
    manhattan = Manhattan(data)
    workload = Workload(day, 0, 24, 500, 90) if part == "day" else Workload(day, 18, 1, 1000, 300)
    scenario = manhattan.write(workload, folder)
    if part != "hour":
        return scenario, {"day": POLICIES, "parts": WITH_ONE_PART_CHANGED, "cloudless": ARCHITECTURES}[part]
    days = [manhattan.write_day(workload._replace(day=each), folder) for each in EARLIER_DAYS if each < day]
    return scenario, POLICIES | {"best, with history": {"demand.history": days}}


def _measure(name: str, scenario: Path, settings: Mapping[str, Any]) -> None:
    began_s = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        run = sim.run(scenario, overrides={"trace.keep": "none", **settings})
    figures: dict[str, Any] = run.summary
    served = run.requests[run.requests.status == "delivered"]
    print(
        f"{name}: serves {figures['delivered']:,} of {figures['requests']:,} and keeps {figures['kept']:,}",
        f"{figures['served_direct_km']:,.0f} direct km{_rider_hours(served, scenario)}",
        f"their wait is {figures['mean_wait_s']:.0f} s",
        f"{figures['empty_rate']:.1%} of {figures['total_km']:,.0f} km are empty",
        f"{figures['breach_rate']:.2%} past a limit",
        f"{figures['messages_sent'] / figures['requests']:.0f} messages a request",
        f"{figures['bytes_sent'] / 1e6:,.0f} MB",
        f"{figures['busiest_work']:,} steps in the busiest computer",
        f"{max(figures[f'most_trips_seen_by_{who}'] for who in ('cloud', 'taxi')):,} trips known to one",
        f"{time.process_time() - began_s:.0f} CPU-s",
        sep="; ",
    )
    for by in ("length", "area"):
        print(f"  served by {by}:", *(f"{share:.0%}" for share in run.served_by(by).served_rate), flush=True)


def _rider_hours(served: Any, scenario: Path) -> str:
    """On Manhattan, a rider's direct time is their travel limit less twice their waiting limit."""
    if scenario.parent.name == "mielec":
        return ""
    waits_s = served.original_pickup_deadline_s - served.request_s
    direct_s = served.original_dropoff_deadline_s - served.request_s - 2 * waits_s
    return f" and {direct_s.sum() / 3600:,.0f} rider-hours"


main()
