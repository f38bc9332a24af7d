"""What a request costs the cloud at a steady load. See docs/findings/decentralization.md.

python -m benchmarks.large_fleets

Every map has 65 taxis on a square kilometre, and each taxi gets six short trips in an hour.
"""

from typing import Any

import sim
from benchmarks.speed.grids import square_grid

TAXIS_BY_SIDE = {13: 375, 32: 2500, 63: 10_000}
WARM_S, END_S = 600, 840
BASE = {
    "world": "graph",
    "policy": "best",
    "duration_s": END_S + 1,
    "demand": {"min_km": 0.5, "max_km": 1.5, "mean_km": "none"},
    "link.profile": "5g-urban",
    "compute": {"taxi_steps_per_s": "raspberry-pi-4", "cloud_steps_per_s": "cloud-vcpu", "cloud_cores": 4},
    "trace.keep": "none",
}


def summary_at(model: sim.TaxiModel, time_s: int) -> dict[str, Any]:
    while model.time_s < time_s:
        model.play_second()
    return model.summary()


def measure(side: int, taxis: int, architecture: str) -> str:
    """Steps and CPU time after the warm-up. The load is steady if as many riders arrive as ask."""
    case = {"map": square_grid(side, 200), "fleet.size": taxis, "demand.count": taxis * END_S // 600}
    with sim.TaxiModel("paper", overrides=BASE | case | {"architecture": architecture}) as model:
        before, after = summary_at(model, WARM_S), summary_at(model, END_S)
    asked, arrived, steps, cpu_s = (
        after[key] - before[key] for key in ("requests", "delivered", "cloud_work", "cloud_cpu_s")
    )
    figures = f"{steps / asked:,.0f} | {1000 * cpu_s / asked:.2f} | {steps / (END_S - WARM_S):,.0f}"
    return f"| {taxis:,} | {architecture} | {figures} | {arrived / asked:.2f} |"


def main() -> None:
    print("| Taxis | | Steps per request | CPU per request, ms | Steps per second | Arrived / asked |")
    print("|---" * 6 + "|")
    for side, taxis in TAXIS_BY_SIDE.items():
        for architecture in ("central", "auction"):
            print(measure(side, taxis, architecture), flush=True)


if __name__ == "__main__":
    main()
