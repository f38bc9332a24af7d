"""Every figure of a study's tables, worked out by hand from made-up summaries."""

import math
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest

import sim
from sim.inspection.stored import with_newer_figures
from sim.metrics.derived import DERIVED
from sim.results.metric import figures_of
from sim.study.analysis.findings import Findings
from sim.study.analysis.tables import study_tables
from sim.study.design.input_files import InputFiles
from sim.study.design.loading import load_study
from sim.study.output.figures import plots_of
from sim.study.output.presentation import caveats, conditions, sameness, sheets
from sim.study.running.code import code_digest
from sim.study.running.store import FailedRun, FinishedRun
from sim.study.running.trials import trials_of

HEAD = 'scenario = "tiny"\nseeds = 3\nmetrics = ["mean_wait_s"]\n'
TWO = 'variants = { a = { policy = "solo" }, b = { policy = "paper" } }\n'
GRID = HEAD + TWO + "grid = { fleet.size = [2, 4] }"
SEARCH = HEAD + TWO + 'search = { setting = "fleet.size", low = 1, high = 7, at_most = { not_kept = 1 } }'
T_2 = 4.302653  # Student's t at 97.5%, with two degrees of freedom.
SUMMARY = {
    **{"requests": 40, "delivered": 20, "not_delivered": 20, "riding": 7, "assigned": 3, "unmatched": 4},
    **{"simulated_s": 500.0, "mean_ride_m": 1500.0, "mean_direct_m": 1200.0, "bytes_sent": 9000},
    **{"cloud_work": 3000, "busiest_cloud_work": 2000, "busiest_taxi_work": 100, "radio_bytes": 500},
    **{"busiest_work": 2000, "most_trips_seen_by_cloud": 30, "mean_trips_seen_by_taxi": 2.0},
    **{"taxi_work": 900, "phone_work": 100, "cloud_cpu_s": 0.1, "most_trips_seen_by_taxi": 36},
    **{"total_km": 50.0, "shared_km": 10.0},
    **{"seed": 1, "format_version": 1, "complete": True, "world": "graph"},
}
RATES = {
    "open_rate": 14 / 40,
    "served_rate": 30 / 40,
    "ride_stretch": 1.25,
    "shared_rate": 0.2,
    "bytes_per_request": 225,
    "radio_bytes_per_request": 12.5,
    "busiest_work_per_request": 50,
    "work_per_request": 100,
    "cloud_work_per_request": 75,
    "cloud_cpu_ms_per_request": 2.5,
    "busiest_work_per_s": 4,
    "cloud_work_per_s": 6,
    "busiest_taxi_work_per_s": 0.2,
    "cloud_knows_rate": 0.75,
    "most_known_rate": 0.9,
    "taxi_knows_rate": 0.05,
}
# By policy and fleet size, for the seeds 1 to 3.
WAITS = {
    ("solo", 2): [90, 100, 110],
    ("paper", 2): [69, 80, 91],
    ("solo", 4): [40, 50, 60],
    ("paper", 4): [48, 60, 72],
}


def rates(summary):
    return figures_of(DERIVED, summary)


def _summary(changes):
    summary = SUMMARY | changes
    return summary | {"not_delivered": summary["requests"] - summary["delivered"]}


class MadeUpRuns:
    """In the place of a study's folder. `outcome` takes a run's settings."""

    def __init__(self, outcome, code=None):
        self._outcome, self._code = outcome, code or code_digest()

    def name_of(self, job):
        return job.key

    def find(self, job):
        run = self._outcome(job.scenario.settings)
        return FinishedRun(_summary(run), [], self._code) if isinstance(run, dict) else run


@cache
def designed(text):
    with TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(text)
        study = load_study(Path(folder, "study.toml"))
    return study.experiments[0], trials_of(study, InputFiles())


def findings(text, outcome, code=None):
    return Findings(*designed(text), MadeUpRuns(outcome, code), InputFiles())


def table(name, found, metric=None):
    """By column, with None for an empty cell."""
    frame = study_tables([found])[name]
    frame = frame[frame.metric == metric] if metric else frame
    return {column: [None if pd.isna(cell) else cell for cell in frame[column]] for column in frame}


def assert_table(actual, expected):
    """A column that is not worked out here fails too."""
    assert list(actual) == list(expected)
    for column, cells in expected.items():
        assert actual[column] == pytest.approx(cells, abs=1e-4), column


def waits(settings):
    wait_s = WAITS[settings.policy, settings.fleet.size][settings.seed - 1]
    return {"mean_wait_s": wait_s, "delivered": 20 - settings.seed * settings.fleet.size}


