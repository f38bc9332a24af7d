"""Studies on real Dask schedulers and workers."""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import sim
from sim.study.running import file_transfer, pools
from tests.support.program import (
    AFRESH,
    PATIENCE_S,
    TAXIBID,
    all_end,
    children,
    read_until,
    started,
    taxibid,
    working_pid,
)

DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# While the file `hold` is there, a run that asks for a bid says which process it is in, and waits.
GATED_COST = """
import os, pathlib, time

def cost(before, after):
    gate = pathlib.Path({gate!r})
    if (gate / "hold").exists():
        (gate / f"held-{{os.getpid()}}").write_text(__file__)
        while (gate / "hold").exists():
            time.sleep(0.05)
    return after.distance_m - before.distance_m
"""


@pytest.fixture
def gate(study, tmp_path):
    """The runs of the variant `paper` can be held."""
    (gate := tmp_path / "gate").mkdir()
    (tmp_path / "cost.py").write_text(GATED_COST.format(gate=str(gate)))
    study.write_text(study.read_text().replace('policy = "paper"', 'dispatch.bid_cost = "cost.py:cost"'))
    study.write_text(study.read_text().replace("seeds = 3", "seeds = 2"))
    sim.sweep(study, workers=0, out=tmp_path / "serial")
    (gate / "hold").touch()
    return gate


def wait_for(find):
    give_up_s = time.monotonic() + PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < give_up_s
        time.sleep(0.05)
    return found


