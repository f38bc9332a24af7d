"""The fault check as a whole: mix after mix, and the first failure as a file."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.errors import InputError
from scenarios.loading import load_scenario, with_absolute_paths
from scenarios.settings.baselines import dispatcher_of
from scenarios.settings.keys import flatten
from scenarios.settings.parts import label_of
from scenarios.settings.run import Settings
from sim.fault_check.judging import Problem, judge
from sim.fault_check.mixes import TRIPS_FILE, Mix, fault_mix
from sim.fault_check.shrinking import shortest
from sim.results.files import SCENARIO_FILE

MARK = "Written by the fault check."
_THE_CHECKS_OWN = ("architecture", "map", "seed", "demand.file", "fleet.file", "trace.keep")
_HOSTS = ("fleet.hosts", "fleet.remote_hosts")


@dataclass(frozen=True)
class StressResult:
    """What the fault check found. It stops at the first mix that fails."""

    mixes: int
    """How many it ran."""
    problems: tuple[Problem, ...] = ()
    """Each has a `kind`, a `text` and perhaps a `request`. They are those of `scenario`, if there is one."""
    seed: int | None = None
    """Of the mix that failed."""
    scenario: Path | None = None
    """The shortest scenario that fails in the same way, if a folder was given for it."""

    @property
    def passed(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.passed


def stress(
    architecture: str | type,
    seeds: int | Iterable[int] = 50,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    say: Callable[[str], None] = lambda text: None,
) -> StressResult:
    """Try an architecture under so many mixes of faults. `overrides` are settings that no mix changes."""
    given = _given(architecture, overrides or {})
    chosen = list(range(seeds) if isinstance(seeds, int) else seeds)
    if not chosen:
        raise InputError("the fault check has no seeds to run; give a count of at least 1")
    if workers > 1 and not isinstance(architecture, str):
        raise InputError(f"workers cannot load {label_of(architecture)}; name it as file.py:Name")
    if out is not None:
        _require_free(Path(out))
    with closing(_each(partial(_problems_of_seed, given), chosen, workers)) as outcomes:
        for count, problems in enumerate(outcomes, 1):
            if problems:
                break
            if count % 100 == 0:
                say(f"{count:,} of {len(chosen):,} mixes have passed")
        else:
            return StressResult(len(chosen))
    seed = chosen[count - 1]
    if out is None:
        return StressResult(count, tuple(problems), seed)
    say(f"Seed {seed} fails. Looking for the shortest scenario that does")
    mix, problems = _shrunk(fault_mix(seed, given), problems, given)
    return StressResult(count, tuple(problems), seed, _write(mix, problems[0], Path(out)))


def stress_again(file: Path, overrides: Mapping[str, Any]) -> StressResult:
    """Judge the scenario that an earlier check wrote."""
    scenario = load_scenario(file, {**overrides, "trace.keep": "all"} | dict.fromkeys(_HOSTS, 0))
    _require_agents(scenario.settings)
    problems = tuple(judge(scenario))
    return StressResult(1, problems, *((scenario.settings.seed, file) if problems else ()))


def _given(architecture: str | type, overrides: Mapping[str, Any]) -> dict[str, Any]:
    given = flatten(overrides)
    for key in filter(given.__contains__, (*_THE_CHECKS_OWN, *_HOSTS)):
        raise InputError(f"the fault check chooses {key} itself; leave that setting out")
    given = with_absolute_paths({"architecture": architecture, **given}, Path.cwd())
    _require_agents(load_scenario("paper", given).settings)
    return given


def _require_agents(settings: Settings) -> None:
    if dispatcher_of(settings):
        raise InputError(f"policy = {settings.policy} has no agents to check; choose another policy")


def _each(
    work: Callable[[int], list[Problem]], seeds: list[int], workers: int
) -> Generator[list[Problem], None, None]:
    if workers == 1:
        yield from map(work, seeds)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(work, seeds)
    finally:
        pool.shutdown(cancel_futures=True)


def _problems_of_seed(given: Mapping[str, Any], seed: int) -> list[Problem]:
    return _problems_of(fault_mix(seed, given))


def _problems_of(mix: Mix) -> list[Problem]:
    with tempfile.TemporaryDirectory(prefix="taxibid-") as folder:
        return judge(load_scenario("paper", mix.settings | {"demand.file": mix.write_trips(Path(folder))}))


def _shrunk(mix: Mix, problems: list[Problem], given: Mapping[str, Any]) -> tuple[Mix, list[Problem]]:
    kind, known = problems[0].kind, {repr(mix): problems}

    def fails(smaller: Mix) -> bool:
        if repr(smaller) not in known:
            try:
                known[repr(smaller)] = _problems_of(smaller)
            except InputError:  # Such as a fault of a taxi that is no longer in the fleet.
                known[repr(smaller)] = []
        return any(problem.kind == kind for problem in known[repr(smaller)])

    mix = shortest(mix, fails, given)
    return mix, sorted(known[repr(mix)], key=lambda problem: problem.kind != kind)


def _require_free(folder: Path) -> None:
    """Refuse a folder in which the check would replace files that are not its own."""
    file = folder / SCENARIO_FILE
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder with --out")
    is_own = file.is_file() and MARK.encode() in file.read_bytes()[:200]
    if not is_own and (file.exists() or (folder / TRIPS_FILE).exists()):
        raise InputError(f"{folder} holds a scenario or trips that would be replaced; choose another --out")


def _write(mix: Mix, problem: Problem, folder: Path) -> Path:
    document = {"description": problem.text, **mix.settings, "demand.file": TRIPS_FILE}
    text = tomli_w.dumps({key: _for_toml(value) for key, value in document.items()})
    try:
        folder.mkdir(parents=True, exist_ok=True)
        mix.write_trips(folder)
        (folder / SCENARIO_FILE).write_text(f"# {MARK}\n{text}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None
    return folder / SCENARIO_FILE


def _for_toml(value: Any) -> Any:
    if isinstance(value, Path):
        return os.fspath(value)
    return "none" if value is None else label_of(value) if callable(value) else value
