"""Large fleets, large maps and long runs."""

import tempfile
from pathlib import Path

from benchmarks.speed.grids import square_grid
from benchmarks.speed.peers import SIZES, WAYS, Size, workload
from benchmarks.speed.probe import Figures, probe

HOUR_S = 3600
BIG_SIDE = 159


def island(map_file: str, world: str) -> None:
    load = {"fleet.size": 3000, "demand.count": 20_000, "duration_s": HOUR_S}
    run = probe("manhattan", load | {"map": map_file, "world": world, "policy": "best"})
    print(f"{world}, {run['edges']:,} edges, 3,000 taxis, 20,000 requests, one hour: {_described(run)}")


def big_map() -> None:
    with tempfile.TemporaryDirectory() as folder:
        place = {
            "map": square_grid(BIG_SIDE, 100),
            "duration_s": 1800,
            "fleet.size": 1000,
            "demand.count": 2000,
        }
        for world, policy in (("graph", "paper"), ("sumo", "best")):
            run = probe("paper", place | {"world": world, "policy": policy}, Path(folder, world))
            print(f"{world}, {policy}, {run['edges']:,} edges, nothing cached or compiled: {_described(run)}")


def area() -> None:
    """The same density of taxis and requests on ten times the area. Both maps have a table of distances."""
    each_ms = []
    for side, taxis in ((20, 1000), (63, 10_000)):
        settings = workload(Size(taxis, 2 * taxis, 900)) | WAYS["auction, sending less"]
        run = probe("paper", settings | {"map": square_grid(side, 200)})
        each_ms.append(1000 * run["loop_cpu_s"] / run["requests"])
        print(f"{taxis:,} taxis, {run['edges']:,} edges: {each_ms[-1]:.2f} ms a request; {_described(run)}")
    print(f"A request takes {each_ms[1] / each_ms[0]:.1f} times as long")


def fleet(map_file: str) -> None:
    """Ten minutes, with as many requests for each taxi as the paper has."""
    steps = []
    for taxis in (1000, 10_000):
        load = {"fleet.size": taxis, "demand.count": round(taxis * 0.7333), "duration_s": 600}
        run = probe("manhattan", load | {"map": map_file, "world": "graph", "policy": "best"})
        steps.append(run["cloud_work"] / run["requests"])
        print(f"{taxis:,} taxis: {steps[-1]:,.0f} steps of the cloud for a request; {_described(run)}")
    print(f"A request takes {steps[1] / steps[0]:.2f} times the steps")


def saturated(map_file: str, trips: str) -> None:
    settings = {"map": map_file, "demand.file": trips, "demand.start": "08:00", "policy": "best"}
    run = probe("manhattan", settings)
    print(f"{run['loop_s'] / run['world_s']:.1f} times SUMO's own steps; {_described(run)}")


def hosts() -> None:
    run = probe("paper", workload(SIZES["small"]._replace(requests=300, duration_s=900)) | {"fleet.hosts": 3})
    print(f"The table of distances is {4 * run['edges'] ** 2 / 2**20:,.0f} MB")
    for host in run["hosts_mb"]:
        print(f"A host has {host['own']:,.0f} MB of its own, and {host['mapped']:,.0f} MB of shared files")


def duration() -> None:
    short, long = (probe("paper", workload(Size(250, 1100 * hours, HOUR_S * hours))) for hours in (1, 10))
    grown_kb = 1024 * (long["own_mb"] - short["own_mb"]) / (long["requests"] - short["requests"])
    print(
        f"Ten hours take {long['loop_cpu_s'] / short['loop_cpu_s']:.1f} times the CPU time of one; memory "
        f"goes from {short['own_mb']:,.0f} to {long['own_mb']:,.0f} MB, or {grown_kb:.1f} kB for each request"
    )


def _described(run: Figures) -> str:
    whole_s = run["start_s"] + run["loop_s"]
    return (
        f"start {run['start_s']:.0f} s, loop {run['loop_s']:.0f} s ({run['world_s']:.0f} s in the world), "
        f"{run['simulated_s'] / whole_s:.1f} times real time, peak {run['peak_mb']:,.0f} MB; "
        f"{run['delivered']:,} delivered, mean wait {run['mean_wait_all_s']:.0f} s served or not, "
        f"{run['messages_sent']:,} messages, {run['teleports']:,} teleports"
    )
