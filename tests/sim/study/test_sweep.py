"""Studies in one process: their tables, and when a finished run is used again."""

import gc
import re

import pandas as pd
import pytest
from matplotlib.image import imread

import sim
from sim.study.design.catalogue import bundled_studies
from sim.study.design.loading import load_study
from sim.study.running import code, store
from tests.sim.study.conftest import MEASURED

SHORT = {"world": "graph", "duration_s": 300, "demand.count": 16}
TINY = 'scenario = "tiny"\nmetrics = ["delivered"]\n'
TRIPS = "id,time_s,origin_edge,destination_edge\na,5,1.3-1.2,4.2-3.2\n"


def sweep(study, overrides=None, **options):
    return sim.sweep(study, overrides, **{"workers": 0, "out": study.parent / "out"} | options)


def test_each_row_is_the_run_that_a_user_would_get_alone(study):
    study.write_text(study.read_text().replace("metrics =", "# metrics ="))
    result = sweep(study)
    runs = result.runs.set_index(["variant", "fleet.size", "seed"])
    assert len(runs) == result.runs_made == 12
    alone = sim.run("tiny", 2, SHORT | {"policy": "solo", "fleet.size": 6}).summary
    same = [key for key in alone if key != "seed" and not key.endswith(("cpu_s", "wall_s", "world_s"))]
    known = {key: alone[key] for key in same if alone[key] is not None}
    assert runs.loc["solo", 6, 2][same].dropna().to_dict() == known
    again = sim.run(result.folder / "runs" / f"{runs.loc['solo', 6, 2]['run']}.toml")
    assert again.summary["total_km"] == alone["total_km"]

    waits = runs["mean_wait_all_s"].sort_index()
    chosen = "variant == 'paper' and `fleet.size` == 3 and metric == 'mean_wait_all_s'"
    (mean,), (difference,) = (
        table.query(chosen).itertuples() for table in (result.means, result.differences)
    )
    assert (mean.n, mean.mean) == (3, pytest.approx(waits["paper", 3].mean()))
    paired = waits["paper", 3] - waits["solo", 3]
    assert (difference.baseline, difference.mean) == ("solo", pytest.approx(paired.mean()))
    assert difference.high - difference.mean == pytest.approx(4.3027 * paired.sem(), rel=1e-4)

    assert pd.read_csv(result.folder / "runs.csv")["delivered"].tolist() == runs["delivered"].tolist()
    assert min(imread(result.folder / "figures" / "main.png").shape[:2]) > 400
    assert "<svg" in (result.folder / "figures" / "main.svg").read_text()
    page = (result.folder / "report.html").read_text()
    assert "Graph world" in page
    assert "Kept, %" in page and "dispatch broken" not in page and "breach_rate" in set(result.means.metric)
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_points_that_share_their_first_setting_are_named_apart_and_make_no_curve(study):
    study.write_text(
        'scenario = "tiny"\nsettings = { world = "graph", duration_s = 300 }\nmetrics = ["delivered"]\n'
        'variants = { near = { architecture = "peer" }, all = {} }\n'
        'grid = { "fleet.size, peer.range_m" = [[6, 5000], [6, 1], [3, 5000]] }'
    )
    (experiment,) = load_study(study).experiments
    assert [experiment.label(case) for case in experiment.cases if case.variant == "all"] == [
        "all, fleet.size=6, peer.range_m=5000",
        "all, fleet.size=6, peer.range_m=1",
        "all, fleet.size=3, peer.range_m=5000",
    ]
    result = sweep(study)
    assert len(result.differences.query("metric == 'delivered'")) == 3
    assert result.crossings.empty
    assert "all, fleet.size=6, peer.range_m=1" in (result.folder / "figures" / "main.svg").read_text()


def test_only_what_is_new_or_changed_is_run(study, monkeypatch):
    trips = study.with_name("trips.csv")
    trips.write_text(TRIPS)
    study.write_text(f'{TINY}seeds = 2\nsettings = {{ world = "graph", demand.file = "trips.csv" }}')
    assert [sweep(study).runs_made, sweep(study).runs_made, sweep(study, seeds=3).runs_made] == [2, 0, 1]
    assert sweep(study, {"fleet.dwell_s": 3}).runs_made == 2

    trips.write_text(TRIPS + "b,9,4.2-3.2,1.3-1.2\n")
    changed = sweep(study)
    assert (changed.runs_made, changed.runs["requests"].tolist()) == (2, [2, 2])

    (changed.folder / "runs" / f"{changed.runs['run'][0]}.json").write_text('{"summary": {"comp')
    assert sweep(study).runs_made == 1

    monkeypatch.setattr(store, "code_digest", lambda: "edited")
    assert sweep(study, keep_older=True).runs_made == 0
    with pytest.warns(UserWarning, match="the code has changed"):
        assert sweep(study).runs_made == 2


