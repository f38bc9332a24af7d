"""What holds for every architecture, the example's too."""

import pytest

import sim
from sim.architectures.catalogue import ARCHITECTURES as BUILT_IN
from tests.support.program import ROOT
from tests.support.town import ride, run_town

ARCHITECTURES = [*BUILT_IN, f"{ROOT}/examples/token_ring.py:TokenRing"]
DAY = {"demand.count": 14, "duration_s": 240, "drain": True, "link.loss": 0.05, "link.latency_ms": 20}


@pytest.mark.parametrize(("policy", "world"), [("paper", "sumo"), ("best", "graph")])
@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=lambda name: name.rpartition(":")[2])
def test_hosts_change_nothing_and_everyone_is_delivered(architecture, policy, world):
    settings = DAY | {
        "architecture": architecture,
        "policy": policy,
        "world": world,
        "compute.message_steps": 6,
    }
    here, there = (sim.run("tiny", 1, settings | {"fleet.hosts": hosts}) for hosts in (0, 2))
    assert (
        here.summary["delivered"] == 14
        and here.summary["refused_commands"] == there.summary["refused_frames"] == 0
    )
    assert here.requests.equals(there.requests) and here.taxis.equals(there.taxis)
    assert [here.summary[key] for key in ("taxi_work", "bytes_sent")] == [
        there.summary[key] for key in ("taxi_work", "bytes_sent")
    ]
    assert all("delivered the rider" in here.explain(request) for request in here.requests.request_id)


@pytest.mark.parametrize("architecture", BUILT_IN)
def test_no_agent_acts_on_what_it_was_not_told(tmp_path, architecture):
    """An unheard taxi and a later rider are moved about. All others must say the same, byte for byte."""

    def said(hidden_taxi, later_rider, is_heard=False):
        taxis = {"a": "a0b0", "b": "e1f1", "hidden": hidden_taxi, "c": "i2h2"}
        rides = [
            ride("ann", 70, "c0d0", "h1i1"),
            ride("bob", 200, "g2f2", "b1a1"),
            ride("cy", 400, *later_rider),
        ]
        settings = {"architecture": architecture, "policy": "best", "fleet.idle": None, "duration_s": 500}
        outages = [] if is_heard else [{"taxi": "hidden", "from_s": 0}]
        messages = run_town(tmp_path, taxis, rides, settings | {"faults.taxi_outages": outages}).messages
        others = messages.query("sent_s < 400 and sender != 'taxi:hidden' and receiver != 'taxi:hidden'")
        return others[["sent_s", "sender", "receiver", "body"]].to_numpy().tolist()

    near, far = ("b0c0", ("a0b0", "j1j2")), ("j1j0", ("i0j0", "a1a2"))
    assert said(*near) == said(*far) != said(*near, is_heard=True)
