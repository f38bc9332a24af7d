"""A user's own parts: from a file or from Python, in one process or in hosts, and when they go wrong."""

import importlib
import re
import sys

import pytest

import sim
from agents.policy.plugins import PluginLoader
from tests.broker.hosts.test_hosts import SHORT, files_of, run_awaiting_a_host
from tests.support.program import PATIENCE_S, ROOT, taxibid
from tests.support.town import bodies, ride, rows, run_town

FAIR_COST = f"{ROOT / 'examples' / 'fair_cost.py'}:fair_cost"
TAXIS = {"t": "a0b0", "u": "j2i2"}
RIDES = [ride("a", 0, "b0c0", "i0j0"), ride("b", 0, "d0e0", "g0h0")]
BRIEF = {"duration_s": 400}


def plugin(folder, text, name="mine"):
    (folder / "own.py").write_text(text)
    return f"{folder / 'own.py'}:{name}"


def test_a_cost_from_python_decides_like_the_same_cost_built_in():
    def rider_time(before, after):
        totals = [sum(ride.dropoff_s - plan.now_s for ride in plan.rides) for plan in (before, after)]
        return round(totals[1] - totals[0], 3)

    own, built_in = (
        sim.run("tiny", 2, {"world": "graph", "dispatch.bid_cost": cost})
        for cost in (rider_time, "rider_time")
    )
    assert files_of(own.folder)[:2] == files_of(built_in.folder)[:2]
    assert own.summary["carpool_rate"] > 0


def test_the_example_cost_gives_the_same_run_in_hosts_and_from_its_saved_scenario():
    alone, hosted, without = (
        sim.run("tiny", 4, SHORT | {"dispatch.bid_cost": cost, "fleet.hosts": hosts})
        for cost, hosts in ((FAIR_COST, 0), (FAIR_COST, 2), ("detour", 0))
    )
    again = sim.run(alone.folder / "scenario.toml")
    assert files_of(alone.folder) == files_of(hosted.folder) == files_of(again.folder)
    assert files_of(alone.folder)[0] != files_of(without.folder)[0]


def test_an_own_schedule(tmp_path):
    last_in_line = {
        "dispatch.schedule": lambda task: task.try_order([*task.stops, task.pickup, task.dropoff])
    }
    a, b = rows(run_town(tmp_path, {"t": "a0b0"}, RIDES, BRIEF | last_in_line)).values()
    assert (a.dropoff_s, b.pickup_s, b.shared) == (90, 170, False)


def test_an_own_matcher(tmp_path):
    slowest = {"dispatch.matcher": lambda bids: [max(bids, key=lambda bid: bid.pickup_s)]}
    assert rows(run_town(tmp_path, TAXIS, RIDES[:1], BRIEF | slowest))["a"].taxi_id == "u"
    nobody = rows(run_town(tmp_path, TAXIS, RIDES[:1], BRIEF | {"dispatch.matcher": lambda bids: []}))["a"]
    assert (nobody.status, nobody.reason) == ("unmatched", "not_matched")


@pytest.mark.parametrize(
    "parts",
    [
        {"fleet.idle": lambda taxi: ("g0h0", 20)},
        {"fleet.idle": "rebalance", "dispatch.rebalancer": lambda now: dict.fromkeys(now.idle, ("g0h0", 20))},
    ],
    ids=["idle", "rebalancer"],
)
def test_an_own_place_to_wait(tmp_path, parts):
    result = run_town(tmp_path, {"t": "a0b0"}, [ride("r", 200, "g0h0@70", "i0j0")], BRIEF | parts)
    assert rows(result)["r"].pickup_s == 205


def test_a_policy_is_a_class_of_parts(tmp_path):
    text = (
        "class Mine:\n base = 'solo'\n matcher = 'batch'\n def bid_cost(before, after): return -after.end_s\n"
    )
    result = run_town(tmp_path, TAXIS, RIDES, BRIEF | {"policy": plugin(tmp_path, text, "Mine")})
    assert [row.taxi_id for row in rows(result).values()] == ["u", "t"]
    assert (result.summary["policy"], len(bodies(result.records, "matched"))) == ("own.py:Mine", 2)


@pytest.mark.parametrize(
    ("key", "body", "error"),
    [
        ("dispatch.bid_cost", "return 1 / 0", "raised ZeroDivisionError at line 2 of own.py"),
        ("dispatch.bid_cost", "raise SystemExit", "raised SystemExit"),
        ("dispatch.bid_cost", "return float('nan')", "returned nan, and should return a finite number"),
        ("dispatch.schedule", "return [x.pickup]", "illegal plan for a: it should list each"),
        ("dispatch.schedule", "return [x.dropoff, x.pickup]", "illegal plan for a: it drops a off before"),
        (
            "dispatch.schedule",
            "return [*x.stops[:1], x.pickup, x.dropoff, *x.stops[1:]]",
            "illegal plan for b: it breaks the limit seats of b",
        ),
        ("dispatch.matcher", "return x", "chose the request a twice"),
        ("dispatch.matcher", "return ['t']", "should return a list of some of the bids"),
        ("dispatch.travel_times", "return -x.map_s", "times in seconds, none negative"),
        ("dispatch.rebalancer", "return {'nobody': 'a0b0'}", "a dict from idle taxis to places"),
        ("fleet.idle", "return 'stub'", "gave 'stub', which is no edge"),
        ("fleet.idle", "return 'a0b0', 101", "that edge is 100 m long"),
    ],
)
def test_a_faulty_plugin_is_named(tmp_path, key, body, error):
    settings = {"fleet.idle": "rebalance", key: plugin(tmp_path, f"def mine(x, *more):\n    {body}\n")}
    with pytest.raises(sim.PluginError, match=rf"the plug-in own\.py:mine .*{re.escape(error)}"):
        run_town(tmp_path, {"t": ("a0b0", 1), "u": ("j2i2", 1)}, RIDES, settings)