def test_the_further_figures():
    assert rates(SUMMARY) == pytest.approx(RATES)
    older = {key: value for key, value in SUMMARY.items() if key != "busiest_work"}
    assert rates(with_newer_figures(older | {"busiest_cloud_work": 0}))["busiest_work_per_request"] == 2.5
    with_one_cloud = {key: value for key, value in older.items() if key != "busiest_cloud_work"}
    assert rates(with_newer_figures(with_one_cloud))["busiest_work_per_request"] == 75


def test_a_further_figure_of_nothing_is_none():
    nothing = {"requests": 0, "cloud_work": None, "mean_ride_m": None, "mean_direct_m": None}
    unknown = {key for key, value in rates(SUMMARY | nothing).items() if value is None}
    assert unknown == RATES.keys() - {"shared_rate", "busiest_work_per_s", "busiest_taxi_work_per_s"}


def test_with_no_agents_there_is_no_busiest_computer():
    assert rates(SUMMARY | {"busiest_work": None})["busiest_work_per_request"] is None


def test_runs():
    outcomes = {1: {"mean_wait_s": 5.5}, 2: FailedRun("it broke"), 3: None}
    found = findings(HEAD + "grid = { fleet.size = [2] }", lambda settings: outcomes[settings.seed], "abc")
    assert_table(
        table("runs", found),
        {
            **{"experiment": ["main"] * 3, "variant": ["base"] * 3, "fleet.size": [2] * 3, "seed": [1, 2, 3]},
            **{"status": ["finished", "failed", "missing"], "error": [None, "it broke", None]},
            **{"run": [row.job.key for row in found.rows], "code": ["abc", None, None]},
            **{
                key: [value, None, None]
                for key, value in (SUMMARY | outcomes[1] | RATES).items()
                if key != "seed"
            },
        },
    )
    types = study_tables([found])["runs"].dtypes.astype(str)
    assert list(types[["seed", "requests", "complete", "mean_wait_s", "world"]]) == [
        *("int64", "Int64", "boolean", "float64", "string")
    ]


def test_a_column_has_a_plain_type_if_it_is_full_or_empty():
    tables = study_tables([findings(GRID, waits)])
    assert (tables["crossings"].clear.dtype, tables["means"].published.dtype) == (bool, float)


def test_means():
    means, reaches = [100, 80, 50, 60], [T_2 * deviation / math.sqrt(3) for deviation in (10, 11, 10, 12)]
    assert_table(
        table("means", findings(GRID, waits), "mean_wait_s"),
        {
            **{"experiment": ["main"] * 4, "variant": list("abab"), "fleet.size": [2, 2, 4, 4]},
            **{"metric": ["mean_wait_s"] * 4, "n": [3] * 4, "mean": means},
            "low": [mean - reach for mean, reach in zip(means, reaches, strict=True)],
            "high": [mean + reach for mean, reach in zip(means, reaches, strict=True)],
            **{"min": [90, 69, 40, 48], "max": [110, 91, 60, 72], "published": [None] * 4},
            "left_out": [24, 24, 28, 28],
        },
    )


def test_every_number_of_a_run_has_a_mean_but_those_that_name_it():
    found = findings(GRID, waits)
    numbers = {*SUMMARY, *RATES, "mean_wait_s"} - {"seed", "format_version", "complete", "world"}
    assert set(table("means", found)["metric"]) == set(table("differences", found)["metric"]) == numbers
    assert table("means", found, "requests")["left_out"] == [None] * 4


def test_a_mean_leaves_out_the_runs_that_have_no_value():
    outcomes = {1: {"mean_wait_s": 10}, 2: {"mean_wait_s": None}, 3: {"mean_wait_s": 20}}
    found = findings(HEAD + TWO, lambda run: outcomes[run.seed] if run.policy == "solo" else None)
    means = table("means", found, "mean_wait_s")
    assert [means[key] for key in ("n", "mean", "min", "max")] == [[2, 0], [15, None], [10, None], [20, None]]
    assert means["high"] == pytest.approx([15 + 12.7062 * 5, None], abs=1e-3)


