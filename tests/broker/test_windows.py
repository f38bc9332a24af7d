"""Hearing the letters of one window together changes nothing but the speed."""

import pytest

import sim
from broker.broker import Broker

DAY = {"world": "graph", "fleet.size": 12, "demand.count": 50, "duration_s": 300, "drain": False}
URBAN = {"link.profile": "5g-urban"}


@pytest.mark.parametrize(
    "settings",
    [
        URBAN,
        URBAN | {"compute.cloud_steps_per_s": 5000, "compute.taxi_steps_per_s": "raspberry-pi-4"},
        URBAN | {"policy": "best", "dispatch.reauction": True, "demand.count": 150},
        {"link.latency_ms": 200, "link.loss": 0.1, "compute.taxi_steps_per_s": 500, "demand.count": 150},
        {"link.profile": "5g-rural", "passengers.walk_m": 100, "architecture": "central"},
        {"link.latency_ms": 200, "policy": "best", "battery.capacity_kwh": 2, "charging.stations": 2},
        {"link.latency_ms": 100, "link.jitter_ms": 400, "link.duplicate": 0.2, "link.bandwidth_kbps": 50},
        {"link.latency_ms": 20, "link.jitter_ms": 20, "architecture": "peer", "peer.radio": "c-v2x"},
    ],
    ids=str,
)
def test_a_run_is_the_same_when_every_letter_has_an_instant_of_its_own(settings, monkeypatch):
    settle, instants = Broker.settle, []
    monkeypatch.setattr(Broker, "settle", lambda broker: (instants.append(broker.now_us), settle(broker)))
    together = sim.run("tiny", 2, DAY | settings)
    in_windows = len(instants)
    monkeypatch.setattr(Broker, "_hear_early", lambda *arguments: False)
    alone = sim.run("tiny", 2, DAY | settings)
    assert in_windows < len(instants) - in_windows
    assert together.messages.equals(alone.messages) and together.records.equals(alone.records)
    for figure in ("cloud_work", "taxi_work", "messages_sent", "most_trips_seen_by_taxi"):
        assert together.summary[figure] == alone.summary[figure]
