"""Taxi agents in other processes, over real TCP."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import msgpack
import pandas as pd
import pytest
import zmq

import sim
from broker.trace import TRACE_FILE
from tests.support.program import (
    ENDLESS,
    PATIENCE_S,
    ROOT,
    TAXIBID,
    all_end,
    children,
    forking_python,
    read_until,
    sets,
    started,
    taxibid,
    working_pid,
)

FAULTS = {
    **{"link.loss": 0.15, "link.latency_ms": 100, "link.jitter_ms": 900, "link.duplicate": 0.1},
    "faults.cloud_outages": [{"from_s": 100, "until_s": 160}],
    "faults.breakdowns": [{"taxi": "t2", "from_s": 180, "until_s": 220}],
    "compute.taxi_steps_per_s": 500,
    "peer.fallback": True,
}
SHORT = {"world": "graph", "duration_s": 300, "demand.count": 15}


def files_of(folder):
    return [(folder / name).read_bytes() for name in ("requests.csv", "taxis.csv", TRACE_FILE)]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@contextmanager
def run_awaiting_a_host(folder, settings, *before):
    """Yields the run's process and its address."""
    command = *before, *TAXIBID, "run", "tiny", "--out", "run", *sets({"fleet.remote_hosts": 1} | settings)
    with started(*command, cwd=folder) as run:
        yield run, read_until(run, "Waiting for").split()[-1]


def assert_same_as_in_one_process(folder):
    alone = sim.run("tiny", overrides=SHORT)
    assert files_of(folder / "run") == files_of(alone.folder)


@pytest.mark.parametrize(
    "settings",
    [
        {"world": "sumo"},
        {"duration_s": 600} | FAULTS,
        {"world": "sumo", "policy": "best", "dispatch.estimate_interval_s": 90, "dispatch.reauction": True}
        | FAULTS,
    ],
    ids=["perfect", "faults", "best"],
)
def test_0_1_and_3_hosts_give_the_same_tables_and_trace(settings, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(forking_python()))
    results = [sim.run("tiny", 4, SHORT | settings | {"fleet.hosts": hosts}) for hosts in (0, 1, 3)]
    assert files_of(results[0].folder) == files_of(results[1].folder) == files_of(results[2].folder)
    assert results[2].summary["delivered"] > 0
    assert results[2].summary["refused_frames"] == 0 < results[2].summary["taxi_cpu_s"]
    assert (results[2].summary["messages_lost"] > 0) == ("link.loss" in settings)


def test_a_late_host_with_a_disk_of_its_own_misses_nothing(tmp_path):
    with run_awaiting_a_host(tmp_path, SHORT | {"fleet.hosts": 1}) as (run, address):
        assert Path(address.removeprefix("ipc://")).parent.stat().st_mode & 0o077 == 0
        host = taxibid("host", "--connect", address, cwd=tmp_path, TAXIBID_CACHE=str(tmp_path / "elsewhere"))
        assert (host.returncode, run.wait(PATIENCE_S)) == (0, 0)
    assert "with 3 taxis" in host.stderr
    assert_same_as_in_one_process(tmp_path)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_dead_host_ends_the_run_with_its_name_and_a_readable_folder(tmp_path, how):
    settings = ENDLESS | {"fleet.hosts": 2}
    with started(*TAXIBID, "run", "tiny", "--out", "run", *sets(settings), cwd=tmp_path) as run:
        read_until(run, "delivered")
        hosts = children(run)
        os.kill(working_pid(hosts[1]), how)
        assert run.wait(PATIENCE_S) == 1
        assert re.search(
            rf"error: host local-2 \(process {hosts[1]}\) has gone at second \d+", run.stderr.read()
        )
    assert all_end(hosts)
    summary = summary_in(tmp_path / "run")
    assert summary["complete"] is False
    assert len(pd.read_csv(tmp_path / "run" / "requests.csv")) == summary["requests"] > 0


def test_hosts_exit_by_themselves_when_the_run_dies(tmp_path):
    with (
        run_awaiting_a_host(tmp_path, ENDLESS | {"fleet.hosts": 1}) as (run, address),
        started(*TAXIBID, "host", "--connect", address, cwd=tmp_path) as host,
    ):
        read_until(host, "Joined")
        own_hosts = children(run)
        run.kill()
        assert host.wait(PATIENCE_S) == 1
        assert "has gone" in host.stderr.read()
    assert len(own_hosts) == 1 and all_end(own_hosts)


