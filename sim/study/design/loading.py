"""From a study's file to the cases that it compares, all checked before anything runs."""

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from agents.policy.plugins import PluginLoader
from scenarios.errors import InputError
from scenarios.files.progress import counting
from scenarios.loading import Scenario, bundled_scenarios, load_scenario, with_absolute_paths
from scenarios.maps.osm.overpass import download
from scenarios.maps.sources import OVERPASS_PREFIX
from scenarios.settings.area import Area
from scenarios.settings.baselines import check_baseline
from scenarios.settings.keys import flatten, validate
from sim.architectures.catalogue import OperatorSystem
from sim.metrics.catalogue import METRICS, OF_REGIONS, keys_with
from sim.preparation.operators import operators_of
from sim.study.design.catalogue import find_study
from sim.study.design.grid import grid_points, is_number, leading_keys, spelt
from sim.study.design.study_file import (
    EVERY_VARIANT,
    Design,
    LeastValueSearch,
    StudyFile,
    TitledDesign,
    Tradeoff,
    read_study_file,
)

MOST_RUNS = 100_000
OF_THE_SCENARIO = ("map", "demand.file", "demand.count")
"""An experiment that is given a scenario keeps these as that has them."""
ONLY_EXPERIMENT, ONLY_VARIANT = "main", "base"


@dataclass(frozen=True, eq=False)
class Case:
    """One variant at one point of the grid."""

    variant: str
    point: dict[str, Any]
    scenario: Scenario
    seeds: list[int]


@dataclass(frozen=True, eq=False)
class Experiment:
    """One comparison of a study: its cases, its seeds and the figures that it shows."""

    name: str
    title: str
    description: str
    cases: list[Case]
    axes: list[str]
    seeds: list[int]
    search: LeastValueSearch | None
    metrics: list[str]
    published: dict[str, dict[str, float]]
    """By variant and metric."""
    tradeoff: Tradeoff | None
    steps: dict[str, str]
    yardstick: str
    highest_wins: str

    @property
    def variants(self) -> list[str]:
        return list(dict.fromkeys(case.variant for case in self.cases))

    def label(self, case: Case, without: str | None = None) -> str:
        words = [f"{key}={spelt(case.point[key])}" for key in self.axes if key != without]
        return ", ".join(words if words and case.variant == ONLY_VARIANT else [case.variant, *words])


@dataclass(frozen=True)
class Study:
    """A study as loaded and checked, with its experiments."""

    name: str
    title: str
    description: str
    experiments: list[Experiment]
    warnings: list[str]


