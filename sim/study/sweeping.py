"""A study from start to finish: load, run what is missing, and write the folder."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, RunError
from sim.study.analysis.findings import Findings
from sim.study.analysis.tables import study_tables
from sim.study.design.grid import spelt
from sim.study.design.input_files import InputFiles
from sim.study.design.loading import Study, load_study
from sim.study.output.figures import files_of, plots_of
from sim.study.output.folder import RUNS_FOLDER, StudyFolder
from sim.study.output.markdown import markdown_tables
from sim.study.output.presentation import caveats
from sim.study.output.report import report_page
from sim.study.result import StudyResult
from sim.study.running.campaign import Campaign
from sim.study.running.code import code_digest, versions
from sim.study.running.pools import local_pool, remote_pool
from sim.study.running.progress import study_progress
from sim.study.running.store import RunStore
from sim.study.running.stored import OLD_DEFAULTS
from sim.study.running.trials import trials_of


def sweep(
    study: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    quick: bool = False,
    seeds: int | Sequence[int] | None = None,
    only: Sequence[str] = (),
    scenarios: Mapping[str, str | os.PathLike[str]] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_older: bool = False,
    collect: bool = False,
    progress: bool = False,
    warn: Callable[[str], None] = warnings.warn,
) -> StudyResult:
    """Run a bundled study or a TOML file, as `taxibid sweep` does. A failed run raises nothing."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster here, and --scheduler uses another; give only one")
    if workers is not None and workers < 0:
        raise InputError(f"--workers {workers}: give a count, or 0 to run in this process")
    load = partial(
        load_study, study, overrides, quick, [only] if isinstance(only, str) else only, seeds, scenarios
    )
    loaded = load()
    path = Path("runs", f"study-{loaded.name}") if out is None else Path(out)
    if collect and not (path / RUNS_FOLDER).is_dir():
        raise InputError(
            f"{path} holds no finished runs; name the study's folder with --out, or drop --collect"
        )
    folder, files = StudyFolder(path, loaded.name), InputFiles()
    store = RunStore(path / RUNS_FOLDER, keep_older or collect)
    if keep_older or collect:
        loaded = _as_stored(loaded, load(OLD_DEFAULTS), path, files)
    for warning in loaded.warnings:
        warn(warning)
    trials = trials_of(loaded, files)
    campaign = Campaign(trials, store, files)
    if store.outdated:
        warn(
            f"the code has changed since {len(store.outdated):,} of the runs in {path} were made, so they "
            "count as unfinished; if the change cannot affect them, add --keep-older"
        )
    if collect and not only and (others := store.unasked()):
        warn(
            f"{others:,} of the runs in {path} have other settings or seeds than this study, and are left out"
        )
    done = len(trials) - len(campaign.open)
    if progress:
        print(f"{loaded.name}: {done:,} of {len(trials):,} already done", file=sys.stderr)
    if campaign.open and not collect:
        pool = (
            local_pool(workers, len(campaign.open), warn)
            if scheduler is None
            else remote_pool(scheduler, files.paths, warn)
        )
        with _resumable(path), pool as opened, study_progress(done, len(trials), progress) as on_end:
            folder.clear_outputs()
            folder.write_versions(code_digest(), versions())
            campaign.run(opened, on_end)
    findings = [
        Findings(each, [trial for trial in trials if trial.experiment is each], store, files)
        for each in loaded.experiments
    ]
    by_name = {each.experiment.name: each for each in findings}
    for each in findings:
        each.yardstick = by_name.get(each.experiment.yardstick)
    for caveat in dict.fromkeys(text for each in findings for text in caveats(each)):
        if caveat not in loaded.warnings:
            warn(caveat)
    return _write(loaded, findings, folder, campaign.runs_made)


def _as_stored(today: Study, earlier: Study, path: Path, files: InputFiles) -> Study:
    """The study under the defaults that the folder's runs had, so that new runs can be compared with them."""
    store = RunStore(path / RUNS_FOLDER, keep_older=True)

    def begun(study: Study) -> int:
        courses = (trial.course(store, files) for trial in trials_of(study, files))
        return sum(any(map(store.find, course.jobs.values())) for course in courses)

    if begun(earlier) <= begun(today):
        return today
    defaults = ", ".join(f"{key}={spelt(value)}" for key, value in OLD_DEFAULTS.items())
    note = f"an earlier release made the runs in {path}, so the study keeps that one's defaults: {defaults}"
    return replace(earlier, warnings=[note, *today.warnings])


def _write(study: Study, findings: list[Findings], folder: StudyFolder, runs_made: int) -> StudyResult:
    folder.clear_outputs()
    tables = study_tables(findings)
    for name, table in tables.items():
        folder.write_table(name, table)
    svgs: dict[str, list[bytes]] = {}
    for each in findings:
        for name, figure in plots_of(each).items():
            for ending, content in (files := files_of(figure)).items():
                folder.write_figure(f"{name}.{ending}", content)
            svgs.setdefault(each.experiment.name, []).append(files["svg"])
    folder.write_report(page := report_page(study, findings, svgs), markdown_tables(findings))
    return StudyResult(folder.path, runs_made, findings=findings, page=page, **tables)


@contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    """Say how to resume after Ctrl-C, or after SIGTERM, with which a batch system ends a job."""
    kept = f"Finished runs are kept in {folder}, and the same command resumes"
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if is_main else None
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"interrupted. {kept}") from None
    except RunError as error:
        raise RunError(f"{error}. {kept}") from None
    finally:
        if is_main:
            signal.signal(signal.SIGTERM, before)
