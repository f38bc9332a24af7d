import itertools

import pytest

import sim
from tests.support.town import bodies, ride, rows, run_town

# A kilowatt-hour lasts a kilometre, and takes 100 s to charge.
ELECTRIC = {"battery.capacity_kwh": 10, "battery.kwh_per_km": 1, "charging.power_kw": 36, "charging.plugs": 1}
DAY = {
    "fleet.size": 8,
    "demand.count": 60,
    "duration_s": 2400,
    "battery.capacity_kwh": 1.5,
    "charging.stations": 2,
    "charging.power_kw": 10,
    "charging.plugs": 1,
}


def stations(folder, text="id,edge,pos\nwest,a1b1,50\n"):
    (folder / "stations.csv").write_text(text)
    return {"charging.stations": folder / "stations.csv"}


def test_a_taxi_bids_only_if_it_could_then_reach_a_station_with_its_reserve(tmp_path):
    """100 m to ann, 200 m with her, and 600 m on to the station: 0.9 kWh, above a reserve of 1."""
    low = ELECTRIC | stations(tmp_path) | {"battery.charge_below": 0, "duration_s": 20}
    for start, kind in ((0.191, "bid"), (0.189, "decline")):
        run = run_town(
            tmp_path, {"t": "a0b0"}, [ride("ann", 1, "b0c0", "d0e0")], low | {"battery.start": start}
        )
        assert len(bodies(run.messages, kind)) == 1
    assert "would not leave it enough charge" in run.explain("ann")


def test_it_charges_once_its_riders_are_gone_and_serves_again(tmp_path):
    rides = [ride("ann", 1, "b0c0", "d0e0"), ride("bob", 200, "b1c1", "c1d1")]
    run = run_town(tmp_path, {"t": "a0b0"}, rides, ELECTRIC | stations(tmp_path) | {"battery.start": 0.32})
    (visit,) = bodies(run.records, "plugged")
    # She is set down at 41 s. After the dwell it drives 600 m, and has 2.3 kWh left.
    assert (visit["from_us"], visit["until_us"]) == pytest.approx((111e6, 111e6 + 570e6), abs=2)
    assert rows(run)["bob"].assigned_s == 720
    energy = run.taxis.loc[0, ["start_kwh", "used_kwh", "charged_kwh", "end_kwh", "min_kwh"]]
    assert list(energy) == pytest.approx([3.2, 1.1, 5.7, 7.8, 2.3])
    figures = [
        run.summary[key] for key in ("used_kwh", "charged_kwh", "station_visits", "stranded_taxis", "co2_kg")
    ]
    assert figures == pytest.approx([1.1, 5.7, 1, 0, 0])


def test_a_queue_is_served_in_the_order_of_arrival(tmp_path):
    fleet = {"third": "d1c1", "first": "a0a1", "second": "b0a0"}
    run = run_town(
        tmp_path,
        fleet,
        [ride("ann", 1, "a0b0", "b0c0", seats=9)],
        ELECTRIC | stations(tmp_path) | {"battery.start": 0.25, "duration_s": 2000},
    )
    visits = bodies(run.records, "plugged")
    assert [each["sender"] for each in visits] == ["taxi:first", "taxi:second", "taxi:third"]
    # They come at 10, 20 and 30 s, and need 560, 570 and 580 s.
    assert [round(each["from_us"] / 1e6) for each in visits] == [10, 570, 1140]
    assert run.summary["mean_plug_wait_s"] == pytest.approx((0 + 550 + 1110) / 3)


