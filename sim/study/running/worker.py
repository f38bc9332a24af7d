"""What runs on a Dask worker. It is sent its input files, and so needs no shared disk."""

import gc
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import get_client, get_worker

from scenarios.errors import InputError, RunError, SetupError
from scenarios.loading import Scenario
from scenarios.settings.keys import validate
from sim.results.folder import RunFolder
from sim.study.design.input_files import InputFiles, with_paths_replaced
from sim.study.running.code import code_digest
from sim.study.running.file_transfer import StudyFiles
from sim.study.running.store import FailedRun, FinishedRun

# libsumo holds one simulation in a process, and threads would only take turns at Python's lock.
_ONE_AT_A_TIME = threading.Lock()

Answer = FinishedRun | FailedRun


@dataclass(frozen=True)
class RunOrder:
    """All that a worker needs to make a run, and to check that its code and files are the same."""

    scenario: str
    values: dict[str, Any]
    digests: dict[str, str]
    code: str


def work(order: RunOrder, plugin_name: str) -> Answer:
    """The task that Dask runs."""
    files = get_worker().plugins[plugin_name]
    assert isinstance(files, StudyFiles)
    with _ONE_AT_A_TIME:
        try:
            if files.are_missing:
                files.fetch(get_client())
        except OSError as error:
            return FailedRun(f"its worker could not fetch the input files ({error})")
        return carry_out(order, files.places, files.called_off)


def carry_out(order: RunOrder, places: dict[str, str], called_off: threading.Event) -> Answer:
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


def _require_same_causes(order: RunOrder, values: dict[str, Any]) -> None:
    if code_digest() != order.code:
        raise SetupError(
            "the worker has other code than this machine; install the same taxibid on both, with the "
            "libraries that the study's versions-*.txt lists, and restart the worker"
        )
    if set(InputFiles().digests(validate(values)).values()) != set(order.digests.values()):
        raise RunError("the worker's input files differ from the study's; in a .sumocfg, use relative paths")
