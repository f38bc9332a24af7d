"""A stored scenario repeats with the parts that its policy had."""

from pathlib import Path

import pytest

import sim
from agents.policy.parts import Policy
from scenarios.loading import load_scenario
from scenarios.settings.policies import POLICIES

RELEASE = Path(__file__).parents[1] / "release"
SHORT = {"world": "graph", "policy": "best", "demand.count": 10}


def policy_of(scenario, **overrides):
    return Policy.of(load_scenario(scenario, overrides=overrides).settings)


@pytest.fixture
def stored(tmp_path):
    return sim.run("tiny", overrides=SHORT, out=tmp_path / "run").folder / "scenario.toml"


@pytest.fixture
def best_moves_on(monkeypatch):
    def move_on():
        changed = {"shortlist": 1, "matcher": "sequential", "idle": "park", "reports": "periodic"}
        monkeypatch.setitem(POLICIES, "best", POLICIES["best"] | changed)

    return move_on


def test_a_change_to_best_leaves_a_stored_run_as_it_was(stored, best_moves_on):
    best_moves_on()
    again = sim.run(stored)
    assert again.requests.equals(sim.load(stored.parent).requests)
    assert not again.requests.equals(sim.run("tiny", overrides=SHORT).requests)


def test_another_policy_or_part_can_be_set_over_a_stored_one(stored):
    assert policy_of(stored, policy="paper").dispatch.matcher == "sequential"
    changed = policy_of(stored, dispatch={"shortlist": 3}).dispatch
    assert (changed.shortlist, changed.matcher) == (3, "batch")


def test_a_scenario_of_version_1_gets_the_parts_of_its_release(best_moves_on):
    best_moves_on()
    first = policy_of(RELEASE / "stored/best-central/scenario.toml")
    second = policy_of(RELEASE / "stored-da6bf6a/runs/bundles/scenario.toml")
    assert (first.reports, first.dispatch.reauction, first.dispatch.shortlist) == ("periodic", True, 16)
    assert (second.reports, second.dispatch.reauction, second.idle) == ("on_change", False, "rebalance")


def test_rebalancing_weighs_its_driving_under_every_policy():
    assert policy_of("tiny", fleet={"idle": "rebalance"}).dispatch.rebalance_cost == 0.5


def test_the_interval_of_reports_does_not_choose_their_kind():
    assert policy_of("tiny", policy="best", fleet={"report_interval_s": 5}).reports == "on_change"