@pytest.mark.parametrize(("loss", "station"), [(0, "east"), (1, "west")])
def test_a_taxi_learns_of_a_queue_only_by_message(tmp_path, loss, station):
    """`late` runs low when `early` is already on the plug of the nearer station."""
    settings = (
        ELECTRIC
        | stations(tmp_path, "id,edge\nwest,a1b1\neast,h1i1\n")
        | {
            "battery.start": 0.301,
            "fleet.idle": lambda taxi: "a2b2" if taxi.now_s >= (0 if taxi.taxi == "early" else 100) else None,
            "link.loss": loss,
        }
    )
    run = run_town(
        tmp_path, {"early": "a0b0", "late": "a0b0"}, [ride("ann", 1, "a0b0", "b0c0", seats=9)], settings
    )
    assert [each["station"] for each in bodies(run.records, "plugged")] == ["west", station]


@pytest.mark.parametrize(
    ("world", "architecture"), [("graph", "central"), ("graph", "mesh"), ("sumo", "auction")]
)
def test_energy_adds_up_and_no_plug_serves_two(world, architecture):
    run = sim.run("tiny", overrides=DAY | {"world": world, "architecture": architecture, "link.loss": 0.1})
    taxis, end_us = run.taxis.set_index("taxi_id"), run.summary["simulated_s"] * 1e6
    assert list(taxis.start_kwh + taxis.charged_kwh - taxis.used_kwh) == pytest.approx(list(taxis.end_kwh))
    assert (taxis.min_kwh > 0).all() and run.summary["stranded_taxis"] == run.summary["refused_commands"] == 0
    per_km = list(taxis.used_kwh / taxis.total_km)
    assert per_km == pytest.approx([0.15] * 8) if world == "graph" else 0.05 < min(per_km) < max(per_km) < 0.3
    visits = sorted(bodies(run.records, "plugged"), key=lambda each: (each["station"], each["sent_s"]))
    hours = sum(max(min(each["until_us"], end_us) - each["from_us"], 0) for each in visits) / 3.6e9
    assert run.summary["charged_kwh"] == pytest.approx(10 * hours) and run.summary["mean_plug_wait_s"] > 0
    for one, after in itertools.pairwise(visits):
        assert one["station"] != after["station"] or one["until_us"] <= after["from_us"]


def test_with_no_station_the_run_ends_and_stranded_taxis_are_reported():
    with pytest.warns(UserWarning, match="nowhere to charge"):
        run = sim.run(
            "tiny",
            overrides=DAY | {"world": "graph", "charging.stations": 0, "drain": True, "drain_limit_s": 900},
        )
    assert (
        run.summary["stranded_taxis"] == 8 and run.summary["unmatched"] and (run.taxis.end_kwh >= 0.149).all()
    )


def test_a_taxi_that_uses_more_than_it_planned_runs_flat_and_its_rider_goes_on():
    optimistic = {
        "battery.kwh_per_km": 0.03,
        "battery.capacity_kwh": 0.15,
        "battery.reserve": 0,
        "battery.charge_below": 0,
    }
    run = sim.run("tiny", overrides=DAY | optimistic | {"duration_s": 600, "demand.count": 15})
    flat = [each for each in bodies(run.records, "incident") if each["what"] == "flat"]
    assert run.summary["stranded_taxis"] == len(flat) > 0 and run.summary["transfers"]


def test_sumos_charging_stations_keep_their_places_and_powers(tmp_path):
    (file := tmp_path / "chargers.add.xml").write_text(
        '<additional><chargingStation id="cs" lane="a1b1_0" startPos="10" endPos="-30" '
        'power="80000" efficiency="0.9" name="West"/></additional>'
    )
    with pytest.warns(UserWarning, match="not used in chargers.add.xml: name"):
        run = run_town(
            tmp_path,
            {"t": "a0a1"},
            [ride("ann", 1, "a0b0", "b0c0", seats=9)],
            ELECTRIC | {"charging.stations": file, "battery.start": 0.25},
        )
    (visit,) = bodies(run.records, "plugged")
    assert (visit["station"], visit["from_us"], visit["until_us"]) == (
        "cs",
        12e6,
        pytest.approx(12e6 + 562 * 0.5e6, abs=2),
    )