def load_study(
    study: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    quick: bool = False,
    only: Sequence[str] = (),
    seeds: int | Sequence[int] | None = None,
    scenarios: Mapping[str, str | os.PathLike[str]] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Study:
    """Load and check every case. The arguments are `sim.sweep`'s, and `defaults` replace the product's."""
    path = find_study(study)
    file = read_study_file(path)
    given = with_absolute_paths(flatten(overrides or {}), Path.cwd())
    if "seed" in given:
        raise InputError("a study runs many seeds; use --seeds N, or `seeds` in its file")
    parts = _chosen(file, file.title or path.stem, only)
    if quick and not any(part.quick.model_fields_set for part in (file, *parts.values())):
        raise InputError(f"{path} has no quick form; add a [quick] table, or drop --quick")
    own_scenarios = {
        name: str(Path(file).expanduser().absolute()) for name, file in (scenarios or {}).items()
    }
    for name in own_scenarios:
        require_known(name, list(file.experiments or parts), "experiment")
    designs, count, left_out = {}, 0, []
    for name, part in parts.items():
        layers = [file, part, *([file.quick, part.quick] if quick else []), _with_seeds(seeds)]
        with _naming_place(path, name if file.experiments else None):
            design = _merged(
                [*layers, Design(scenario=own_scenarios[name])] if name in own_scenarios else layers
            )
            if design.needs and name not in own_scenarios:
                left_out.append(f"the experiment {name} needs --scenario {name}=FILE. {design.needs}")
                continue
            designs[name] = design
            count += len(grid_points(design.grid)) * max(len(design.variants), 1) * len(design.seeds)
    if count > MOST_RUNS:
        raise InputError(f"the study has {count:,} runs, over the limit of {MOST_RUNS:,}; split it")
    if left_out and (only or not designs):
        raise InputError(left_out[0])
    experiments, overruled, elsewhere = [], [], []
    for name, design in designs.items():
        own = given
        if name in own_scenarios:
            own, shared = (
                {k: v for k, v in each.items() if k not in OF_THE_SCENARIO}
                for each in (given, design.settings)
            )
            design = design.model_copy(update={"settings": shared})
        elif "map" in parts[name].settings and "map" in given:
            own = {key: value for key, value in given.items() if key != "map"}
            elsewhere.append(name)
        with _naming_place(path, name if file.experiments else None):
            experiment, varied = _experiment(name, parts[name], design, path.parent, own, defaults)
        experiments.append(experiment)
        overruled += [(key, name) for key in given if key in varied]
    by_name = {each.name: each for each in experiments}
    for each in (each for each in experiments if each.yardstick):
        with _naming_place(path, each.name):
            require_known(each.yardstick, list(by_name), "experiment")
            _check_yardstick(each, by_name[each.yardstick])
    for key in given:
        if all((key, name) in overruled for name in designs):
            raise InputError(f"the study itself varies {key}; change it there, or drop it here")
    warnings = [
        f"the experiment {name} varies {key} itself, and keeps its own values" for key, name in overruled
    ]
    if elsewhere:
        warnings.append(f"these experiments name their own map, and keep it: {', '.join(elsewhere)}")
    warnings += [f"left out: {text}" for text in left_out]
    warnings += [text for each in experiments for case in each.cases for text in case.scenario.warnings]
    name = f"{path.stem}-quick" if quick else path.stem
    return Study(name, file.title or path.stem, file.description, experiments, list(dict.fromkeys(warnings)))


def require_known(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
        raise InputError(f"there is no {what} '{name}'; did you mean '{nearest}'?")


def _chosen(file: StudyFile, title: str, only: Sequence[str]) -> dict[str, TitledDesign]:
    parts = file.experiments or {ONLY_EXPERIMENT: TitledDesign(title=title)}
    for name in only:
        require_known(name, list(parts), "experiment")
    wanted = {*only, *(parts[name].yardstick for name in only)}
    return {name: part for name, part in parts.items() if name in wanted or not only}


def _with_seeds(seeds: int | Sequence[int] | None) -> Design:
    if seeds is None:
        return Design()
    try:
        return Design.model_validate({"seeds": seeds if isinstance(seeds, int) else list(seeds)})
    except (TypeError, ValueError):
        raise InputError(
            f"seeds = {seeds!r}: give a count from 1 to 10,000, or a list of distinct seeds"
        ) from None


@contextmanager
def _naming_place(path: Path, experiment: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{f', experiment {experiment}' if experiment else ''}: {error}") from None


def _merged(layers: list[Design]) -> Design:
    """The layers as one design. A later one adds to `settings`, and replaces the other keys."""
    said = {key: getattr(layer, key) for layer in layers for key in layer.model_fields_set}
    said["settings"] = {key: value for layer in layers for key, value in flatten(layer.settings).items()}
    return Design().model_copy(update={key: said[key] for key in said.keys() & Design.model_fields})


def _experiment(
    name: str,
    part: TitledDesign,
    design: Design,
    folder: Path,
    given: dict[str, Any],
    defaults: Mapping[str, Any] | None,
) -> tuple[Experiment, set[str]]:
    """The experiment, and the settings that it varies."""
    variants = {label: flatten(values) for label, values in design.variants.items()} or {ONLY_VARIANT: {}}
    points, search = grid_points(design.grid), design.search
    searched = flatten({search.setting: search.low}) if search else {}
    groups = [{key for values in variants.values() for key in values}, set(points[0]), set(searched)]
    varied = set[str]().union(*groups)
    for key in sorted(varied):
        if sum(key in group for group in groups) > 1:
            raise InputError(
                f"{key} is varied twice; keep it in one of the variants, the grid and the search"
            )
    if "seed" in varied | design.settings.keys():
        raise InputError("seed is no setting of a study; write seeds = 10 or seeds = [1, 2, 3] at its top")
    for label in design.published.keys() - {EVERY_VARIANT}:
        require_known(label, list(variants), "variant for the published values of")
    _check_comparisons(design, list(variants))
    if design.published and (design.grid or search):
        raise InputError("published values belong to variants alone; remove them, or the grid and the search")

    source = (
        design.scenario
        if design.scenario in bundled_scenarios()
        else folder / Path(design.scenario).expanduser()
    )
    if isinstance(source, Path) and not source.exists():
        known = ", ".join(bundled_scenarios())
        raise InputError(f"scenario = {design.scenario!r} is no file beside the study, and none of {known}")
    # A variant that leaves a varied setting out stands for its usual value, so `given` must not reach it.
    base = with_absolute_paths(design.settings, folder) | {key: given[key] for key in given.keys() - varied}
    cases = []
    for point in counting(points, len(points), "Checking the grid's points"):
        for label, values in variants.items():
            own = base | with_absolute_paths(values | point, folder)
            try:
                if search:
                    _scenario(source, own | dict.fromkeys(searched, search.high), defaults)
                seeds = design.seeds[: design.fewer_seeds.get(label)]
                cases.append(Case(label, point, _scenario(source, own | searched, defaults), seeds))
            except InputError as error:
                raise InputError(f"variant {label}: {error}" if design.variants else str(error)) from None
    if search:
        search = search.model_copy(update={"setting": next(iter(searched))})
    everyone = design.published.get(EVERY_VARIANT, {})
    published = {label: everyone | design.published.get(label, {}) for label in variants}
    if design.tradeoff and search:
        raise InputError("a search gives no figures for a tradeoff; remove one of the two")
    traded = [*design.tradeoff.service, *design.tradeoff.cost] if design.tradeoff else []
    traded += filter(None, [design.highest_wins])
    metrics = list(
        dict.fromkeys([*design.metrics, *traded, *(key for each in published.values() for key in each)])
    )
    _require_figures([*metrics, *(search.at_most if search else ())], cases)
    axes = leading_keys(design.grid)
    experiment = Experiment(
        name,
        part.title,
        part.description,
        cases,
        axes,
        design.seeds,
        search,
        metrics,
        published,
        design.tradeoff,
        design.steps,
        design.yardstick,
        design.highest_wins,
    )
    return experiment, varied


def _check_comparisons(design: Design, variants: list[str]) -> None:
    for label in (*design.fewer_seeds, *design.steps, *design.steps.values()):
        require_known(label, variants, "variant")
    for label, earlier in design.steps.items():
        if variants.index(earlier) >= variants.index(label):
            raise InputError(f"the step to {label} starts from {earlier}; list that variant before it")
    if design.search and (design.yardstick or design.highest_wins):
        raise InputError("a search gives no figures for a yardstick or for highest_wins; remove one")
    if design.highest_wins and len(leading_keys(design.grid)) != 2:
        raise InputError("highest_wins draws a map, so it needs a grid with two axes")


def _check_yardstick(experiment: Experiment, yardstick: Experiment) -> None:
    """It must run the experiment's baseline at several values of one setting, and change nothing else."""
    axis, *others = yardstick.axes or [""]
    values = [case.point.get(axis) for case in yardstick.cases]
    if others or len(yardstick.variants) > 1 or len(values) < 2 or not all(map(is_number, values)):
        raise InputError(
            f"the yardstick {yardstick.name} needs one variant, and a grid of one axis of numbers"
        )
    theirs = flatten(yardstick.cases[0].scenario.settings.model_dump())
    for case in experiment.cases[:: len(experiment.variants)]:
        for key, value in flatten(case.scenario.settings.model_dump()).items():
            if key != axis and theirs.get(key) != value:
                raise InputError(f"its yardstick has another {key} than its first variant; make them equal")


def _require_figures(names: list[str], cases: list[Case]) -> None:
    """Refuse a misspelt name. A figure that only some cases have, such as an architecture's tally, passes."""
    known = set(METRICS)
    for case in cases if not known.issuperset(names) else ():
        settings, loader = case.scenario.settings, PluginLoader()
        architectures = [each.system.architecture for each in operators_of(settings, loader)]
        known |= keys_with(settings, architectures)
    for name in names:
        if not name.startswith(OF_REGIONS):  # Their names are known only with the map.
            require_known(name, sorted(known), "figure of a run named")


def _scenario(source: str | Path, values: dict[str, Any], defaults: Mapping[str, Any] | None) -> Scenario:
    scenario = load_scenario(source, values, defaults)
    settings = scenario.settings
    check_baseline(settings)
    system = OperatorSystem.of(settings)
    objects = [key for key, value in values.items() if callable(value)]
    if objects and (system.policy.plugins or system.is_users):
        raise InputError(
            f"{objects[0]} is a Python object, which workers cannot load; name it as file.py:name"
        )
    if settings.fleet.remote_hosts:
        raise InputError("a study cannot wait for hosts in each run; set fleet.remote_hosts=0")
    return _with_downloaded_map(scenario) if str(settings.map).startswith(OVERPASS_PREFIX) else scenario


def _with_downloaded_map(scenario: Scenario) -> Scenario:
    """The scenario with its map as a file, so that all workers get the same streets."""
    settings = scenario.settings
    outline = str(settings.map).removeprefix(OVERPASS_PREFIX)
    try:
        area = Area.parse(outline)
    except ValueError as error:
        raise InputError(f"map = {settings.map!r}: its area {error}") from None
    place = {
        "map": str(download(area, settings.osm.overpass_url)),
        "osm.boundary": settings.osm.boundary or outline,
    }
    return replace(scenario, settings=validate(flatten(settings.model_dump()) | place))
