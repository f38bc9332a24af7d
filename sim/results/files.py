"""The names in a run's folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from broker.trace import TRACE_FILE

FOLDER_VERSION = 1
SCENARIO_FILE, SUMMARY_FILE = "scenario.toml", "summary.json"
REQUESTS_FILE, TAXIS_FILE = "requests.csv", "taxis.csv"
STREETS_FILE, VIEW_FILE, REPORT_FILE = "streets.npz", "view.json", "report.html"
RUN_FILES = (
    *(SUMMARY_FILE, SCENARIO_FILE, REQUESTS_FILE, TAXIS_FILE, TRACE_FILE, STREETS_FILE, REPORT_FILE),
    *(VIEW_FILE, "sumo.log", "sumo-stops.xml", "sumo-tripinfo.xml"),
)


@contextmanager
def written_whole(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that appears, or replaces an older one, only once all of it is written."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
