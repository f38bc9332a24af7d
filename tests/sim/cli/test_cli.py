import json
import os
import pty
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

import sim
from broker.trace import TRACE_FILE, Trace
from tests.support.program import (
    ENDLESS,
    PATIENCE_S,
    TAXIBID,
    all_end,
    children,
    environment,
    forking_python,
    read_until,
    sets,
    started,
    taxibid,
)

QUICK = sets({"world": "graph", "duration_s": 120, "demand.count": 5})
FIXED_COLUMNS = """
    request_id status reason seats origin_edge destination_edge request_s promised_pickup_s
    pickup_deadline_s dropoff_deadline_s pickup_s dropoff_s taxi_id direct_m ridden_m shared
    overrides
"""
FIXED_KEYS = """
    requests delivered riding assigned unmatched abandoned rejected mean_wait_s p95_wait_s
    mean_wait_all_s mean_ride_s mean_travel_s mean_ride_m total_km serving_km carrying_km
    carpool_rate join_rate empty_rate idle_rate service_rate late_pickups late_dropoffs
    detour_breaches late_from_request teleports messages_sent messages_lost bytes_sent
    mean_decision_s cloud_cpu_s taxi_cpu_s world_s wall_s complete
"""


def test_a_run_in_sumo_prints_only_its_json_and_writes_its_folder(tmp_path):
    done = taxibid("run", "tiny", "--json", cwd=tmp_path, SUMO_HOME="/no/such/sumo")
    (folder,) = (tmp_path / "runs").iterdir()
    summary = json.loads(done.stdout)
    assert (done.returncode, done.stdout) == (0, (folder / "summary.json").read_text())
    assert set(FIXED_KEYS.split()) <= set(summary)
    assert (summary["complete"], summary["world"], summary["format_version"]) == (True, "sumo", 1)
    assert 0 < summary["world_s"] < summary["wall_s"]
    requests, taxis = pd.read_csv(folder / "requests.csv"), pd.read_csv(folder / "taxis.csv")
    assert list(requests.columns[:17]) == FIXED_COLUMNS.split()
    assert list(taxis.columns[:5]) == ["taxi_id", "total_km", "serving_km", "carrying_km", "riders"]
    assert (len(requests), taxis.riders.sum()) == (40, summary["delivered"])
    assert (requests.pickup_s - requests.request_s)[requests.status == "delivered"].mean() == pytest.approx(
        summary["mean_wait_s"]
    )


