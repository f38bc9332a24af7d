"""RidePy's C++ insertion on a grid. It imports nothing of taxibid, so any Python that has RidePy can run it.

Reads a workload as JSON on standard input, and prints what it measured as JSON.
"""

import json
import math
import sys
import time
from collections import Counter
from importlib.metadata import version
from typing import Any

from ridepy.data_structures_cython import LocType, TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Graph
from ridepy.vehicle_state_cython import VehicleState


def measure(work: dict[str, Any]) -> dict[str, Any]:
    side = work["side"]
    junctions = range(side * side)
    blocks = [(at, at + 1) for at in junctions if (at + 1) % side]
    blocks += [(at, at + side) for at in junctions[:-side]]
    space = Graph(list(junctions), blocks, float(work["block_m"]), velocity=work["speed_ms"])
    for junction in junctions:
        space.d(junction, 0)  # It keeps each search, so this is its warm cache.
    requests = []
    for number, (asked_s, origin, destination) in enumerate(work["trips"]):
        pickup_by_s = asked_s + work["wait_limit_s"]
        dropoff_by_s = pickup_by_s + (1 + work["max_detour"]) * space.t(origin, destination)
        limits = asked_s, pickup_by_s, asked_s, dropoff_by_s
        requests.append(TransportationRequest(number, asked_s, origin, destination, *limits))
    fleet = SlowSimpleFleetState(
        initial_locations=dict(enumerate(work["taxis"])),
        vehicle_state_class=VehicleState,
        space=space,
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(LocType.INT),
        seat_capacities=work["seats"],
    )
    events: Counter[str] = Counter()
    began_s = time.process_time()
    give_up_s = began_s + (work["most_cpu_s"] or math.inf)
    for event in fleet.simulate(requests, t_cutoff=work["duration_s"]):
        events[event["event_type"]] += 1
        if time.process_time() > give_up_s:
            break
    return {
        "version": version("ridepy"),
        "loop_cpu_s": time.process_time() - began_s,
        "requests": events["RequestAcceptanceEvent"] + events["RequestRejectionEvent"],
        "served": events["RequestAcceptanceEvent"],
    }


if __name__ == "__main__":
    print(json.dumps(measure(json.load(sys.stdin))))
