"""Who got which taxi, and when, under each policy and architecture.

A record changes only in a commit that says which wrong result it corrects, or which part of `best` it
improves. To write one anew: python -m tests.release.test_decisions best-auction
"""

import sys
from itertools import product
from pathlib import Path

import pytest

import sim

RECORDS = Path(__file__).with_name("decisions")
PAIRS = [f"{a}-{b}" for a, b in product(("paper", "solo", "best"), ("auction", "central", "peer"))]
COLUMNS = ["request_id", "status", "taxi_id", "assigned_s", "promised_pickup_s", "pickup_s", "dropoff_s"]
BUSY = {"world": "graph", "fleet.size": 10, "demand.count": 60, "peer.range_m": 700}
DAYS = {
    "busy": (1, BUSY),
    "choosy": (2, BUSY | {"passengers.override_rate": 0.2, "demand.booked_share": 0.2, "fleet.seats": 3}),
    "lossy": (3, BUSY | {"link.loss": 0.1, "link.latency_ms": 200, "compute.taxi_steps_per_s": 500}),
    "sumo": (4, {"fleet.size": 8}),
}


def decisions(pair):
    policy, architecture = pair.split("-")
    lines = [",".join(["day", *COLUMNS]) + "\n"]
    for day, (seed, settings) in DAYS.items():
        chosen = {"policy": policy, "architecture": architecture, "drain": False}
        table = sim.run("tiny", seed, settings | chosen).requests
        lines.append(table.assign(day=day)[["day", *COLUMNS]].to_csv(index=False, header=False))
    return "".join(lines)


@pytest.mark.parametrize("pair", PAIRS)
def test_the_decisions_are_those_recorded(pair):
    assert decisions(pair).splitlines() == (RECORDS / f"{pair}.csv").read_text().splitlines()


if __name__ == "__main__":
    for name in sys.argv[1:] or PAIRS:
        (RECORDS / f"{name}.csv").write_text(decisions(name))