def test_a_host_that_never_comes_is_an_error_and_ctrl_c_ends_the_wait(tmp_path):
    done = taxibid(
        "run", "tiny", *sets(SHORT | {"fleet.remote_hosts": 2, "fleet.host_timeout_s": 0.3}), cwd=tmp_path
    )
    assert (done.returncode, "only 0 of 2 hosts joined" in done.stderr) == (1, True)
    with run_awaiting_a_host(tmp_path, SHORT) as (run, _):
        run.send_signal(signal.SIGINT)
        assert (run.wait(PATIENCE_S), "interrupted while waiting" in run.stderr.read()) == (1, True)


@pytest.mark.parametrize("settings", [{"world": "sumo"}, {"architecture": "peer", "link.loss": 0.1}])
def test_the_plain_taxi_joins_and_carries_riders(tmp_path, settings):
    example = shutil.copy(ROOT / "examples" / "plain_taxi.py", tmp_path)
    imported = set(
        re.findall(r"^(?:import|from) (\w+)", (tmp_path / "plain_taxi.py").read_text(), re.MULTILINE)
    )
    assert imported - sys.stdlib_module_names == {"msgpack", "zmq"}
    with run_awaiting_a_host(tmp_path, SHORT | {"drain": "true"} | settings) as (run, address):
        subprocess.run([sys.executable, "-I", example, address], check=True, timeout=PATIENCE_S)
        assert run.wait(PATIENCE_S) == 0
    summary, taxis = summary_in(tmp_path / "run"), pd.read_csv(tmp_path / "run" / "taxis.csv", index_col=0)
    assert (summary["delivered"], summary["refused_frames"], summary["refused_commands"]) == (15, 0, 0)
    assert taxis.riders["t1"] >= 1


class FaultyHost:
    """A host of one idle taxi, which sends whatever a test gives it."""

    def __init__(self, context, address):
        self.socket = context.socket(zmq.DEALER)
        self.socket.linger, self.socket.rcvtimeo = 0, PATIENCE_S * 1000
        self.socket.connect(address)
        self.refusals = []

    def send(self, frame):
        self.socket.send(frame if isinstance(frame, bytes) else msgpack.packb(frame))

    def next(self, *wanted):
        while True:
            frame = msgpack.unpackb(self.socket.recv())
            self.refusals += [frame["reason"]] if frame["frame"] == "refused" else []
            if frame["frame"] in wanted:
                return frame

    def join(self):
        self.send({"frame": "hello", "version": 1, "name": "faulty", "most_taxis": 1})
        return self.next("turn")

    def play_out(self, **fields):
        while (turn := self.next("turn", "goodbye"))["frame"] == "turn":
            self.send({"frame": "reply", "number": turn["number"], **fields})


def test_bad_frames_are_refused_and_counted_and_the_run_goes_on(tmp_path):
    with run_awaiting_a_host(tmp_path, SHORT) as (run, address), zmq.Context() as context:
        host = FaultyHost(context, address)
        for frame in (
            b"",
            b"\xc1",
            {"frame": "hello"},
            {"frame": "hello", "version": 99, "name": "new"},
            bytes(2**21),
        ):
            host.send(frame)
        host.socket.send_multipart([b"two", b"parts"])
        turn = host.join()
        state = {
            "sequence": 1,
            "seats": 4,
            "in_service": True,
            "dwell_until_us": 0,
            "bookings": [],
            "stops": [],
        }
        state["reading"] = turn["readings"]["taxi:t1"]

        def status(sender="taxi:t1", receiver="cloud", **changes):
            return [sender, [receiver], msgpack.packb({"kind": "status", "state": state | changes})]

        bad_letters = [
            status(sender="taxi:t2"),
            status(receiver="taxi:t2"),
            status(padding=bytes(70_000)),
            status(seats=-1),
            status(stops=[["r01", True]]),
            status(reading=state["reading"] | {"at": ["nowhere", 0]}),
            ["taxi:t1", ["cloud"], b"\xff\x00"],
            ["taxi:t1", ["cloud"], msgpack.packb({"kind": "cancel", "request": "r01", "round": 1})],
        ]
        commands = [
            ["taxi:t2", {"kind": "alight", "request": "r01"}],
            ["taxi:t1", {"kind": "leave", "status": "abandoned", "reason": ""}],
            ["taxi:t1", {"kind": "drive", "route": ["nowhere"], "stop_cm": 0}],
            ["taxi:t1", {"kind": "alight", "request": "r01"}],
        ]
        host.send(b"\x93\x01")
        host.send({"frame": "reply", "number": 77})
        host.send(
            {
                "frame": "reply",
                "number": turn["number"],
                "letters": [*bad_letters, status()],
                "commands": commands,
            }
        )
        host.play_out()
        host.socket.close()
        assert run.wait(PATIENCE_S) == 0
    summary = summary_in(tmp_path / "run")
    assert summary["refused_frames"] == len(host.refusals) == 6 + 2 + len(bad_letters) + 2
    assert (summary["refused_commands"], summary["complete"], summary["carrying_km"] > 0) == (2, True, True)
    for cause in ("version 1, not 99", "2097152 bytes", "'taxi:t2' is not one of this host's taxis"):
        assert any(cause in reason for reason in host.refusals)


