import gc
import inspect
import tomllib
import weakref

import mesa
import numpy as np
import pytest
from packaging.requirements import Requirement

import sim
from agents.passenger.agent import PassengerAgent
from agents.taxi.agent import TaxiAgent
from cloud.agent import CloudAgent
from tests.support.program import ROOT

SHORT = {"duration_s": 200, "drain": False, "demand.count": 12}


def test_it_is_a_mesa_model_that_steps_and_collects():
    with sim.TaxiModel("tiny", seed=2, overrides=SHORT) as model:
        assert isinstance(model, mesa.Model)
        for _ in range(150):
            model.step()
        kinds = model.agents_by_type
        clouds = [agent for agent in model.agents if isinstance(agent, CloudAgent)]
        assert (model.steps, model.time_s, len(kinds[TaxiAgent]), len(clouds)) == (150, 150, 6, 1)
        assert len(kinds[PassengerAgent]) == model.ledger.open_requests > 0
        model.run_model()
    collected, whole = model.datacollector.get_model_vars_dataframe(), sim.run("tiny", 2, SHORT).summary
    assert collected.time_s.tolist() == list(range(1, 201))
    assert collected.iloc[-1][["delivered", "riding", "messages_sent"]].tolist() == [
        whole[key] for key in ("delivered", "riding", "messages_sent")
    ]
    assert model.summary()["total_km"] == whole["total_km"]


@pytest.mark.parametrize("world", ["graph", "sumo"])
def test_agent_reporters_see_places_and_states_and_change_nothing(world):
    settings = SHORT | {"world": world, "battery.capacity_kwh": 5, "charging.stations": 1}
    reporters = {TaxiAgent: {"metres": lambda taxi: taxi.state().reading.odometer_cm / 100}}
    collector = mesa.DataCollector(agent_reporters={"pos": "pos"}, agenttype_reporters=reporters)
    with sim.TaxiModel("tiny", overrides=settings) as model:
        while model.running:
            model.step()
            collector.collect(model)
    unwatched, places = sim.run("tiny", overrides=settings), collector.get_agent_vars_dataframe().pos
    assert model.summary()["bytes_sent"] == unwatched.summary["bytes_sent"]
    driven_m = collector.get_agenttype_vars_dataframe(TaxiAgent).metres.loc[200]
    assert list(driven_m) == pytest.approx(list(unwatched.taxis.total_km * 1000))
    taxis = {taxi.taxi_id: taxi for taxi in model.agents_by_type[TaxiAgent]}
    way_m = np.hypot(*np.diff([*places.xs(taxis["t1"].unique_id, level="AgentID")], axis=0).T).sum()
    assert way_m == pytest.approx(driven_m.iloc[0], rel=0.1) and way_m > 100
    riding = [each for each in model.agents_by_type[PassengerAgent] if each.state == "riding"]
    assert riding and all(each.pos == taxis[each.taxi_id].pos for each in riding)
    assert [isinstance(each, CloudAgent) for each in model.agents if each.pos is None] == [True]


def test_two_sumo_models_can_be_open_at_once():
    with sim.TaxiModel("tiny", overrides=SHORT) as first, sim.TaxiModel("tiny", overrides=SHORT) as second:
        while first.running:
            first.step()
            second.step()
    assert first.summary()["total_km"] == second.summary()["total_km"] > 0


def test_a_finished_model_is_freed_with_its_folder():
    model = sim.TaxiModel("tiny", overrides=SHORT)
    model.run_model()
    alive, folder = weakref.ref(model), model.folder
    del model
    gc.collect()
    assert (alive(), folder.exists()) == (None, False)


def test_mesas_batch_run_takes_it():
    parameters = {"scenario": "tiny", "overrides": [SHORT], "seed": [1, 2], "fleet.size": [2, 5]}
    rows = mesa.batch_run(sim.TaxiModel, parameters, display_progress=False)
    assert [(row["time_s"], row["summary"]["taxis"]) for row in rows] == [(200, 2), (200, 5)] * 2
    assert [row["seed"] for row in rows] == [1, 1, 2, 2]
    alone = sim.run("tiny", 2, SHORT | {"fleet.size": 5}).summary
    assert rows[-1]["summary"]["total_km"] == alone["total_km"] != rows[1]["summary"]["total_km"]
    with pytest.raises(sim.InputError, match="put it in a list"):
        mesa.batch_run(sim.TaxiModel, parameters | {"overrides": SHORT}, display_progress=False)


def test_batch_run_is_led_to_pass_its_rng_beside_the_seeds_and_either_one_seeds_the_run():
    class Narrow(sim.TaxiModel):
        def __init__(self, seed=None):
            super().__init__("tiny", seed)

    # This is how Mesa 3.5 chooses the argument to overwrite.
    assert ["seed" in inspect.signature(each).parameters for each in (sim.TaxiModel, Narrow)] == [False, True]
    for given in ({"seed": 7, "rng": None}, {"rng": 7}):
        with sim.TaxiModel("tiny", world="graph", **given) as model:
            assert model.settings.seed == 7
    with pytest.raises(sim.InputError, match="give only one"):
        sim.TaxiModel("tiny", seed=1, rng=2)


def test_a_run_that_batch_run_cuts_short_has_no_summary():
    parameters = {"scenario": "tiny", "world": "graph"}
    (row,) = mesa.batch_run(sim.TaxiModel, parameters, max_steps=50, display_progress=False)
    assert row["time_s"] in (50, 51)  # Mesa 3.3 takes one step more than 3.5 does.
    assert row["summary"] is None


def test_bad_input_raises_before_anything_runs():
    with pytest.raises(sim.InputError, match=r"fleet\.size"):
        sim.run("tiny", overrides={"fleet": {"size": "many"}})


def test_no_mesa_is_allowed_whose_batch_run_drops_the_last_step():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (each.specifier for each in map(Requirement, declared) if each.name == "mesa")
    assert list(allowed.filter(["3.4.0", "3.4.1", "3.4.2", "3.5.0"])) == ["3.4.0", "3.5.0"]
