"""Time and memory for taking two hours from a month of trips in the TLC's layout.

    python benchmarks/large_trip_file.py [--rows 12000000] [--format csv|csv.gz|parquet] [--map FILE]

It generates files of a quarter, a half and all of the rows, and runs `taxibid check` on each. It fails if
memory reaches 1 GB, or if the time for each row grows with the file. The files need 2 GB of temporary space.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

BATCH_ROWS = 250_000
MONTH_START_S = 1_420_070_400  # 2015-01-01
MONTH_S = 31 * 86_400
START, START_S, DURATION_S = "2015-01-15 08:00", 14 * 86_400 + 8 * 3600, 7200
MOST_MB = 1000
MOST_SLOWDOWN = 1.5


def generate(path: Path, rows: int, map_name: str) -> int:
    """Write unsorted trips near the map's streets, and return how many lie in the window."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    from scenarios.loading import load_scenario
    from scenarios.maps.loading import load_map
    from scenarios.maps.projection import Projection

    road_map = load_map(load_scenario("paper", {"map": map_name}).settings)
    places = Projection(road_map).from_map(road_map.points_m)
    rng, in_window, writer = np.random.default_rng(1), 0, None
    with pa.output_stream(path) as file:
        for done in range(0, rows, BATCH_ROWS):
            count = min(BATCH_ROWS, rows - done)
            seconds = rng.integers(MONTH_S, size=count)
            in_window += int(((seconds >= START_S) & (seconds < START_S + DURATION_S)).sum())
            ends = (rng.choice(places, (2, count)) + rng.normal(0, 1e-4, (2, count, 2))).astype(np.float32)
            fare = rng.integers(5, 80, count) / 2
            table = pa.table(
                {
                    "VendorID": rng.integers(1, 3, count),
                    "tpep_pickup_datetime": (MONTH_START_S + seconds).astype("datetime64[s]"),
                    "tpep_dropoff_datetime": (MONTH_START_S + seconds + 600).astype("datetime64[s]"),
                    "passenger_count": rng.integers(1, 5, count),
                    "trip_distance": fare / 4,
                    "pickup_longitude": ends[0, :, 0].astype(float),
                    "pickup_latitude": ends[0, :, 1].astype(float),
                    "RateCodeID": np.ones(count, int),
                    "store_and_fwd_flag": np.full(count, "N"),
                    "dropoff_longitude": ends[1, :, 0].astype(float),
                    "dropoff_latitude": ends[1, :, 1].astype(float),
                    "payment_type": rng.integers(1, 3, count),
                    **dict.fromkeys(["fare_amount", "extra", "mta_tax", "tip_amount"], fare),
                    **dict.fromkeys(["tolls_amount", "improvement_surcharge", "total_amount"], fare),
                }
            )
            if path.suffix == ".parquet":
                writer = writer or parquet.ParquetWriter(file, table.schema)
                writer.write_table(table)
            else:
                csv.write_csv(table, file, csv.WriteOptions(include_header=not done, quoting_style="none"))
        if writer:
            writer.close()
    return in_window


def check(path: Path, map_name: str) -> tuple[dict, float, float]:
    """What `taxibid check` found, its processor seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "sim", "check", "--map", map_name, "--demand", str(path), "--json"]
    with subprocess.Popen([*command, "--set", f"demand.start={START}"], stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("taxibid check failed")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return json.loads(printed), usage.ru_utime + usage.ru_stime, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=12_000_000)
    parser.add_argument("--format", choices=["csv", "csv.gz", "parquet"], default="csv")
    parser.add_argument("--map", default="builtin:berlin")
    wanted = parser.parse_args()
    results = []
    print(
        f"{'rows':>12} {'file MB':>8} {'requests':>9} {'wall s':>7} {'CPU s':>6} {'µs/row':>7} {'peak MB':>8}"
    )
    for rows in (wanted.rows // 4, wanted.rows // 2, wanted.rows):
        # In a process of its own: a child's peak memory starts from that of its parent.
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            path = Path(folder, f"yellow.{wanted.format}")
            in_window = pool.submit(generate, path, rows, wanted.map).result()
            began_s = time.perf_counter()
            found, cpu_s, peak_mb = check(path, wanted.map)
            wall_s, file_mb = time.perf_counter() - began_s, path.stat().st_size / 1e6
        if (found["rows_read"], found["skipped"]["outside the time window"]) != (rows, rows - in_window):
            sys.exit(f"wrong counts: {in_window} of {rows} rows are in the window")
        results.append((cpu_s / rows, peak_mb))
        print(
            f"{rows:12,} {file_mb:8,.0f} {found['requests']:9,} {wall_s:7.1f} {cpu_s:6.1f} "
            f"{cpu_s / rows * 1e6:7.2f} {peak_mb:8.0f}",
            flush=True,
        )
    slowdown, peak_mb = results[-1][0] / results[0][0], max(peak_mb for _, peak_mb in results)
    print(f"Time for each row, largest file over smallest: {slowdown:.2f}. Peak memory: {peak_mb:.0f} MB.")
    if slowdown > MOST_SLOWDOWN or peak_mb >= MOST_MB:
        sys.exit(f"expected a ratio of at most {MOST_SLOWDOWN}, in under {MOST_MB} MB")


if __name__ == "__main__":
    main()