def test_a_failed_run_is_reported_and_tried_again_and_the_others_are_kept(study):
    cost = study.with_name("cost.py")
    cost.write_text("def cost(before, after):\n    return 1 / 0\n")
    study.write_text(study.read_text().replace('policy = "solo"', 'dispatch.bid_cost = "cost.py:cost"'))
    with pytest.warns(UserWarning, match="6 of 12 runs failed"):
        result = sweep(study)
    assert set(result.failed["variant"]) == {"solo"}
    assert result.failed["error"].str.contains("cost.py:cost.*ZeroDivisionError").all()
    assert result.means.query("metric == 'delivered'").groupby("variant")["n"].sum().to_dict() == {
        "paper": 6,
        "solo": 0,
    }
    assert "ZeroDivisionError" in (result.folder / "report.html").read_text()
    cost.write_text("def cost(before, after):\n    return after.end_s\n")
    mended = sweep(study)
    assert (mended.runs_made, len(mended.failed)) == (6, 0)


@pytest.mark.filterwarnings("ignore:.*cut off")
@pytest.mark.parametrize(
    ("settings", "metered"),
    [
        ({"battery.capacity_kwh": 1.5, "battery.start": 0.5, "charging.stations": 2}, "used_kwh"),
        ({"world": "sumo", "fares.base": 1}, "co2_kg"),
    ],
)
def test_drained_or_not_every_figure_is_that_of_the_stored_scenario(study, settings, metered):
    study.write_text(TINY + "variants = { all = { drain = true }, cut = { drain = false } }")
    result = sweep(study, SHORT | settings)
    for row in result.runs.drop(columns=MEASURED).to_dict("records"):
        alone = sim.run(result.folder / "runs" / f"{row['run']}.toml").summary | {"scenario": "tiny"}
        known = {key: value for key, value in alone.items() if value is not None and key not in MEASURED}
        assert known.items() <= row.items() and row[metered] > 0


def test_a_figure_that_only_one_variant_has_is_shown_for_that_one(study):
    study.write_text(
        'scenario = "tiny"\nmetrics = ["handovers", "messages_bid"]\n'
        'variants = { one = {}, many = { architecture = "regional" } }'
    )
    warnings = []
    means = sweep(study, SHORT, warn=warnings.append).means.query("metric == 'handovers'")
    assert (means.n.tolist(), warnings) == ([0, 1], [])


def test_a_search_ends_on_a_fleet_that_is_enough_with_one_less_that_is_not(study):
    study.write_text(
        'scenario = "tiny"\n'
        'search = { setting = "fleet.size", low = 1, high = 32, at_most = { late_from_request = 0 } }'
    )
    settings = SHORT | {"drain": True, "passengers.wait_limit_s": 200}
    (search,) = sweep(study, settings).searches.itertuples()
    fewer, enough = (sim.run("tiny", 1, settings | {"fleet.size": search.least - n}) for n in (1, 0))
    assert search.status == "found"
    assert fewer.summary["late_from_request"] > 0 == enough.summary["late_from_request"]