def test_the_table_names_its_world_and_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    command, settings = [forking_python(), "-m", "sim", "run", "tiny", *QUICK], environment(TERM="xterm")
    done = subprocess.run(
        command, cwd=tmp_path, env=settings, stdout=subprocess.PIPE, stderr=terminal, text=True
    )
    assert "in the graph world, on builtin:tiny" in done.stdout
    assert ["Requests", "requests", "5"] in [line.split() for line in done.stdout.splitlines()]
    assert "━" in os.read(screen, 2**16).decode(errors="replace")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("tiny --set fleet.sise=3", "did you mean 'fleet.size'"),
        ("tiny --set fleet.size=-1", "fleet.size = -1"),
        ("tiny --set fleet.size", "KEY=VALUE"),
        ("tiny --set fleet=3", "group of settings"),
        ("tiny --set duration_s=nan", "finite"),
        ("tiny --set world=mars", "'sumo' or 'graph'"),
        ("tiny --seed -1", "seed"),
        ("tiny --seed many", "--seed"),
        ("tiny --sed 1", "--seed"),
        ("tiny --map gone.net.xml", "no file"),
        ("tiny --demand gone.csv", "no file"),
        ("tiny --set fleet.file=gone.csv", "no file"),
        ("tinny", "did you mean 'tiny'"),
        ("tiny --gui --set world=graph", "--gui"),
        ("tiny --set faults.breakdowns=[{taxi='t99',from_s=1}]", "no taxi 't99'"),
        ("tiny --set faults.cloud_outages=[{from_s=9,until_s=3}]", "later than"),
        ("tiny --set link.dead_zones=[{x=9000,y=0,radius_m=5}]", "off the map"),
        ("tiny --set architecture=central --set peer.fallback=true", "needs architecture = auction"),
        ("tiny --set compute.taxi_steps_per_s=abacus", "raspberry-pi-4"),
        ("tiny --set fleet.listen=nowhere", "not an address"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_is_written(tmp_path, arguments, words):
    done = taxibid("run", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert words in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_run_is_replaced_only_when_asked_and_other_files_stay(tmp_path):
    taxibid("run", "tiny", *QUICK, "--out", "out", cwd=tmp_path)
    first = (tmp_path / "out" / "requests.csv").read_text()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    again = ("run", "tiny", *QUICK, "--seed", 2, "--out", "out")
    refused = taxibid(*again, cwd=tmp_path)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    assert (tmp_path / "out" / "requests.csv").read_text() == first
    assert taxibid(*again, "--overwrite", cwd=tmp_path).returncode == 0
    assert (tmp_path / "out" / "requests.csv").read_text() != first
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_a_readable_folder_and_no_process(tmp_path, how):
    settings = ENDLESS | {"fleet.hosts": int(how == signal.SIGINT)}
    with started(*TAXIBID, "run", "tiny", "--out", "out", *sets(settings), cwd=tmp_path) as run:
        read_until(run, "delivered")
        helpers = children(run)
        run.send_signal(how)
        assert run.wait(PATIENCE_S) == 1
        complaint = run.stderr.read()
    assert "interrupted at second" in complaint and "Traceback" not in complaint
    assert len(helpers) == settings["fleet.hosts"] and all_end(helpers)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["complete"], summary["taxis_at_end"]) == (False, 6)
    assert len(pd.read_csv(tmp_path / "out" / "requests.csv")) == summary["requests"] > 0
    assert len([*Trace(tmp_path / "out" / TRACE_FILE).rows()]) > summary["messages_sent"]


def test_list_and_help_load_nothing_heavy(tmp_path):
    listed = taxibid("list", cwd=tmp_path).stdout
    assert {"berlin", "manhattan", "paper", "tiny"} <= {
        line.split()[0] for line in listed.splitlines() if line
    }
    imports = taxibid("--help", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1").stderr
    assert "typer" in imports
    assert not any(f" {heavy}\n" in imports for heavy in ("mesa", "numpy", "pandas", "pydantic"))


@pytest.mark.skipif(sys.platform != "linux", reason="these libraries are Linux's")
@pytest.mark.parametrize("warm", [False, True], ids=["netconvert", "libsumo"])
def test_a_missing_system_library_is_named_with_its_package(tmp_path, warm):
    """An empty file ahead of the real library fails to load as a missing one does."""
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "libatomic.so.1").touch()
    cache = {} if warm else {"TAXIBID_CACHE": str(tmp_path / "cache")}
    sim.run("tiny", overrides={"duration_s": 1, "demand.count": 0})
    done = taxibid("run", "tiny", cwd=tmp_path, LD_LIBRARY_PATH=str(tmp_path / "lib"), **cache)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert "apt-get install libatomic1`" in done.stderr


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as screen:
        yield f":{int(screen.stdout.readline())}"
        screen.terminate()


def test_the_gui_shows_loads_and_waiting_riders_and_changes_no_result(display, monkeypatch):
    from sim.worlds.sumo.display import LOAD_COLOURS

    monkeypatch.setenv("DISPLAY", display)
    settings = {"duration_s": 120, "demand.count": 14}
    with sim.TaxiModel("tiny", overrides=settings, gui=True) as model:
        for _ in range(100):
            model.step()
        gui, rides = model.world.api, model.ledger.rides.values()
        waiting = {f"rider:{ride.request}" for ride in rides if ride.status in ("assigned", "unmatched")}
        loads = {taxi: len(shift.aboard) for taxi, shift in model.ledger.shifts.items()}
        assert set(gui.poi.getIDList()) == waiting != set()
        assert all(
            gui.vehicle.getColor(f"taxi:{taxi}")[:3] == LOAD_COLOURS[load] for taxi, load in loads.items()
        )
        assert len(set(loads.values())) > 1
        model.run_model()
    assert model.summary()["total_km"] == sim.run("tiny", overrides=settings).summary["total_km"]


def test_ctrl_c_closes_the_gui(tmp_path, display):
    with started(
        *TAXIBID, "run", "tiny", "--gui", "--set", "duration_s=200", cwd=tmp_path, DISPLAY=display
    ) as run:
        read_until(run, "delivered")
        windows = children(run)
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 1
    assert len(windows) == 1 and all_end(windows)


def test_the_gui_without_a_display_says_so(tmp_path):
    done = taxibid("run", "tiny", "--gui", cwd=tmp_path, DISPLAY="")
    assert (done.returncode, done.stderr.count("\n"), "display" in done.stderr) == (1, 1, True), done.stderr
