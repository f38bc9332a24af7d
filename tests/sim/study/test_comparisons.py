"""Steps, extras, winners and Markdown, from made-up summaries."""

import math

import pytest

import sim
from sim.study.analysis.findings import Findings
from sim.study.analysis.statistics import Estimate, extra_needed
from sim.study.design.input_files import InputFiles
from sim.study.design.loading import load_study
from sim.study.output.figures import plots_of
from sim.study.output.markdown import markdown_tables
from sim.study.output.presentation import conditions, sheets
from sim.study.output.winners import leaders
from sim.study.running.trials import trials_of
from tests.sim.study.test_tables import HEAD, T_2, TWO, MadeUpRuns, assert_table, findings, table

THREE = HEAD + TWO.replace(" } }", ' }, c = { policy = "best" } }')
MEASURED = f"""{HEAD}
experiments.main = {{ {TWO.strip()}, settings.fleet.size = 8, yardstick = "fleets" }}
experiments.fleets = {{ settings.policy = "solo", grid.fleet.size = [4, 8, 12] }}
"""


def waits(settings):
    """Each taxi saves `solo` 10 s. `paper` waits 19, 20 and 21 s longer, and `best` 5 s less than that."""
    longer_s = {"solo": 0, "paper": 18 + settings.seed, "best": 13 + settings.seed}[settings.policy]
    return {"mean_wait_s": 200 - 10 * settings.fleet.size + longer_s}


def load(tmp_path, text, **options):
    (tmp_path / "study.toml").write_text(text)
    return load_study(tmp_path / "study.toml", **options)


def test_extras(tmp_path):
    """With 8 taxis, `paper` waits as long as `solo` does with 6."""
    study, files = load(tmp_path, MEASURED, only=["main"]), InputFiles()
    trials = trials_of(study, files)
    main, fleets = (
        Findings(each, [t for t in trials if t.experiment is each], MadeUpRuns(waits), files)
        for each in study.experiments
    )
    main.yardstick, reach = fleets, T_2 / math.sqrt(3) / 10
    named = {"experiment": ["main"], "variant": ["b"], "setting": ["fleet.size"], "metric": ["mean_wait_s"]}
    ends = {"low": [8 / (6 + reach) - 1], "high": [8 / (6 - reach) - 1]}
    assert_table(table("extras", main), named | {"n": [3], "mean": [8 / 6 - 1]} | ends)
    assert sheets(main)[-1].rows == [["b", "+33.3 (+28.0 to +39.1)"]]


@pytest.mark.parametrize(
    ("has", "difference", "expected"),
    [
        (20, (-10, -20, 5), [20 / 15 - 1, 20 / 25 - 1, 1]),
        (20, (-10, -30, 15), [20 / 15 - 1, math.nan, math.nan]),
        (40, (-5, -6, -4), [math.nan] * 3),
        (50, (-5, -6, -4), [math.nan] * 3),
    ],
    ids=["within", "ends beyond", "where the curve is flat", "off the curve"],
)
def test_a_curve_is_never_read_beyond_where_it_rises(has, difference, expected):
    extra = extra_needed([(10, 70), (20, 90), (30, 100), (40, 100)], has, Estimate(3, *difference))
    assert [extra.mean, extra.low, extra.high] == pytest.approx(expected, nan_ok=True)


def test_a_step_is_measured_from_its_start_on_the_seeds_that_both_have():
    found = findings(THREE + 'steps = { c = "b" }\nfewer_seeds = { c = 2 }', waits)
    assert len(found.rows) == 3 + 3 + 2 and "fewer seeds" in conditions(found)
    steps = sheets(found)[1]
    assert steps.header[1:] == ["b", "c, from b (n=2)"] and steps.rows[0][2].startswith("−5 ± 0")
    bars = plots_of(found)["main"].axes[0].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(160, -20), (154.5, 5)]


def test_a_winner_must_beat_all_others_beyond_chance():
    def kept(settings):
        lead = 0.1 if settings.fleet.size == 2 else 0.1 * (settings.seed - 1)
        return {"kept_rate": 0.5 + lead * (settings.policy == "paper")}

    grid = 'grid = { fleet.size = [2, 4], link.loss = [0.1] }\nhighest_wins = "kept_rate"'
    found = findings(HEAD + TWO + grid, kept)
    assert [[case.variant for case in leaders(found, point)] for point in found.points()] == [
        ["b"],
        ["a", "b"],
    ]
    (legend,) = plots_of(found)["main.winners"].legends
    assert [text.get_text() for text in legend.get_texts()] == ["b", "no clear winner"]


def test_a_name_stays_text_in_markdown():
    text = markdown_tables([findings(HEAD + TWO.replace("{ a =", '{ "<i>|*a*" ='), waits)])
    assert r"|  | \<i>\|\*a\* | b |" in text.splitlines()


def test_an_experiment_keeps_the_map_that_it_names(tmp_path):
    text = HEAD + 'experiments = { here = {}, there = { settings.map = "builtin:berlin" } }'
    study = load(tmp_path, text, overrides={"map": "builtin:paper"})
    assert [each.cases[0].scenario.settings.map for each in study.experiments] == [
        "builtin:paper",
        "builtin:berlin",
    ]
    assert study.warnings == ["these experiments name their own map, and keep it: there"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (THREE + 'steps = { a = "b" }', "list that variant before it"),
        (THREE + "fewer_seeds = { d = 1 }", "there is no variant 'd'"),
        (THREE + 'highest_wins = "kept_rate"', "needs a grid with two axes"),
        (MEASURED.replace('"fleets" }', '"fleet" }'), "did you mean 'fleets'"),
        (MEASURED.replace("4, 8, 12", "4"), "a grid of one axis of numbers"),
        (MEASURED.replace('settings.policy = "solo", ', ""), "has another policy than its first variant"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(tmp_path, text, error):
    with pytest.raises(sim.InputError, match=error):
        load(tmp_path, text)
