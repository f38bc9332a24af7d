"""Whether the cloud's counted steps follow its measured CPU time. See docs/reference/network.md.

python -m benchmarks.costs SOUTH_MANHATTAN_MAP
"""

import sys
from typing import Any

import sim

BASE = {
    "world": "graph",
    "duration_s": 2400,
    "demand.count": 733,
    "trace.keep": "none",
}
CASES: dict[str, dict[str, Any]] = {
    f"{architecture}, {policy}": {"architecture": architecture, "policy": policy}
    for policy in ("paper", "best")
    for architecture in ("central", "auction", "regional")
}
CASES |= {
    f"{architecture}, bundles": {
        "architecture": architecture,
        "policy": "best",
        "dispatch.matcher": "bundles",
    }
    for architecture in ("central", "auction")
}
CASES["auction, best, in SUMO"] = {"policy": "best", "world": "sumo"}


def main(map_file: str) -> None:
    rates = []
    for name, settings in CASES.items():
        run: dict[str, Any] = sim.run("manhattan", 1, BASE | settings | {"map": map_file}).summary
        rates.append(run["cloud_work"] / run["cloud_cpu_s"])
        print(f"{name}: {run['cloud_work']:,} steps at {rates[-1]:,.0f} a CPU-second", flush=True)
    print(f"The highest rate is {max(rates) / min(rates):.2f} times the lowest")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
