"""The paper's two columns in SUMO, and what the agents add to SUMO's own time.

Usage: python benchmarks/manhattan.py MAP [SEED] [--set KEY=VALUE]...
"""

import json
import resource
import subprocess
import sys
import tempfile

KEYS = """
    delivered mean_wait_s mean_wait_all_s mean_ride_s mean_travel_s mean_ride_m total_km serving_km
    carrying_km carpool_rate join_rate empty_rate idle_rate late_pickups late_dropoffs
    detour_breaches late_from_request teleports taxis_at_end messages_sent world_s wall_s
"""


def run(*arguments: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sim", "run", "manhattan", "--json", "--out", folder, *arguments]
        summary: dict[str, float] = json.loads(
            subprocess.run(command, check=True, capture_output=True).stdout
        )
    return summary


def main(map_file: str, seed: str = "1", *settings: str) -> None:
    shared = "--map", map_file, "--seed", seed, *settings
    run(*shared, "--set", "duration_s=10")  # Warms the cache.
    columns = {policy: run(*shared, "--set", f"policy={policy}") for policy in ("solo", "paper")}
    print(f"{'':<20}", *(f"{policy:>12}" for policy in columns))
    for key in KEYS.split():
        print(f"{key:<20}", *(f"{summary[key]:>12,.3f}" for summary in columns.values()))
    print(f"{'wall_s / world_s':<20}", *(f"{s['wall_s'] / s['world_s']:>12.3f}" for s in columns.values()))
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:,.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