def test_no_model_outlives_its_run(study):
    def models():
        gc.collect()
        return sum(isinstance(each, sim.TaxiModel) for each in gc.get_objects())

    before = models()
    sweep(study, seeds=1)
    assert models() <= before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 3", "did you mean 'seeds'"),
        ("seeds = [1, 1]", "names a seed twice"),
        ("world = 'graph'", r"put it under \[settings\]"),
        ("settings = { fleet.sise = 3 }", "fleet.size"),
        ("grid = { fleet.size = 3 }", "should be a list"),
        ("grid = { fleet.size = [3, -1] }", "fleet.size"),
        ("grid = { policy = ['solo'] }\nvariants.a = { policy = 'best' }", "varied twice"),
        ("grid = { 'fleet.size, demand.count' = [[1, 2], [3]] }", "lists of 2 values"),
        ("metrics = ['handovers']", "no figure of a run named 'handovers'"),
        ("metrics = ['messages_bids']", "did you mean 'messages_bid'"),
        ("format_version = 2", "upgrade taxibid"),
        ("[experiments.'../x']", "letters, digits"),
        ("[experiments.a]\nscenario = 'Tiny'", "no file beside the study"),
        ("seeds = ", "not a TOML study"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(study, text, message):
    study.write_text(f'scenario = "tiny"\n{text}\n')
    with pytest.raises(sim.InputError, match=message):
        sweep(study)
    assert not (study.parent / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"seeds = 100\nvariants = {{ a = {{}}, b = {{}} }}\ngrid.fleet.size = {[*range(-1, 500)]}",
            "100,200 runs",
        ),
        (
            "seeds = 10000\nsettings.fleet.size = -1\n" + "".join(f"[experiments.e{n}]\n" for n in range(11)),
            "110,000 runs",
        ),
        (f"grid.fleet.size = {[0] * 10_001}", "10,001 points"),
    ],
    ids=["grid", "experiments", "axis"],
)
def test_a_study_is_counted_before_its_cases_are_built(study, text, message):
    """Each has a second mistake, which building its first case would find."""
    study.write_text(f'scenario = "tiny"\n{text}\n')
    with pytest.raises(sim.InputError, match=f"{message}, over the limit"):
        sweep(study)


def test_a_folder_that_holds_something_else_is_left_alone(study):
    (study.parent / "out").mkdir()
    (study.parent / "out" / "report.html").write_text("mine")
    with pytest.raises(sim.InputError, match="choose another --out"):
        sweep(study)
    assert (study.parent / "out" / "report.html").read_text() == "mine"


@pytest.mark.parametrize("name", bundled_studies())
def test_a_bundled_study_loads_in_both_forms(name):
    full, quick = load_study(name, {"map": "builtin:berlin"}), load_study(name, quick=True)
    assert [each.name for each in full.experiments] == [each.name for each in quick.experiments] != []


OWN_DATA = """
scenario = "tiny"
metrics = ["delivered"]
settings = { world = "graph", duration_s = 200 }
experiments.usual = { tradeoff = { service = ["delivered"], cost = ["bytes_sent"] } }
experiments.own = { needs = "Write it from your own trips." }
"""


def test_an_experiment_on_the_users_data_waits_for_it_and_keeps_its_map(tmp_path):
    (study := tmp_path / "study.toml").write_text(OWN_DATA)
    (tmp_path / "own.toml").write_text('map = "builtin:tiny"')
    without = load_study(study)
    assert [each.name for each in without.experiments] == ["usual"]
    assert without.warnings == [
        "left out: the experiment own needs --scenario own=FILE. Write it from your own trips."
    ]
    with pytest.raises(sim.InputError, match="needs --scenario own=FILE"):
        load_study(study, only=["own"])
    with pytest.raises(sim.InputError, match="no experiment 'onw'; did you mean 'own'"):
        load_study(study, scenarios={"onw": tmp_path / "own.toml"})
    both = load_study(study, {"map": "builtin:paper"}, scenarios={"own": tmp_path / "own.toml"})
    assert [each.cases[0].scenario.settings.map for each in both.experiments] == [
        "builtin:paper",
        "builtin:tiny",
    ]


@pytest.mark.filterwarnings("ignore")
def test_the_folder_has_the_tradeoff_and_the_versions_that_made_its_runs(tmp_path):
    (study := tmp_path / "study.toml").write_text(OWN_DATA)
    result = sweep(study)
    run = result.runs.iloc[0]
    assert imread(result.folder / "figures" / "usual.tradeoff.png").size
    (axes,) = result.figure().axes
    assert axes.lines[0].get_xydata().tolist() == [[run.bytes_sent, run.delivered]]
    with pytest.raises(sim.InputError, match="no figure named 'own'; its experiments are usual"):
        result.figure("own")
    pinned = (result.folder / f"versions-{run.code}.txt").read_text().splitlines()
    assert f"pandas=={pd.__version__}" in pinned and not any(line.startswith("pytest") for line in pinned)


@pytest.mark.parametrize("library", ["highspy", "eclipse-sumo", "numpy"])
def test_another_version_of_a_solver_or_simulator_is_other_code(library, monkeypatch):
    installed, before = code.version, code.code_digest()
    monkeypatch.setattr(code, "version", lambda name: "0" if name == library else installed(name))
    assert code.code_digest.__wrapped__() != before
