"""One run from start to finish: load, step, and write the folder, however it ends."""

import os
import shutil
import signal
import tempfile
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from broker.trace import TRACE_FILE, Trace
from scenarios.errors import InputError, PluginError, RunError, naming_full_disk
from scenarios.files.progress import announce
from scenarios.loading import Scenario, load_scenario
from scenarios.settings.baselines import dispatcher_of
from scenarios.settings.parts import label_of
from scenarios.units import US_PER_S, to_us
from sim.baselines.model import BaselineModel
from sim.inputs import prepare
from sim.inspection.saved_run import SavedRun
from sim.metrics.tables import requests_table, taxis_table, write_tables
from sim.model import TaxiModel, rare_garbage_collection
from sim.progress import run_progress
from sim.report.building import write_report
from sim.report.recording import write_view
from sim.result import Result
from sim.results.files import FOLDER_VERSION, REPORT_FILE
from sim.results.folder import RunFolder
from sim.results.metric import Summary, TableContext
from sim.worlds.sumo.stuck import STUCK_AFTER_S


def run(
    scenario: str | os.PathLike[str] = "paper",
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    gui: bool = False,
    progress: bool = False,
) -> Result:
    """Run a bundled scenario or a TOML file. Without `out`, the run's folder lasts as long as the result."""
    loaded = load_scenario(scenario, {**(overrides or {}), **({} if seed is None else {"seed": seed})})
    if out is not None:
        return run_scenario(loaded, RunFolder(Path(out), overwrite), gui=gui, progress=progress)
    scratch = Path(tempfile.mkdtemp(prefix="taxibid-"))
    try:
        result = run_scenario(loaded, RunFolder(scratch), gui=gui, progress=progress, report=False)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
    return result


def run_scenario(
    scenario: Scenario,
    folder: RunFolder,
    *,
    gui: bool = False,
    progress: bool = False,
    report: bool = True,
    warn: Callable[[str], None] = warnings.warn,
    watch: Callable[[TaxiModel | BaselineModel], None] = lambda model: None,
) -> Result:
    """Run a loaded scenario into this folder. `watch` is called after each simulated second."""
    began_s = time.perf_counter()
    if gui and scenario.settings.world != "sumo":
        raise InputError("--gui shows SUMO, and this run is in the graph world; set world=sumo or drop --gui")
    folder.check(scenario)
    inputs = prepare(scenario)
    for warning in inputs.warnings:
        warn(warning)
    for note in inputs.notes if progress else ():
        announce(f"note: {note}")
    with naming_full_disk(folder.path, _remedy_for_full_disk(folder.path)), _stop_requests() as stop:
        with folder.opening(inputs.scenario, inputs.road_map):
            write_view(folder.path, inputs)
            model = (
                BaselineModel(inputs, folder=folder.path, gui=gui)
                if dispatcher_of(scenario.settings)
                else TaxiModel(inputs, folder=folder.path, gui=gui, stop=stop)
            )
        try:
            with model, run_progress(model, progress) as show:
                while model.running and not stop.is_set():
                    model.play_second()
                    show()
                    watch(model)
        except RunError as error:
            # From Python, a plug-in's own traceback stays in reach.
            cause = error.__cause__ if isinstance(error, PluginError) else None
            raise type(error)(f"{error}{_what_is_left(folder.path)}") from cause
        finally:
            result = write_results(model, folder, began_s)
        write_run_report(model, folder, report)
        result.summary["wall_s"] = time.perf_counter() - began_s
        folder.write_summary(result.summary)
    if stuck_us := model.ledger.first_stuck_us:
        taxi, at_us = next(iter(stuck_us.items()))
        warn(
            f"{len(stuck_us):,} of the taxis stood stuck for {STUCK_AFTER_S} s or more, first {taxi} at "
            f"second {at_us // US_PER_S}; look for a jam, a closure or a lasting red light on its way"
        )
    if not model.complete:
        raise KeyboardInterrupt(f"interrupted at second {model.time_s:g}{_what_is_left(folder.path)}")
    return result


def write_results(model: TaxiModel | BaselineModel, folder: RunFolder, began_s: float) -> Result:
    """Write the tables and the summary of a closed model, which began at this `time.perf_counter()`."""
    scenario, settings, demand = model.inputs.scenario, model.settings, model.inputs.demand
    context = TableContext(to_us(model.time_s), settings)
    requests, taxis = requests_table(model.ledger, context), taxis_table(model.ledger, context)
    write_tables(folder.path, requests, taxis)
    summary: Summary = {
        "format_version": FOLDER_VERSION,
        "taxibid_version": _own_version(),
        "scenario": scenario.name,
        "map": Path(settings.map or model.inputs.road_map.net_file).name,
        "world": settings.world,
        "architecture": None if dispatcher_of(settings) else label_of(settings.architecture),
        "policy": label_of(settings.policy),
        "seed": settings.seed,
        "rows_skipped": sum(demand.skipped.values()),
        **model.summary(),
        "wall_s": time.perf_counter() - began_s,
    }
    folder.write_summary(summary)
    return Result(summary, requests, taxis, folder.path.absolute())


def write_run_report(model: TaxiModel | BaselineModel, folder: RunFolder, report: bool) -> None:
    """Write the report. It comes last, so that nothing else is lost with it."""
    path, wanted = folder.path / REPORT_FILE, model.settings.trace
    path.unlink(missing_ok=True)  # `view` may have built one while the run was going.
    write_view(folder.path, model.inputs, Trace(folder.path / TRACE_FILE))
    if report and model.complete and wanted.report and wanted.keep != "none":
        with rare_garbage_collection():
            write_report(SavedRun(folder.path), path, ledger=model.ledger)


def _is_scratch(folder: Path) -> bool:
    return folder.match(f"{tempfile.gettempdir()}/taxibid-*")


def _what_is_left(folder: Path) -> str:
    return "" if _is_scratch(folder) else f". What was done is in {folder}"


def _remedy_for_full_disk(folder: Path) -> str:
    elsewhere = "set TMPDIR to another folder" if _is_scratch(folder) else "choose another --out"
    return f"{elsewhere}, or keep less with --set trace.keep=records"


def _own_version() -> str:
    try:
        return version("taxibid")
    except PackageNotFoundError:
        return "not installed"


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """Let Ctrl-C or SIGTERM end the run between two steps, where it is whole. A second ends it at once."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_signal(number: int, frame: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    before = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