def test_an_interval_stays_in_the_range_of_its_values():
    def shares(run):
        kept = [0.0, 0.9, 0.99][run.seed - 1] if run.policy == "paper" else [1.0, 0.99, 0.98][run.seed - 1]
        return {"kept_rate": kept, "kept_rate_in_late": kept, "service_rate": kept, "mean_wait_s": kept - 1}

    found, reach = findings(HEAD.replace("mean_wait_s", "kept_rate") + TWO, shares), T_2 * 0.01 / math.sqrt(3)
    for metric in ("kept_rate", "kept_rate_in_late"):
        means = table("means", found, metric)
        assert (means["low"], means["high"]) == (pytest.approx([0.99 - reach, 0]), [1, 1])
        assert table("differences", found, metric)["low"] == [-1]
    assert table("means", found, "service_rate")["high"][0] == pytest.approx(0.99 + reach)
    assert table("means", found, "mean_wait_s")["low"][0] == pytest.approx(-0.01 - reach)
    assert sheets(found)[0].rows[0] == ["Kept, %", "99.0 (96.5 to 100.0)", "63.0 (0.0 to 100.0)"]


def test_what_is_the_same_in_every_case_is_said_once():
    found = findings(GRID.replace('["mean_wait_s"]', '["requests", "delivered"]'), waits)
    assert sameness(found) == "The same in every case. Requests: 40.0 ± 0.0."
    assert [sheet.header[1:] for sheet in sheets(found)] == [["Delivered"]] * 2


def test_differences():
    # Seed by seed they are −21, −20 and −19 with two taxis, and 8, 10 and 12 with four.
    reach = T_2 / math.sqrt(3)
    assert_table(
        table("differences", findings(GRID, waits), "mean_wait_s"),
        {
            **{"experiment": ["main"] * 2, "variant": ["b"] * 2, "fleet.size": [2, 4], "baseline": ["a"] * 2},
            **{"metric": ["mean_wait_s"] * 2, "n": [3, 3], "mean": [-20, 10]},
            **{"low": [-20 - reach, 10 - 2 * reach], "high": [-20 + reach, 10 + 2 * reach]},
            "relative": [-20 / 100, 10 / 50],
        },
    )


def test_with_one_variant_each_point_is_compared_with_the_first():
    found = findings(
        HEAD + "grid = { fleet.size = [2, 4, 8] }", lambda run: {"mean_wait_s": 80 / run.fleet.size}
    )
    differences = table("differences", found, "mean_wait_s")
    assert (differences["baseline"], differences["mean"]) == (["fleet.size=2"] * 2, [-20, -30])


def test_a_difference_of_shares_stays_within_100_points():
    def outcome(run):
        return {"kept_rate": float((run.policy == "paper") == (run.seed < 3))}

    found = table(
        "differences", findings(HEAD.replace("mean_wait_s", "kept_rate") + TWO, outcome), "kept_rate"
    )
    assert (found["low"], found["high"]) == ([-1], [1])


