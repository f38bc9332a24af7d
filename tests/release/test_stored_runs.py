"""What users stored with the release still opens whole, and still runs."""

import json
import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import sim
from tests.support.program import command

STORED = Path(__file__).with_name("stored")
RUNS = ["paper-sumo", "best-central", "solo-peer", "paper-faults", "sumo-greedy"]
WITH_MESSAGES = RUNS[:-1]
CORRECTED = {"paper-faults"}  # Its slow cloud was charged too little, and stranded r02.
RECHARGED = {"cloud_work", "taxi_work", "busiest_taxi_work"}  # The weights of steps have been fitted anew.
MEASURED = {"taxibid_version", "cloud_cpu_s", "taxi_cpu_s", "world_s", "wall_s"}


def stored_summary(name):
    return json.loads((STORED / name / "summary.json").read_text())


def stored_table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("name", RUNS)
def test_load_gives_every_row_column_and_figure(name):
    run, summary = sim.load(STORED / name), stored_summary(name)
    assert run.summary.items() >= summary.items()
    for table, file in ((run.requests, "requests.csv"), (run.taxis, "taxis.csv")):
        stored = pd.read_csv(STORED / name / file)
        numbers = stored.select_dtypes("number").dropna(axis="columns", how="all").columns
        assert set(stored) <= set(table)
        pd.testing.assert_frame_equal(table[numbers], stored[numbers], check_dtype=False)
    assert (run.records.kind == "asked").sum() == summary["requests"] == 10


@pytest.mark.parametrize("name", WITH_MESSAGES)
def test_trace_lists_every_message(name, tmp_path):
    command("trace", STORED / name, "--out", tmp_path / "all.csv")
    rows, summary = pd.read_csv(tmp_path / "all.csv"), stored_summary(name)
    messages = rows[rows.receiver.notna()]
    assert len(messages) == summary["messages_sent"] + summary["messages_duplicated"]
    assert len(sim.load(STORED / name).messages) == len(messages)


@pytest.mark.parametrize("name", RUNS)
def test_explain_tells_every_ride(name):
    for row in stored_table(STORED / name / "requests.csv").itertuples():
        story = command("explain", STORED / name, row.request_id)
        assert row.request_id in story and row.taxi_id in story


@pytest.mark.parametrize("name", RUNS)
def test_view_builds_the_report(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    assert command("view", folder, "--no-open").strip() == str(folder / "report.html")
    assert (folder / "report.html").read_text().rstrip().endswith("</html>")


def test_diff_compares_two_stored_runs():
    shown = command("diff", STORED / "paper-sumo", STORED / "solo-peer")
    assert "architecture" in shown and "peer" in shown and "delivered" in shown


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_scenario_runs_and_writes_all_that_it_wrote(name, tmp_path):
    again = sim.run(STORED / name / "scenario.toml", out=tmp_path / "again")
    assert again.summary["complete"] and again.summary.keys() >= stored_summary(name).keys()
    for file in ("requests.csv", "taxis.csv"):
        stored, new = stored_table(STORED / name / file), stored_table(tmp_path / "again" / file)
        assert list(new)[: len(stored.columns)] == list(stored)
        assert name in CORRECTED or new[stored.columns].equals(stored)
    if name not in CORRECTED:
        assert "The runs make the same" in command("diff", STORED / name, tmp_path / "again")


@pytest.mark.parametrize("name", ["paper-sumo", "solo-peer", "sumo-greedy"])
def test_the_reference_policies_repeat_every_figure(name):
    stored = {
        key: value
        for key, value in stored_summary(name).items()
        if key not in {*MEASURED, *RECHARGED, "scenario"}
    }
    again = sim.run(STORED / name / "scenario.toml").summary
    assert {key: again[key] for key in stored} == pytest.approx(stored)


@pytest.mark.filterwarnings("ignore")
def test_collect_reports_on_every_run_of_a_stored_study(tmp_path):
    folder = shutil.copytree(STORED / "sharing", tmp_path / "sharing")
    with pytest.warns(UserWarning, match="other code made 8 of its runs"):
        study = sim.sweep(STORED / "sharing.toml", out=folder, collect=True)
    assert study.runs_made == 0 and list(study.runs.status) == ["finished"] * 8
    for name, keys in (("runs", ["run"]), ("means", ["variant", "fleet.size", "metric"])):
        stored = pd.read_csv(STORED / "sharing" / f"{name}.csv").set_index(keys)
        new = pd.read_csv(folder / f"{name}.csv").set_index(keys)
        figures = stored.columns.drop(["low", "high"], errors="ignore")
        pd.testing.assert_frame_equal(new.loc[stored.index, figures], stored[figures], check_dtype=False)
    for name in ("differences", "searches", "crossings"):
        assert set(pd.read_csv(STORED / "sharing" / f"{name}.csv")) <= set(getattr(study, name))


@pytest.mark.filterwarnings("ignore")
def test_a_stored_study_resumes_under_the_defaults_that_it_had_and_loses_no_run(tmp_path):
    folder = shutil.copytree(STORED / "sharing", tmp_path / "sharing")
    resume = partial(sim.sweep, STORED / "sharing.toml", out=folder, workers=0)
    with pytest.warns(UserWarning, match="keeps that one's defaults: drain=false"):
        more = resume(seeds=3, keep_older=True)
    assert (more.runs_made, set(more.runs.simulated_s)) == (4, {600})
    assert all((folder / "runs" / f"{name}.toml").exists() for name in more.runs.run)
    anew = resume(seeds=1)
    assert anew.runs_made == 4 and anew.runs.simulated_s.min() > 600
    assert resume(seeds=3, collect=True).runs.delivered.equals(more.runs.delivered)