def test_a_worker_is_killed_in_a_run_and_the_table_is_that_of_a_serial_sweep(gate, tmp_path, figures_in):
    contact, elsewhere = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    elsewhere.mkdir()
    with ExitStack() as stack:
        scheduler = [*DASK, "scheduler", "--port", 0, "--scheduler-file", contact, *ON_LOOPBACK]
        stack.enter_context(started(*scheduler, cwd=elsewhere))
        address = json.loads(wait_for(lambda: contact.exists() and contact.read_text()))["address"]
        worker = [
            *DASK,
            "worker",
            address,
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            ".",
            *ON_LOOPBACK,
        ]
        workers = [stack.enter_context(started(*worker, cwd=elsewhere)) for _ in range(2)]
        command = [*TAXIBID, "sweep", "study.toml", "--scheduler", address, "--out", "cluster"]
        sweep = stack.enter_context(started(*command, cwd=tmp_path))

        def plugin_of_first_worker():
            held = gate / f"held-{working_pid(workers[0].pid)}"
            return held.exists() and held.read_text()

        assert wait_for(plugin_of_first_worker).startswith(str(elsewhere))
        workers[0].kill()
        assert all_end([working_pid(workers[0].pid)])
        (gate / "hold").unlink()
        _, said = sweep.communicate(timeout=PATIENCE_S)
    assert sweep.returncode == 0, said
    assert "Traceback" not in said
    pd.testing.assert_frame_equal(figures_in(tmp_path / "cluster"), figures_in(tmp_path / "serial"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda how: how.name)
def test_an_interrupted_study_resumes_and_repeats_no_finished_run(gate, tmp_path, figures_in, how):
    arguments = ["sweep", "study.toml", "--workers", 1, "--out", "local"]
    with started(*TAXIBID, *arguments, cwd=tmp_path, **(AFRESH if how == signal.SIGKILL else {})) as sweep:
        read_until(sweep, "1 of 8:")
        wait_for(lambda: list(gate.glob("held-*")))
        workers = children(sweep)
        os.kill(sweep.pid, how)
        if how == signal.SIGINT:
            assert "the same command resumes" in read_until(sweep, "error:")
        assert sweep.wait(PATIENCE_S) != 0
        assert all_end(workers)
    (finished,) = (tmp_path / "local" / "runs").glob("*.json")
    written_ns = finished.stat().st_mtime_ns

    (gate / "hold").unlink()
    resumed = taxibid(*arguments, cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert "1 of 8 already done" in resumed.stderr
    assert finished.stat().st_mtime_ns == written_ns
    pd.testing.assert_frame_equal(figures_in(tmp_path / "local"), figures_in(tmp_path / "serial"))


def test_a_run_that_kills_every_worker_fails_alone(study, tmp_path):
    (tmp_path / "cost.py").write_text("import os\n\ndef cost(before, after):\n    os._exit(1)\n")
    study.write_text(
        'scenario = "tiny"\nmetrics = ["delivered"]\nsettings = { world = "graph" }\n'
        'variants = { fatal = { dispatch.bid_cost = "cost.py:cost" }, fine = {} }'
    )
    retry_once = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    done = taxibid("sweep", study, "--workers", 1, "--out", "out", cwd=tmp_path, **retry_once)
    assert done.returncode == 1
    assert "its worker died 2 times" in done.stderr
    assert "Traceback" not in done.stderr
    assert pd.read_csv(tmp_path / "out" / "runs.csv")["status"].tolist() == ["failed", "finished"]


def test_workers_that_are_paused_for_memory_are_named_and_a_new_one_takes_over(study, tmp_path):
    study.write_text(
        'scenario = "tiny"\nmetrics = ["delivered"]\nsettings = { world = "graph", duration_s = 60 }'
    )
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=0, processes=False, **on_loopback) as cluster, ExitStack() as stack:

        def add_worker(memory_limit):
            worker = [*DASK, "worker", cluster.scheduler_address, "--nthreads", 1, "--no-nanny", *ON_LOOPBACK]
            stack.enter_context(started(*worker, "--memory-limit", memory_limit, cwd=tmp_path))

        add_worker("1MB")
        wait_for(
            lambda: [each.status.name for each in list(cluster.scheduler.workers.values())] == ["paused"]
        )
        command = [*TAXIBID, "sweep", study, "--scheduler", cluster.scheduler_address]
        sweep = stack.enter_context(started(*command, cwd=tmp_path))
        assert "--memory-limit 0" in read_until(sweep, "warning: Dask has paused workers")
        add_worker(0)
        _, said = sweep.communicate(timeout=PATIENCE_S)
    assert (sweep.returncode, "paused" in said) == (0, False), said


def test_the_local_cluster_turns_away_a_client_without_its_keys():
    with pools.local_pool(1, 1, print) as pool:
        port = pool._client.scheduler.address.rpartition(":")[2]
        assert pool.room() == 1
        with pytest.raises(OSError):
            Client(f"tcp://127.0.0.1:{port}", timeout=1, set_as_default=False)


def test_files_reach_a_worker_in_pieces_and_leave_nothing_on_the_scheduler(
    study, tmp_path, monkeypatch, figures_in
):
    (tmp_path / "map").mkdir()
    (tmp_path / "map" / "nodes.csv").write_text("node_index,pos_x,pos_y\n0,0,0\n1,400,0\n2,400,300\n")
    (tmp_path / "map" / "edges.csv").write_text("from_node,to_node,distance\n0,1,400\n1,2,300\n2,0,500\n")
    study.write_text(
        'scenario = "tiny"\nmetrics = ["delivered"]\n'
        'settings = { map = "map", world = "graph", duration_s = 60, demand = { count = 3, mean_km = 0.6 } }'
    )
    sim.sweep(study, workers=0, out=tmp_path / "serial")
    pieces, write = [], file_transfer._upload
    monkeypatch.setattr(file_transfer, "PIECE_BYTES", 16)
    monkeypatch.setattr(file_transfer, "_upload", lambda *given: pieces.append(write(*given)) or pieces[-1])
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=0, processes=False, **on_loopback) as cluster:
        worker = [*DASK, "worker", cluster.scheduler_address, "--nthreads", 1, "--no-nanny", *ON_LOOPBACK]
        with started(*worker, "--memory-limit", 0, cwd=tmp_path):
            wait_for(lambda: cluster.scheduler.workers)
            sim.sweep(study, scheduler=cluster.scheduler_address, out=tmp_path / "cluster")
    pd.testing.assert_frame_equal(figures_in(tmp_path / "cluster"), figures_in(tmp_path / "serial"))
    assert [len(each) for each in pieces] == [3, 4]
    assert not Path(pieces[0][0]).parent.exists()
