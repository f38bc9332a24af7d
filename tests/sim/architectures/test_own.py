"""A user's own architecture, in one file."""

import re
import shutil

import pytest

import sim
from tests.support.program import ROOT

EXAMPLE = ROOT / "examples" / "token_ring.py"
SHORT = {"world": "graph", "demand.count": 5, "duration_s": 200, "drain": True}


def changed(folder, old, new):
    source = EXAMPLE.read_text()
    assert source.count(old) == 1
    (folder / "mine.py").write_text(source.replace(old, new))
    return f"{folder / 'mine.py'}:TokenRing"


def test_its_kinds_are_counted_and_its_trace_opens_without_its_file(tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "mine.py")
    sim.run(
        "tiny", overrides=SHORT | {"architecture": f"{tmp_path / 'mine.py'}:TokenRing"}, out=tmp_path / "run"
    )
    (tmp_path / "mine.py").unlink()
    run = sim.load(tmp_path / "run")
    # Each of five tokens visits six taxis, and comes home.
    assert (run.summary["messages_token"], run.summary["messages_got_it"]) == (5 * 7, 5 * 6)
    assert len(run.trace(kind="token")) == 35 and run.summary["most_trips_seen_by_taxi"] == 5
    assert "Taxi t1 to taxi t2: token" in run.explain(run.requests.request_id[0])


def test_explain_says_when_a_slow_message_arrived():
    run = sim.run("tiny", overrides=SHORT | {"architecture": f"{EXAMPLE}:TokenRing", "link.latency_ms": 2000})
    first = run.requests.iloc[0]
    assert f"to taxi t1 (there at {first.request_s + 2:.1f} s): token" in run.explain(first.request_id)


def test_its_options_are_settings():
    ring = SHORT | {"architecture": f"{EXAMPLE}:TokenRing"}
    sizes = [
        sim.run("tiny", overrides=ring | {"protocol.options.bids": n}).summary["bytes_token"] for n in (1, 6)
    ]
    assert sizes[0] < sizes[1]
    with pytest.raises(sim.InputError, match=r"has no protocol\.options\.bid; it has bids"):
        sim.run("tiny", overrides=ring | {"protocol.options.bid": 1})


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (
            "TokenRing(kit.Architecture)",
            "TokenRing",
            "should be a subclass of sim.architectures.Architecture",
        ),
        ("    app = RingApp\n", "", "needs `app` to be a subclass of App"),
        ("RingApp(kit.PhoneApp)", "RingApp(kit.App)", "RingApp, which needs the method ask"),
        ("kinds = Token, GotIt", "kinds = Token", "`kinds` as a list"),
        (
            "    request: str\n    call:",
            "    tells_trip = True\n    call:",
            "Token, which tells a trip but has no field `request`",
        ),
        ("kinds = Token, GotIt", "kinds = Token, GotIt, messages.Bid", "Bid, whose name is taken"),
        ("(kit.TAXI, kit.TAXI): kit.MOBILE", "(kit.TAXI, kit.TAXI): 'wifi'", "should have `links` like"),
        ('options = {"bids": 3}', "servers = {'hub': kit.Server}", "`cloud` or `cloud:NAME`"),
    ],
)
def test_a_faulty_declaration_is_named_before_the_run(tmp_path, old, new, fault):
    with pytest.raises(sim.InputError, match=f"mine.py:TokenRing .*{re.escape(fault)}"):
        sim.run("tiny", overrides=SHORT | {"architecture": changed(tmp_path, old, new)})


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (
            "kinds = Token, GotIt",
            "kinds = [Token]",
            "taxi:t1 send a message of the kind got_it; add its class",
        ),
        (", (kit.TAXI, kit.TAXI): kit.MOBILE", "", "to taxi:t2, but no link joins them"),
        ("token.call, best)", "token.call, 7)", "does not fit its own types: Expected `array`, got `int`"),
        ("GotIt(message.request), sender", "'thanks', sender", "something that is no message"),
        ("kit.passenger_address(token.request)", "token.request", "which is no agent's address"),
        ("self.number + 1", "self.numbr + 1", r"AttributeError at line \d+ of mine.py"),
        ("self.bid(message.call,", "self.bid(message.request,", r"AttributeError at line \d+ of mine.py"),
        ("now_us + self.rules.timeout_us", "now_us + 0.5", "give whole microseconds"),
        (
            "self.seen[message.request] = message.call",
            "self.terminal.tally('hops')",
            "add that name to `tallies`",
        ),
    ],
)
def test_a_mistake_at_work_is_an_error_that_names_it(tmp_path, old, new, fault):
    with pytest.raises(sim.PluginError, match=f"mine.py:TokenRing .*{fault}"):
        sim.run("tiny", overrides=SHORT | {"architecture": changed(tmp_path, old, new)})


def test_a_mistake_in_a_host_is_named_too(tmp_path):
    architecture = changed(tmp_path, "self.number + 1", "self.numbr + 1")
    with pytest.raises(sim.RunError, match=r"AttributeError at line \d+ of mine.py"):
        sim.run("tiny", overrides=SHORT | {"architecture": architecture, "fleet.hosts": 1})


def test_an_exchange_without_end_does_not_hang_the_run(tmp_path):
    heard = "GotIt):\n            self.ring.stop_waiting(message.request)\n"
    rest = "        elif isinstance(message, Token):\n            self.terminal"
    echo = changed(
        tmp_path, heard + rest, "GotIt):\n            self.terminal.send(message, sender)\n" + rest
    )
    with pytest.raises(
        sim.PluginError, match=r"mine.py:TokenRing stops the clock .* taxi:t\d sends got_it to taxi:t\d"
    ):
        sim.run("tiny", overrides=SHORT | {"architecture": echo})


def test_the_fault_check_finds_a_ring_that_never_gives_up_and_writes_the_shortest_failure(tmp_path):
    stuck = changed(
        tmp_path,
        "        give_up.set(self.terminal.now_us + (fleet + 1) * rules.timeout_us)\n",
        "        del give_up\n",
    )
    found = sim.stress(stuck, 10, {"world": "graph", "duration_s": 2000}, out=tmp_path / "failure")
    assert found.problems[0].kind == "lost" and not found.passed
    assert len(sim.run(found.scenario).requests) <= 2  # Of 14.
