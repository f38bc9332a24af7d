"""Steps per CPU-second of this machine's bidding, which `compute.*_steps_per_s` is measured in.

Replays the calls of half an hour of the paper's scenario on the taxis' latest reports.
"""

import time

import sim
from agents.planning.planner import Planner
from agents.policy.operator import Rules
from agents.routing.roads import SteadyRoads
from broker.protocol.messages import Call, decode_message
from broker.protocol.values import id_at
from broker.trace import RECORD, TRACE_FILE, Trace

PASSES = 5


def main() -> None:
    with sim.TaxiModel(
        "paper", overrides={"world": "graph", "duration_s": 1800, "demand.count": 550}
    ) as model:
        model.run_model()
    rules = Rules.of(model.settings)
    roads = SteadyRoads(model.inputs.router, rules.pace_us_per_cm)
    states, calls = {}, []
    for row in Trace(model.folder / TRACE_FILE).rows():
        if row.fate != RECORD:
            message = decode_message(row.body)
            if isinstance(message, Call):
                calls.append(([(id_at(row.receiver), states[row.receiver])], message, roads, row.sent_us))
            elif state := getattr(message, "state", None):
                states[row.sender] = state
    speeds = []
    for _ in range(PASSES):
        planner, began_s = Planner(model.inputs.router, rules), time.process_time()
        steps = sum(planner.answers(*call)[0].work for call in calls)
        speeds.append(steps / (time.process_time() - began_s))
    print(f"{len(calls):,} answers of {steps / len(calls):.1f} steps each")
    print(f"{max(speeds):,.0f} steps per CPU-second")


if __name__ == "__main__":
    main()
