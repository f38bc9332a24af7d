"""What runs on a Dask worker. It is sent its input files, and so needs no shared disk."""

import gc
import shutil
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Worker, WorkerPlugin, get_worker

from scenarios.errors import InputError, RunError, SetupError
from scenarios.loading import Scenario
from scenarios.settings.keys import validate
from sim.results.folder import RunFolder
from sim.study.design.input_files import InputFiles, with_paths_replaced
from sim.study.running.code import code_digest
from sim.study.running.store import FailedRun, FinishedRun

# libsumo holds one simulation in a process, and threads would only take turns at Python's lock.
_ONE_AT_A_TIME = threading.Lock()

Answer = FinishedRun | FailedRun


@dataclass(frozen=True)
class Order:
    """All that a worker needs to make a run, and to check that its code and files are the same."""

    scenario: str
    values: dict[str, Any]
    digests: dict[str, str]
    code: str


class Luggage(WorkerPlugin):
    """A study's files. The scheduler hands a plug-in to every worker, also to one that joins later."""

    def __init__(self, contents: dict[str, bytes]) -> None:
        self._contents = contents

    def setup(self, worker: Worker) -> None:
        self.called_off = threading.Event()
        self._folder = Path(tempfile.mkdtemp(prefix="taxibid-", dir=worker.local_directory)).resolve()
        # The whole path is mirrored, so that files which name each other still find each other.
        # A map may be named by its files' folder, or by the one above that.
        folders = [str(up) for path in self._contents for up in Path(path).parents[:2] if up.name]
        self.places = {
            path: str(self._folder / path.replace(":", "").lstrip("/\\"))
            for path in (*self._contents, *folders)
        }
        for path in list(self._contents):
            Path(self.places[path]).parent.mkdir(parents=True, exist_ok=True)
            Path(self.places[path]).write_bytes(self._contents.pop(path))

    def teardown(self, worker: Worker) -> None:
        self.called_off.set()  # Dask cannot stop a task that has begun.
        shutil.rmtree(self._folder, ignore_errors=True)


def work(order: Order, luggage_name: str) -> Answer:
    """The task that Dask runs."""
    luggage = get_worker().plugins[luggage_name]
    assert isinstance(luggage, Luggage)
    with _ONE_AT_A_TIME:
        return carry_out(order, luggage.places, luggage.called_off)


def carry_out(order: Order, places: dict[str, str], called_off: threading.Event) -> Answer:
    """Make the run, with its files at these places. A failure is an answer too, and is never raised."""
    try:
        values = with_paths_replaced(order.values, places)
        _require_same_causes(order, values)
        return _run(Scenario(order.scenario, "", validate(values)), called_off)
    except (InputError, RunError, SetupError) as error:
        message = str(error).partition(". What was done is in ")[0]  # That folder is gone.
        for path, place in places.items():
            message = message.replace(place, path)
        return FailedRun(" ".join(message.splitlines()), isinstance(error, InputError))
    except Exception as error:
        return FailedRun(" ".join(f"{type(error).__name__}: {error}".splitlines()))


def _run(scenario: Scenario, called_off: threading.Event) -> FinishedRun:
    """A run like any other, in a temporary folder. Only its figures and warnings are kept."""
    from sim.runner import run_scenario  # Only a process that runs something pays for Mesa and SUMO.

    def watch(model: object) -> None:
        if called_off.is_set():
            raise RunError("the study was stopped")

    warnings: list[str] = []
    try:
        with tempfile.TemporaryDirectory(prefix="taxibid-") as path:
            folder = RunFolder(Path(path))
            result = run_scenario(scenario, folder, report=False, warn=warnings.append, watch=watch)
    finally:
        gc.collect()  # A model is full of cycles, and collection is rare while the next one runs.
    return FinishedRun(result.summary, warnings, code_digest())


def _require_same_causes(order: Order, values: dict[str, Any]) -> None:
    if code_digest() != order.code:
        raise SetupError(
            "the worker has other code than this machine; install the same taxibid, SUMO, NumPy and SciPy "
            "on both, and restart the worker"
        )
    if set(InputFiles().digests(validate(values)).values()) != set(order.digests.values()):
        raise RunError("the worker's input files differ from the study's; in a .sumocfg, use relative paths")
