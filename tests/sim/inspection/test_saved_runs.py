import json
import shutil
import webbrowser

import pandas as pd
import pytest

import sim
from broker.trace import TRACE_FILE
from tests.support.program import TAXIBID, read_until, sets, started
from tests.support.town import town_map

COMMANDS = [["trace"], ["explain", "pair"], ["view", "--no-open", "--rebuild"]]


def test_load_gives_what_run_gave(markup_town, rough_run):
    for result in (markup_town, rough_run("peer")):
        loaded = sim.load(result.folder)
        assert loaded.summary == result.summary
        pd.testing.assert_frame_equal(loaded.requests, result.requests, check_exact=True)
        pd.testing.assert_frame_equal(loaded.taxis, result.taxis, check_exact=True)
    assert "\n'=1+1," in (markup_town.folder / "requests.csv").read_text()


def test_messages_and_records_divide_the_trace(town):
    assert len(town.messages) == town.summary["messages_sent"]
    assert len(town.messages) + len(town.records) == len(town.trace())
    assert town.trace(request="pair", kind="bid")["sender"].tolist() == ["taxi:near", "taxi:second"]
    assert list(town.trace(kind="handback")) == list(town.messages)


def test_a_folder_stands_alone(cli, in_town, tmp_path):
    own_map = shutil.copy(town_map(), tmp_path / "secret-town.net.xml")
    result = in_town({"map": own_map})
    moved = shutil.move(result.folder, tmp_path / "moved")
    report = (moved / "report.html").read_bytes()
    own_map.unlink()
    shutil.rmtree(result.folder.parent)
    for command, *options in COMMANDS:
        assert cli(command, moved, *options).stdout
    assert (moved / "report.html").read_bytes() == report


def test_a_killed_run_is_read_as_far_as_it_goes(cli, killed, rough_run):
    with pytest.warns(UserWarning, match="killed"):
        requests = sim.load(killed).requests
    done = requests[requests["status"] == "delivered"]
    assert 0 < len(done) < len(requests) < 45
    pd.testing.assert_frame_equal(done, rough_run("auction").requests.loc[done.index])
    assert "warning: the run was killed" in cli("explain", killed, requests["request_id"].iloc[-1]).stderr
    assert "where its trace ends" in cli("explain", killed, "r45", status=2).stderr


@pytest.mark.parametrize(("ending", "warning"), [("terminate", "stopped early"), ("kill", "was killed")])
def test_view_builds_the_report_of_a_run_that_was_really_ended(cli, tmp_path, ending, warning):
    settings = sets({"world": "graph", "duration_s": 20_000, "demand.count": 600})
    with started(*TAXIBID, "run", "tiny", *settings, "--out", "run", cwd=tmp_path) as process:
        read_until(process, "delivered")
        getattr(process, ending)()
        process.communicate()
    folder = tmp_path / "run"
    assert not (folder / "report.html").exists()
    assert warning in cli("explain", folder, "r001").stderr
    assert cli("view", folder, "--no-open").stdout.strip() == str(folder / "report.html")
    assert (folder / "report.html").is_file()


def test_view_hands_the_browser_the_rider(cli, markup_town, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    done = cli("view", markup_town.folder, "--request", "<b>x</b>")
    assert opened == [(markup_town.folder / "report.html").as_uri() + "#rider=%3Cb%3Ex%3C%2Fb%3E"]
    assert "no browser was found" in done.stderr


def test_the_report_can_be_skipped_and_never_outlives_its_run(town_copy):
    quick = {"world": "graph", "duration_s": 60}
    sim.run("tiny", overrides=quick | {"trace.report": False}, out=town_copy, overwrite=True)
    assert not (town_copy / "report.html").exists()
    result = sim.run("tiny", overrides=quick)
    assert not (result.folder / "report.html").exists()


@pytest.mark.parametrize("keep", ["rides", "records"])
def test_a_thinner_trace_changes_no_result_and_says_so(cli, town, in_town, keep):
    result = in_town({"trace.keep": keep})
    pd.testing.assert_frame_equal(result.requests, town.requests)
    done = cli("explain", result.folder, "pair")
    assert f"trace.keep = {keep} left" in done.stderr
    assert "Recommended Taxi Queue" in done.stdout
    with pytest.warns(UserWarning, match="trace.keep"):
        assert len(result.messages) < result.summary["messages_sent"]


def damage_trace(folder):
    data = bytearray((folder / TRACE_FILE).read_bytes())
    index_size = int.from_bytes(data[41:45], "little")
    for at in range(49 + index_size, len(data) // 2, 7):
        data[at] ^= 1
    (folder / TRACE_FILE).write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda run: (run / "summary.json").unlink(), "is not a run's folder"),
        (lambda run: (run / "summary.json").write_text("[]"), "is not a run's summary"),
        (lambda run: (run / "summary.json").write_text(json.dumps({"format_version": 9})), "upgrade taxibid"),
        (lambda run: (run / TRACE_FILE).unlink(), "is missing"),
        (lambda run: (run / TRACE_FILE).write_text("x"), "is not a taxibid trace"),
        (damage_trace, "is damaged"),
    ],
)
def test_a_spoilt_folder_is_one_clear_line(cli, town_copy, spoil, message):
    spoil(town_copy)
    for command, *options in COMMANDS:
        (line,) = cli(command, town_copy, *options, status=2).stderr.splitlines()
        assert message in line


def test_the_folder_of_all_runs_points_to_one(cli, town):
    assert f"did you mean {town.folder}?" in cli("trace", town.folder.parent, status=2).stderr
