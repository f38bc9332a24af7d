"""Programs that were written against the release still work."""

import ast
import inspect
import json
import re
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import get_args

import msgspec
import pytest
import typer

import sim
from agents.policy.operator import Rules
from broker.protocol import frames, messages, port
from scenarios.loading import load_scenario
from scenarios.settings.keys import flatten
from sim import architectures
from sim.cli.program import build_app
from tests.support.program import PATIENCE_S, ROOT, TAXIBID, read_until, sets, started

STORED = Path(__file__).with_name("stored")
EXAMPLES = STORED / "examples"
RELEASED = json.loads((STORED.with_name("stored-da6bf6a") / "interface.json").read_text())
"""It holds all the names of the release before it too."""
SHORT = {"world": "graph", "duration_s": 300, "demand.count": 10, "drain": True}


def test_every_setting_keeps_its_name_and_takes_its_released_value():
    given = {key: "none" if value is None else value for key, value in RELEASED["settings"].items()}
    del given["compute.message_steps"]  # Its none meant a count of steps that left most of them out.
    assert flatten(load_scenario("paper", given).settings.model_dump()).keys() >= given.keys()


def test_every_command_keeps_its_options():
    commands = typer.main.get_command(build_app()).commands
    for name, options in RELEASED["options"].items():
        assert {word for parameter in commands[name].params for word in parameter.opts} >= set(options)


def test_every_python_name_keeps_its_arguments():
    assert all(getattr(sim, name) for name in RELEASED["exports"])
    changelog, page = ((ROOT / name).read_text() for name in ("CHANGELOG.md", "docs/how-to/your-protocol.md"))
    assert all(f"`{name}`" in changelog for name in {*RELEASED["architectures"]} - {*architectures.__all__})
    assert [name for name in architectures.__all__ if not re.search(rf"(`|kit\.){name}\b", page)] == []
    for name, released in RELEASED["signatures"].items():
        parameters = inspect.signature(getattr(sim, name)).parameters
        positional = [key for key, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
        assert set(parameters) >= set(released) and positional == released[: len(positional)]


def test_every_frame_message_and_rule_keeps_its_fields():
    def fields(struct):
        return {field.name for field in msgspec.structs.fields(struct)}

    unions = messages.StandardMessage, port.TaxiCommand, port.TaxiSignal, frames.ToHost, frames.FromHost
    wire = {struct.__struct_config__.tag: fields(struct) for union in unions for struct in get_args(union)}
    assert {kind: set(names) - wire[kind] for kind, names in RELEASED["wire"].items()} == {
        kind: set() for kind in RELEASED["wire"]
    }
    assert fields(Rules) >= set(RELEASED["rules"])


@pytest.mark.parametrize("name", ["run", "model", "batch_run", "cost"])
def test_the_documented_python_runs(name, capsys):
    runpy.run_path(str(EXAMPLES / f"documented_{name}.py"))
    assert float(capsys.readouterr().out.split()[0 if name == "run" else -1]) > 0


def test_read_csv_keeps_ids_as_text():
    from sim.spreadsheet import read_csv

    assert read_csv(STORED / "solo-peer" / "requests.csv", ["request_id", "taxi_id"]).request_id[0] == "r01"


@pytest.mark.parametrize(
    ("key", "plugin"),
    [
        ("dispatch.bid_cost", "fair_cost.py:fair_cost"),
        ("passengers.choice", "tiring_passenger.py:choose"),
        ("policy", "insertion_policy.py:Insertion"),
    ],
)
def test_its_plug_ins_serve_everyone(key, plugin):
    assert sim.run("tiny", overrides=SHORT | {key: str(EXAMPLES / plugin)}).summary["delivered"] == 10


@pytest.mark.parametrize("settings", [{}, {"architecture": "peer"}, {"policy": "best"}], ids=str)
def test_its_outside_taxi_carries_riders(settings, tmp_path):
    given = SHORT | {"drain": "true", "fleet.size": 2, "fleet.remote_hosts": 1} | settings
    with started(*TAXIBID, "run", "tiny", "--out", "run", *sets(given), cwd=tmp_path) as run:
        address = read_until(run, "Waiting for").split()[-1]
        subprocess.run(
            [sys.executable, "-I", EXAMPLES / "plain_taxi.py", address], check=True, timeout=PATIENCE_S
        )
        assert run.wait(PATIENCE_S) == 0
    result = sim.load(tmp_path / "run")
    assert [result.summary[key] for key in ("delivered", "refused_frames", "refused_commands")] == [10, 0, 0]
    assert result.taxis.set_index("taxi_id").riders["t1"] >= 1


@pytest.mark.parametrize("name", ["overlay", "roadside"])
def test_a_built_in_architecture_uses_only_what_users_are_given(name):
    root = Path(architectures.__file__).parents[2]
    files = [root / f"sim/architectures/{name}.py", *(root / "cloud" / name).glob("*.py")]
    imported = {
        (node.module, alias.name)
        for file in files
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.ImportFrom) and (root / node.module.partition(".")[0]).is_dir()
        for alias in node.names
        if not node.module.startswith((f"cloud.{name}.", "broker.protocol.messages"))
    }
    given = {each: getattr(architectures, each) for each in architectures.__all__}
    assert len(imported) > 20
    assert [n for module, n in imported if given.get(n) is not getattr(import_module(module), n)] == []
