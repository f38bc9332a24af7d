"""What da6bf6a stored under each architecture and with each feature opens whole, and still runs."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sim
from tests.support.program import command

STORED = Path(__file__).with_name("stored-da6bf6a")
RUNS = sorted(folder.name for folder in (STORED / "runs").iterdir())
DECISIONS = ["request_id", "status", "taxi_id", "pickup_s", "dropoff_s"]
CORRECTED = {
    "walks": "crossing the street was a walk of 0 m",
    "central-computing": "steps were charged out of proportion to the time that they take",
    "faults": "time-outs did not adapt to the link's jitter",
    "mesh": "idle taxis moved by a rule of the mesh's own, and not by the cloud's formula",
}
"""The runs whose rides differ today, each with the wrong result that was corrected."""

pytestmark = pytest.mark.filterwarnings("ignore:trace.keep")
each_run = pytest.mark.parametrize("folder", [STORED / "runs" / name for name in RUNS], ids=RUNS)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@each_run
def test_load_gives_every_row_column_and_figure(folder):
    run = sim.load(folder)
    assert run.summary.items() >= summary_in(folder).items()
    for loaded, file in ((run.requests, "requests.csv"), (run.taxis, "taxis.csv")):
        stored = pd.read_csv(folder / file)
        numbers = stored.select_dtypes("number").dropna(axis="columns", how="all").columns
        assert set(stored) <= set(loaded)
        pd.testing.assert_frame_equal(loaded[numbers], stored[numbers], check_dtype=False)
    assert (run.records.kind == "asked").sum() == run.summary["requests"] > 0


@each_run
def test_trace_lists_every_message(folder, tmp_path):
    command("trace", folder, "--out", tmp_path / "all.csv")
    rows, summary = pd.read_csv(tmp_path / "all.csv"), summary_in(folder)
    kinds = rows[rows.receiver.notna()].kind.value_counts()
    assert kinds.sum() == len(sim.load(folder).messages)
    assert len(command("trace", folder).splitlines()) > summary["requests"]
    for kind in ("request", "bid", "dispatch", "token"):
        assert kinds.get(kind, 0) >= (summary.get(f"messages_{kind}") or 0)


@each_run
def test_explain_tells_every_ride_and_every_taxi_s_part(folder):
    for row in table(folder / "requests.csv").itertuples():
        story = command("explain", folder, row.request_id)
        assert row.request_id in story and row.taxi_id in story
        if folder.name != "sumo-dispatcher":
            assert "t2" in command("explain", folder, row.request_id, "--taxi", "t2")


@each_run
def test_view_builds_the_report(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "run")
    command("view", copy, "--no-open")
    assert (copy / "report.html").read_text().rstrip().endswith("</html>")


@each_run
@pytest.mark.filterwarnings("error:.*no effect")
def test_a_stored_scenario_gives_the_same_rides_and_writes_all_that_it_wrote(folder, tmp_path):
    again = sim.run(folder / "scenario.toml", out=tmp_path / "again")
    assert again.summary["complete"] and summary_in(folder).keys() - again.summary.keys() == set()
    for file in ("taxis.csv", "requests.csv"):
        stored, new = table(folder / file), table(again.folder / file)
        assert set(new) >= set(stored) and len(new) == len(stored)
    if folder.name not in CORRECTED:
        pd.testing.assert_frame_equal(new[DECISIONS], stored[DECISIONS])
    assert "delivered" in command("diff", folder, again.folder)


@pytest.mark.filterwarnings("ignore")
def test_collect_reports_on_every_run_of_a_stored_study(tmp_path):
    folder = shutil.copytree(STORED / "features", tmp_path / "features")
    study = sim.sweep(STORED / "features.toml", out=folder, collect=True)
    assert study.runs_made == 0 and list(study.runs.status) == ["finished"] * 8
    keys = ["experiment", "variant", "metric"]
    stored, new = (pd.read_csv(each / "means.csv").set_index(keys) for each in (STORED / "features", folder))
    pd.testing.assert_series_equal(new.loc[stored.index, "mean"], stored["mean"])