@pytest.mark.parametrize(
    ("text", "name", "error"),
    [
        ("def mine(:", "mine", "does not load: SyntaxError"),
        ("def mine(): pass", "yours", "which defines mine; check the name"),
        ("mine = 3", "mine", "name a function"),
    ],
)
def test_a_plugin_that_does_not_load_is_bad_input(tmp_path, text, name, error):
    with pytest.raises(sim.InputError, match=error):
        sim.run("tiny", overrides=SHORT | {"dispatch.bid_cost": plugin(tmp_path, text, name)})


@pytest.mark.parametrize("hosts", [0, 1])
def test_the_command_names_a_plugin_that_raises_and_keeps_the_run_so_far(tmp_path, hosts):
    plugin(tmp_path, "def mine(before, after):\n    assert after.now_s < 100, 'too late'\n    return 0\n")
    settings = ["world=graph", "dispatch.bid_cost=own.py:mine", f"fleet.hosts={hosts}"]
    done = taxibid("run", "tiny", "--out", "run", *(f"--set={one}" for one in settings), cwd=tmp_path)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "the plug-in own.py:mine raised AssertionError at line 2 of own.py: too late" in done.stderr
    summary = sim.load(tmp_path / "run").summary
    assert summary["complete"] is False and summary["requests"] > 0


def test_hosts_cannot_be_handed_a_python_object():
    with pytest.raises(sim.InputError, match="which hosts cannot load"):
        sim.run("tiny", overrides=SHORT | {"fleet.hosts": 1, "dispatch.bid_cost": lambda before, after: 0})


@pytest.mark.parametrize(
    ("copy", "error"), [("same", None), ("changed", "differs from the run's"), ("none", "add --plugin")]
)
def test_a_remote_host_runs_only_what_its_own_user_gave_it(tmp_path, copy, error):
    text = (ROOT / "examples" / "fair_cost.py").read_text()
    (tmp_path / "fair_cost.py").write_text(text.replace("600", "60") if copy == "changed" else text)
    given = [] if copy == "none" else ["--plugin", "fair_cost.py:fair_cost"]
    settings = SHORT | {"dispatch.bid_cost": FAIR_COST}
    with run_awaiting_a_host(tmp_path, settings) as (run, address):
        host = taxibid("host", "--connect", address, *given, cwd=tmp_path)
        assert host.returncode == run.wait(PATIENCE_S) == bool(error)
        if error:
            assert error in host.stderr and error in run.stderr.read()
        else:
            assert files_of(tmp_path / "run") == files_of(sim.run("tiny", overrides=settings).folder)


def with_rates(folder, rate):
    folder.mkdir(exist_ok=True)
    (folder / "rates.py").write_text(f"RATE = {rate}\n")
    text = "import rates\n\ndef mine(journey):\n    from rates import RATE\n    return rates.RATE + RATE\n"
    return plugin(folder, text)


def test_each_plug_in_gets_its_own_neighbour_as_it_is_now(tmp_path):
    def fare(tariff):
        return sim.run("tiny", overrides=SHORT | {"fares.tariff": tariff}).requests.fare.max()

    fares = [fare(with_rates(tmp_path / name, rate)) for name, rate in (("a", 1), ("b", 2), ("b", 3))]
    assert fares == [2, 4, 6]
    with pytest.raises(sim.InputError, match="No module named 'rates'"):
        fare(plugin(tmp_path, "import rates"))


def test_a_neighbour_that_the_user_imported_before_an_edit_is_loaded_anew(tmp_path, monkeypatch):
    before = PluginLoader().load(with_rates(tmp_path, 1))
    monkeypatch.syspath_prepend(tmp_path)
    del sys.modules["rates"]
    assert importlib.import_module("rates").RATE == 1
    after = PluginLoader().load(with_rates(tmp_path, 10))
    assert after(None) == 20 and after.digest != before.digest


def test_the_plug_ins_of_one_run_share_a_neighbour_and_replace_no_library(tmp_path):
    with_rates(tmp_path, 1)
    loader, modules = PluginLoader(), []
    for name in ("numpy", "cloud", "random"):
        (tmp_path / f"{name}.py").write_text("raise RuntimeError")
    for name in ("one", "two"):
        (tmp_path / f"{name}.py").write_text("import cloud, numpy, random, rates\nmine = lambda: rates")
        modules.append(loader.load(f"{tmp_path / name}.py:mine")())
    assert modules[0] is modules[1]