def test_a_figures_legend_fits_and_its_ticks_do_not_touch():
    grid = "grid = { compute.cloud_steps_per_s = [700, 1400, 490000], cloud.rematch_interval_s = [20, 120] }"
    found = findings(HEAD + TWO + grid, lambda run: {"mean_wait_s": 50 + (run.policy == "paper")})
    (figure,) = plots_of(found).values()
    figure.draw_without_rendering()
    legend = figure.legends[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert list(figure.axes[0].get_xticks()) == [0, 1, 2]
    looks = [(each.lines[0].get_color(), each.lines[0].get_linestyle()) for each in figure.axes[0].containers]
    assert len(set(looks)) == 4 and looks[0][0] == looks[2][0] != looks[1][0]


def test_crossings():
    assert_table(
        table("crossings", findings(GRID, waits)),
        {
            **{"experiment": ["main"], "metric": ["mean_wait_s"], "setting": ["fleet.size"]},
            **{"after": [2], "before": [4], "lower_first": ["b"], "lower_then": ["a"], "clear": [True]},
        },
    )


def test_a_crossing_the_other_way_and_within_chance():
    def noisy(run):
        return {"mean_wait_s": 50 + (run.policy == "paper") * (3 - run.fleet.size) * run.seed**3}

    found = table("crossings", findings(GRID, noisy))
    assert [found[key] for key in ("lower_first", "lower_then", "clear")] == [["a"], ["b"], [False]]


def test_two_variants_cross_only_under_the_same_conditions():
    def wait(run):
        return {"mean_wait_s": 50 + run.fleet.seats + (run.policy == "paper") * (run.fleet.size - 1)}

    grid = "grid = { fleet.size = [2, 4], fleet.seats = [2, 4] }"
    assert not table("crossings", findings(HEAD + TWO + grid, wait))["metric"]


def needing(**taxis_by_seed):
    return lambda run: {"not_kept": 1 + (run.fleet.size < taxis_by_seed[run.policy][run.seed - 1])}


def test_searches():
    """Bisecting 1 to 7 takes three runs. A search that ends at an end of the range spoils its case's mean."""
    found = findings(SEARCH, needing(solo=[4, 5, 6], paper=[1, 3, 8]))
    assert_table(
        table("searches", found),
        {
            **{"experiment": ["main"] * 6, "variant": list("ababab"), "seed": [1, 1, 2, 2, 3, 3]},
            "setting": ["fleet.size"] * 6,
            "status": ["found", "at_low", "found", "found", "found", "above_high"],
            **{"least": [4, 1, 5, 3, 6, None], "runs": [3] * 6},
        },
    )
    means = table("means", found)
    assert [means[key] for key in ("metric", "n", "mean")] == [["least"] * 2, [3, 0], [5, None]]
    assert table("runs", found)["fleet.size"][:6] == [4, 2, 3, 4, 2, 1]


@pytest.mark.parametrize("taxis", [1, 8])
def test_one_search_at_either_end_is_enough_to_spoil_the_mean(taxis):
    assert table("means", findings(SEARCH, needing(solo=[4, 5, 6], paper=[2, 3, taxis])))["n"] == [3, 0]


def test_a_search_stops_at_a_run_without_a_result_and_fails_at_a_figure_without_a_value():
    outcomes = {1: None, 2: FailedRun("it broke"), 3: {"not_kept": None}}
    searches = table("searches", findings(SEARCH, lambda run: outcomes[run.seed]))
    assert (searches["status"][::2], searches["runs"][::2]) == (
        ["missing", "failed", "above_high"],
        [1, 1, 3],
    )


def test_a_search_can_recheck():
    def gappy(run):
        return {"not_kept": 0 if run.fleet.size in (3, 5, 6, 7) else 2}

    rechecking = SEARCH.replace("low = 1", "recheck = 2, low = 1")
    assert [table("searches", findings(text, gappy))["least"][0] for text in (SEARCH, rechecking)] == [5, 3]


def test_published_values_and_the_gap_to_them():
    text = HEAD + TWO + "published.a = { mean_wait_s = 80, requests = 50, riding = 0 }"
    found = findings(text, lambda run: {"mean_wait_s": 100})
    assert table("means", found, "mean_wait_s")["published"] == [80, None]
    gaps = [found.gap_to_published(case) for case in found.experiment.cases]
    assert gaps == [pytest.approx((20 / 80 + 10 / 50) / 2), None]


def test_what_is_printed_shows_whom_a_mean_leaves_out_and_that_runs_were_cut_off():
    found = findings(GRID, waits)
    means, differences, crossings = sheets(found)
    assert means.header == ["", "Mean wait, s †", "† leaves out: not delivered"]
    assert means.rows[0] == ["a, fleet.size=2", "100 ± 25", "24.0 ± 5.0"]
    assert differences.rows[0] == ["b, fleet.size=2", "−20 ± 2 (−20.0%) *"]
    assert crossings.rows == [["Mean wait, s †", "2 and 4", "b", "a"]]
    assert "cut off with up to 35% of requests open" in conditions(found)
    assert "cut off" in next(caveats(found))


def test_a_count_of_those_left_out_follows_the_last_mean_that_it_belongs_to():
    text = 'scenario = "tiny"\nmetrics = ["mean_wait_s", "mean_ride_m", "requests"]'
    shown = findings(text, lambda run: {"mean_wait_s": 1}).shown
    assert shown == ["mean_wait_s", "mean_ride_m", "not_delivered", "requests"]


def test_nothing_is_said_when_nobody_is_left_out():
    everyone = {"mean_wait_s": 1, "delivered": 40, "riding": 0, "assigned": 0, "unmatched": 0}
    found = findings(GRID, lambda run: everyone)
    assert sheets(found)[0].header == ["", "Mean wait, s"]
    assert "cut off" not in conditions(found) and list(caveats(found)) == []


def test_runs_of_older_code_lack_newer_figures_and_say_so():
    found = findings('scenario = "tiny"', lambda run: {}, code="older")
    assert found.shown[0] == "kept_rate" and table("means", found, "kept_rate")["n"] == [0]
    assert "1 runs are older than the figure kept_rate" in " ".join(caveats(found))
    with pytest.raises(sim.InputError, match="the search needs not_kept"):
        findings(SEARCH, lambda run: {}, code="older")
    with pytest.raises(sim.InputError, match="did you mean 'kept_rate'"):
        findings('metrics = ["kept_rat"]\nscenario = "tiny"', lambda run: {}, code="older")


def test_every_table_is_worked_out_above():
    elsewhere = {"extras"}  # In test_comparisons.py.
    assert all(
        f"test_{name}" in globals() for name in study_tables([findings(GRID, waits)]).keys() - elsewhere
    )
