"""One run of taxibid in a process of its own, with its start and its loop measured apart."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

Figures = dict[str, Any]
KB_PER_MB = 1024


def probe(
    scenario: str, overrides: Mapping[str, Any], cache: Path | None = None, checkout: str | None = None
) -> Figures:
    """The run's summary, and the figures of `_measure`.

    An empty `cache` makes the start a cold one. With a `checkout`, the taxibid in that folder makes the run.
    """
    given = {"TAXIBID_CACHE": str(cache), "NUMBA_CACHE_DIR": str(cache / "compiled")} if cache else {}
    given |= {"PYTHONPATH": str(Path(checkout).absolute())} if checkout else {}
    command = [sys.executable, "-m", __name__, scenario, json.dumps(overrides)]
    done = subprocess.run(command, cwd=checkout, env=os.environ | given, stdout=subprocess.PIPE, check=True)
    figures: Figures = json.loads(done.stdout)
    return figures


def memory_mb(process: int | str) -> dict[str, float]:
    """As Linux reports it. `own` leaves out mapped files, which processes share; `peak` has them."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{process}/status").read_text().splitlines())
    names = {"peak": "VmHWM", "own": "RssAnon", "mapped": "RssFile"}
    return {name: int(status[field].split()[0]) / KB_PER_MB for name, field in names.items()}


def _hosts() -> list[str]:
    return Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _measure(scenario: str, overrides: Mapping[str, Any]) -> Figures:
    """The start runs from before the imports to second 0, and the loop from there to the closed trace."""
    began_s = time.perf_counter()
    from sim import TaxiModel

    with TaxiModel(scenario, overrides=overrides) as model:
        started_s, started_cpu_s, converter_cpu_s = (
            time.perf_counter(),
            time.process_time(),
            _children_cpu_s(),
        )
        while model.time_s + 1 < model.settings.duration_s:
            model.play_second()
        memory, hosts = memory_mb("self"), [memory_mb(host) for host in _hosts()]
        while model.running:
            model.play_second()
    return model.summary() | {
        "edges": model.inputs.road_map.usable_edges,
        "start_s": started_s - began_s,
        "start_cpu_s": started_cpu_s + converter_cpu_s,
        "loop_s": time.perf_counter() - started_s,
        "loop_cpu_s": time.process_time() - started_cpu_s,
        "peak_mb": memory_mb("self")["peak"],
        "own_mb": memory["own"],
        "hosts_mb": hosts,
    }


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], json.loads(sys.argv[2]))))