def test_a_taxi_that_wakes_itself_for_ever_cannot_stop_the_clock(tmp_path):
    with (
        run_awaiting_a_host(tmp_path, SHORT | {"duration_s": 1, "demand.count": 0}) as (run, address),
        zmq.Context() as context,
    ):
        host = FaultyHost(context, address)
        again = {"alarms": [["taxi:t1", "again", 0]]}
        host.send({"frame": "reply", "number": host.join()["number"], **again})
        host.play_out(**again)
        host.socket.close()
        assert run.wait(PATIENCE_S) == 0
    assert "in one simulated second" in host.refusals[0]


def test_a_host_that_sends_only_rubbish_is_named_and_does_not_hang_the_run(tmp_path):
    with run_awaiting_a_host(tmp_path, SHORT) as (run, address), zmq.Context() as context:
        host = FaultyHost(context, address)
        frame = host.join()
        while frame["frame"] == "turn":
            host.send(b"rubbish")
            frame = host.next("turn", "goodbye")
        host.socket.close()
        assert run.wait(PATIENCE_S) == 1
        assert "host faulty sent nothing but refused frames" in run.stderr.read()


def test_a_wrong_key_is_turned_away_and_learns_nothing(tmp_path):
    for folder in ("ours", "theirs"):
        assert taxibid("keys", folder, cwd=tmp_path).returncode == 0
    assert (tmp_path / "ours" / "run.key").stat().st_mode & 0o077 == 0
    # This one knows the run's public key, but its own is not allowed.
    ours, theirs = (
        (tmp_path / folder / "host-1.key").read_text().partition("peers") for folder in ("ours", "theirs")
    )
    (tmp_path / "unlisted.key").write_text(theirs[0] + "peers" + ours[2])
    with run_awaiting_a_host(tmp_path, SHORT | {"fleet.keys": "ours/run.key", "fleet.hosts": 1}) as (
        run,
        address,
    ):
        for keys in (["--keys", "unlisted.key"], ["--keys", "theirs/host-1.key"], []):
            refused = taxibid("host", "--connect", address, *keys, cwd=tmp_path)
            assert (refused.returncode, "turned this host away" in refused.stderr) == (1, True), (
                refused.stderr
            )
            assert "Joined" not in refused.stderr
        assert (
            taxibid("host", "--connect", address, "--keys", "ours/host-1.key", cwd=tmp_path).returncode == 0
        )
        assert run.wait(PATIENCE_S) == 0
    assert summary_in(tmp_path / "run")["refused_frames"] >= 1
    assert_same_as_in_one_process(tmp_path)


