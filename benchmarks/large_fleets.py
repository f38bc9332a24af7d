"""What a request costs at a steady load. See docs/findings/decentralization.md.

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
    """The costs of a request after the warm-up. The load is steady if as many riders arrive as ask."""
    case = {"map": square_grid(side, 200), "fleet.size": taxis, "demand.count": taxis * END_S // 600}
    with sim.TaxiModel("paper", overrides=BASE | case | {"architecture": architecture}) as model:
        before, after = summary_at(model, WARM_S), summary_at(model, END_S)
    steps, cpu_s, taxi_steps, sent, arrived = (
        (after[key] - before[key]) / (after["requests"] - before["requests"])
        for key in ("cloud_work", "cloud_cpu_s", "taxi_work", "bytes_sent", "delivered")
    )
    figures = f"{steps:,.0f} | {1000 * cpu_s:.2f} | {taxi_steps:,.0f} | {sent:,.0f} | {arrived:.2f}"
    return f"| {taxis:,} | {architecture} | {figures} |"


def main() -> None:
    print("| Taxis | | Cloud's steps | Cloud's CPU, ms | Taxis' steps | Bytes | Arrived / asked |")
    print("|---" * 7 + "|")
    for side, taxis in TAXIS_BY_SIDE.items():
        for architecture in ("central", "auction", "overlay"):
            print(measure(side, taxis, architecture), flush=True)


if __name__ == "__main__":
    main()
