"""What the trace and the report cost a run, and how fast the tools that read them are.

    python benchmarks/inspection.py FOLDER               the paper's scenario
    python benchmarks/inspection.py FOLDER --scale 10    ten times its fleet and demand, in the graph world

A FOLDER that already holds a run is measured as it is. Peak memory is read the way Linux reports it.
"""

import argparse
import csv
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

FRAME_TIMES_MS = """new Promise((done) => {
  const times = [];
  const tick = (ms) => (times.push(ms) <= 150 ? requestAnimationFrame(tick) : done(times));
  requestAnimationFrame(tick);
})"""


def measure_run(folder: Path, scale: int, map_file: str | None) -> None:
    """The stopwatch's own cost is counted against the trace, so its share is an upper bound."""
    from broker.network.delivery_log import DeliveryLog
    from broker.trace import TraceWriter
    from sim import runner

    spent_ns: Counter[str] = Counter()

    def timed(name: str, function: Callable[..., None]) -> Callable[..., None]:
        def stopwatch(*arguments: Any, **options: Any) -> None:
            began_ns = time.process_time_ns()
            function(*arguments, **options)
            spent_ns[name] += time.process_time_ns() - began_ns

        return stopwatch

    larger = {"world": "graph", "fleet.size": 250 * scale, "demand.count": 2200 * scale}
    overrides = (larger if scale > 1 else {}) | ({"map": map_file} if map_file else {})
    with ExitStack() as patches:
        for name, owner, function in (
            ("trace", DeliveryLog, "catch_up"),
            ("trace", TraceWriter, "close"),
            ("report", runner, "write_report"),
        ):
            patches.enter_context(patch.object(owner, function, timed(name, getattr(owner, function))))
        began_ns = time.process_time_ns()
        runner.run("manhattan" if map_file else "paper", overrides=overrides, out=folder, progress=True)
        rest_ns = time.process_time_ns() - began_ns - spent_ns.total()
    print(f"the run without trace and report: {rest_ns / 1e9:.1f} s of CPU")
    for name, cost_ns in spent_ns.items():
        print(f"the {name} adds {cost_ns / 1e9:.2f} s, or {cost_ns / rest_ns:.1%}")


def measure_commands(folder: Path) -> None:
    with (folder / "requests.csv").open(encoding="utf-8") as file:
        served = [row for row in csv.DictReader(file) if row["pickup_s"]]
    slowest = max(served, key=lambda row: float(row["pickup_s"]) - float(row["request_s"]))
    for name, *options in (
        ["explain", slowest["request_id"]],
        ["trace", "--request", slowest["request_id"]],
        ["trace", "--taxi", slowest["taxi_id"]],
        ["trace", "--totals", "sender"],
        ["diff", str(folder)],
        ["view", "--no-open"],
        ["view", "--no-open", "--rebuild"],
    ):
        began_s = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "sim", name, folder, *options], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{name} failed")
        label = " ".join([name, *options]).replace(str(folder), "RUN")
        wall_s, cpu_s = time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime
        print(f"{label:<30}{wall_s:6.2f} s wall{cpu_s:6.2f} s CPU{usage.ru_maxrss / 1024:6.0f} MB")
    for file_name in ("trace.blocks", "report.html"):
        print(f"{file_name:<30}{(folder / file_name).stat().st_size / 1e6:6.1f} MB")


def measure_page(folder: Path, chromium: str) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page, session = (
            browser.new_page(viewport={"width": 1440, "height": 810}),
            browser.new_browser_cdp_session(),
        )

        def cpu_s() -> float:
            return sum(
                process["cpuTime"] for process in session.send("SystemInfo.getProcessInfo")["processInfo"]
            )

        page.wait_for_timeout(3000)  # Until the browser's own start is over.
        began_s, began_cpu_s = time.perf_counter(), cpu_s()
        page.goto((folder.absolute() / "report.html").as_uri(), timeout=120_000)
        page.wait_for_selector("body.ready", timeout=120_000)
        wall_s = time.perf_counter() - began_s
        print(f"{'the page opens':<30}{wall_s:6.2f} s wall{cpu_s() - began_cpu_s:6.2f} s CPU")
        page.locator("#scrubber").fill("1800")
        page.click("#play")
        began_cpu_s, times_ms = cpu_s(), page.evaluate(FRAME_TIMES_MS)
        frames_ms = [later - earlier for earlier, later in pairwise(times_ms)]
        frame_cpu_ms = 1000 * (cpu_s() - began_cpu_s) / len(frames_ms)
        rate = 1000 / statistics.mean(frames_ms)
        print(f"{'the replay':<30}{rate:6.0f} frames/s, {frame_cpu_ms:.0f} ms CPU each")
        began_s, began_cpu_s = time.perf_counter(), cpu_s()
        page.locator("#riders tbody button").first.click()
        page.wait_for_selector("#sentences")
        wall_s = time.perf_counter() - began_s
        print(f"{'the first rider opens':<30}{wall_s:6.2f} s wall{cpu_s() - began_cpu_s:6.2f} s CPU")
        print(page.locator("#notes").text_content() or "The page leaves nothing out.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=int, default=1)
    parser.add_argument("--map", help="run the manhattan scenario on this map")
    arguments = parser.parse_args()
    if not (arguments.folder / "summary.json").exists():
        # A child's peak memory starts from its parent's, so the run gets a process of its own.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(measure_run, arguments.folder, arguments.scale, arguments.map).result()
    measure_commands(arguments.folder)
    if chromium := shutil.which("chromium"):
        measure_page(arguments.folder, chromium)
    else:
        print("There is no chromium on the PATH, so the page was not measured.")


if __name__ == "__main__":
    main()