def test_a_port_without_keys_admits_only_those_who_have_the_token(tmp_path):
    settings = SHORT | {"fleet.listen": "tcp://127.0.0.1:*", "fleet.remote_hosts": 2}
    with run_awaiting_a_host(tmp_path, settings) as (run, address):
        token = {"TAXIBID_TOKEN": read_until(run, "TAXIBID_TOKEN=").rpartition("=")[2]}
        for wrong in ({}, {"TAXIBID_TOKEN": "é"}):
            refused = taxibid("host", "--connect", address, cwd=tmp_path, **wrong)
            assert (refused.returncode, "needs the run's token" in refused.stderr) == (1, True)
        plain_taxi = sys.executable, ROOT / "examples" / "plain_taxi.py", address
        with started(*plain_taxi, cwd=tmp_path, **token) as plain:
            assert taxibid("host", "--connect", address, cwd=tmp_path, **token).returncode == 0
            assert (plain.wait(PATIENCE_S), run.wait(PATIENCE_S)) == (0, 0)


@contextmanager
def slow_link(address, bytes_per_s, slow_s):
    """The address of a relay on loopback, which at first passes on the run's bytes only this fast."""

    def relay(source, sink, until_s):
        with suppress(OSError):
            while data := source.recv(bytes_per_s // 10):
                sink.sendall(data)
                time.sleep(0.1 * (time.monotonic() < until_s))
            sink.shutdown(socket.SHUT_WR)

    def serve():
        run = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))
        with run, listener.accept()[0] as host:
            for end in (run, host):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=relay, args=(host, run, 0), daemon=True).start()
            relay(run, host, time.monotonic() + slow_s)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def test_a_host_is_not_taken_for_dead_while_its_welcome_crawls_to_it(tmp_path):
    taxibid("keys", "keys", cwd=tmp_path)
    with (
        run_awaiting_a_host(tmp_path, SHORT | {"fleet.keys": "keys/run.key"}) as (run, address),
        slow_link(address, bytes_per_s=300, slow_s=9) as slow,
    ):
        host = taxibid("host", "--connect", slow, "--keys", "keys/host-1.key", cwd=tmp_path)
        assert (host.returncode, run.wait(PATIENCE_S)) == (0, 0), host.stderr
    assert_same_as_in_one_process(tmp_path)


def test_a_taken_port_and_a_missing_run_get_one_line(tmp_path):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        run = taxibid(
            "run", "tiny", *sets(SHORT | {"fleet.remote_hosts": 1, "fleet.listen": address}), cwd=tmp_path
        )
        host = taxibid("host", "--connect", address, "--wait", 0.2, cwd=tmp_path)
    assert (run.returncode, run.stderr.count("\n"), "change fleet.listen" in run.stderr) == (2, 1, True)
    assert (host.returncode, host.stderr.count("\n"), "no run is listening" in host.stderr) == (1, 1, True)


@pytest.fixture
def two_machines():
    """Two network namespaces of our own, joined by a cable and by nothing else."""
    names = [f"taxibid-{os.getpid()}-{side}" for side in ("run", "host")]
    if (
        not shutil.which("ip")
        or subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode
    ):
        pytest.skip("network namespaces are not allowed here")
    try:
        subprocess.run(["ip", "netns", "add", names[1]], check=True)
        cable = f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}"
        subprocess.run(["ip", *cable.split()], check=True)
        for number, name in enumerate(names, 1):
            for step in (f"addr add 10.77.0.{number}/24 dev cable", "link set cable up", "link set lo up"):
                subprocess.run(["ip", "-n", name, *step.split()], check=True)
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "del", name], capture_output=True)


def test_a_host_in_its_own_network_namespace_joins_with_curve(tmp_path, two_machines):
    on_run, on_host = two_machines
    taxibid("keys", "keys", cwd=tmp_path)
    address = "tcp://10.77.0.1:5570"
    for machine, bare in (
        (on_run, ["run", "tiny", "--set", f"fleet.listen={address}"]),
        (on_host, ["host", "--connect", address]),
    ):
        with started(*machine, *TAXIBID, *bare, cwd=tmp_path) as without_keys:
            assert (without_keys.wait(PATIENCE_S), "needs keys" in without_keys.stderr.read()) == (2, True)
    with (
        run_awaiting_a_host(
            tmp_path, SHORT | {"fleet.listen": address, "fleet.keys": "keys/run.key"}, *on_run
        ) as (run, _),
        started(
            *on_host, *TAXIBID, "host", "--connect", address, "--keys", "keys/host-1.key", cwd=tmp_path
        ) as host,
    ):
        assert (host.wait(PATIENCE_S), run.wait(PATIENCE_S)) == (0, 0)
    assert_same_as_in_one_process(tmp_path)
