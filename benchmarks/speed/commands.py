"""What a user waits for at the command line."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 5
STUDY = """
seeds = 16
settings = { world = "graph" }
"""


def startup() -> None:
    for arguments in (["--help"], ["run", "tiny"]):
        _taxibid(*arguments)
        took_s = statistics.median(_taxibid(*arguments)[0] for _ in range(REPEATS))
        print(f"taxibid {' '.join(arguments)}: {took_s:.2f} s, the median of {REPEATS} after a first")


def overhead_in_sumo(map_file: str) -> None:
    command = ["run", "manhattan", "--map", str(Path(map_file).absolute()), "--json"]
    for policy in ("paper", "best"):
        _taxibid(*command, "--set", f"policy={policy}", "--set", "duration_s=10")
        run = json.loads(_taxibid(*command, "--set", f"policy={policy}")[1])
        print(
            f"{policy}: wall_s {run['wall_s']:.1f} / world_s {run['world_s']:.1f} = "
            f"{run['wall_s'] / run['world_s']:.2f}; taxis {run['taxi_cpu_s']:.1f} s, cloud "
            f"{run['cloud_cpu_s']:.1f} s, {run['messages_sent']:,} messages"
        )


def workers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder, "study.toml")).write_text(STUDY)
        _taxibid("run", "paper", "--set", "world=graph", "--set", "duration_s=10")
        one_s, two_s = (_taxibid("sweep", str(study), "--workers", count)[0] for count in "12")
    print(f"One worker takes {one_s:.0f} s and two take {two_s:.0f} s: {one_s / two_s:.2f} times as fast")


def _taxibid(*arguments: str) -> tuple[float, str]:
    """The wall time of the whole process, and what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        command = [sys.executable, "-m", "sim", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        return time.perf_counter() - began_s, done.stdout
