import xml.etree.ElementTree as ET

import pytest

import sim
from tests.support.town import bodies, ride, rows, run_town

FARES = {"fares.base": 3, "fares.per_km": 2.5, "fares.sharing_discount": 0.2}
# bob rides 200 m within ann's 700 m. cy rides 300 m alone, and dee is never served.
RIDES = [
    ride("ann", 1, "b0c0", "i0j0"),
    ride("bob", 20, "e0f0", "g0h0"),
    ride("cy", 300, "j1i1", "g1f1"),
    ride("dee", 900, "a2b2", "b2c2", wait_limit_s=1),
]


def test_each_fare_and_the_accounts_by_hand(tmp_path):
    run = run_town(tmp_path, {"t": "a0b0"}, RIDES, FARES | {"costs.per_taxi_hour": 18})
    table = run.requests.set_index("request_id")[["quoted_fare", "fare", "shared_m"]].fillna(-1)
    assert table.values.tolist() == [[4.75, 3.8, 200], [2.8, 2.8, 200], [3.75, 3.75, 0], [-1, -1, -1]]
    km = 0.8 + 0.2 + 0.3
    figures = [run.summary[key] for key in ("revenue", "mean_fare", "operating_cost", "co2_kg", "total_km")]
    assert figures == pytest.approx([10.35, 3.45, 0.42 * km + 18 * 1000 / 3600, 0.251 * km, km])
    assert "Paid 3.80, and was quoted 4.75." in run.explain("ann")


def test_a_fare_never_rises(tmp_path):
    """The tariff doubles at 30 s. ann's taxi breaks down at 40 s, before it has come."""
    settings = {
        "fares.tariff": lambda journey: journey.direct_m / 100 * (2 if journey.now_s > 30 else 1),
        "faults.breakdowns": [{"taxi": "t1", "from_s": 40}],
    }
    run = run_town(tmp_path, {"t1": "a0b0", "t2": "a2a1"}, [ride("ann", 1, "h0i0", "i0j0")], settings)
    assert (rows(run)["ann"].taxi_id, rows(run)["ann"].fare, run.summary["revenue"]) == ("t2", 1, 1)
    assert [offer["fares"][0] for offer in bodies(run.messages, "offer")] == [1, 1]


@pytest.mark.parametrize(
    "choice",
    [
        {"passengers.choice": "threshold", "passengers.fare_threshold": 4},
        {"passengers.choice": "logit", "passengers.logit_constant": 400, "passengers.logit_fare": -100},
        {"passengers.choice": lambda offer, passenger: offer.fare <= 4},
    ],
    ids=["threshold", "logit", "plug-in"],
)
def test_passengers_can_weigh_the_fare(tmp_path, choice):
    run = run_town(
        tmp_path, {"t": "a0b0"}, [RIDES[0], RIDES[2]], FARES | choice | {"passengers.patience_s": 60}
    )
    assert list(run.requests.status) == ["abandoned", "delivered"]


def test_a_faulty_tariff_is_named(tmp_path):
    with pytest.raises(sim.PluginError, match="returned -1, and should return a fare of 0 or more"):
        run_town(tmp_path, {"t": "a0b0"}, RIDES, {"fares.tariff": lambda journey: -1})


def test_in_sumo_co2_is_what_sumos_own_emission_device_measures(tmp_path, monkeypatch):
    monkeypatch.setitem(sim.worlds.sumo.launch.ALWAYS, "device.emissions.probability", "1")
    run = sim.run("tiny", overrides=FARES | {"duration_s": 300, "sumo.outputs": True}, out=tmp_path / "run")
    own_mg = sum(
        float(each.get("CO2_abs")) for each in ET.parse(run.folder / "sumo-tripinfo.xml").iter("emissions")
    )
    assert run.summary["co2_kg"] == pytest.approx(own_mg / 1e6, rel=0.03)
    assert run.summary["revenue"] == pytest.approx(run.requests.fare.sum()) and run.summary["revenue"] > 0
    by_rate = sim.run("tiny", overrides={"duration_s": 300, "costs.co2_g_per_km": 100}).summary
    assert by_rate["co2_kg"] == pytest.approx(0.1 * by_rate["total_km"]) and by_rate["revenue"] is None


@pytest.mark.parametrize(
    "setting", [FARES, {"battery.capacity_kwh": 9}, {"passengers.walk_m": 9}, {"operators.a.share": 1}]
)
def test_sumos_dispatchers_refuse_each_feature_with_a_reason(setting):
    with pytest.raises(sim.InputError, match="does not apply to policy = sumo:greedy, which"):
        sim.run("tiny", overrides=setting | {"policy": "sumo:greedy"})


@pytest.mark.parametrize("world", ["graph", "sumo"])
def test_the_co2_is_that_of_the_emission_class(world):
    def co2_kg(emission_class):
        settings = {"world": world, "duration_s": 100, "drain": False, "fares.base": 1}
        return sim.run("tiny", overrides=settings | {"costs.emission_class": emission_class}).summary[
            "co2_kg"
        ]

    assert 0 == co2_kg("Energy/unknown") < co2_kg("HBEFA4/PC_petrol_Euro-6d") < co2_kg("HBEFA3/Bus")
    with pytest.raises(sim.InputError, match=r"costs\.emission_class: .* Name one of SUMO's"):
        co2_kg("HBEFA4/bicycle")
