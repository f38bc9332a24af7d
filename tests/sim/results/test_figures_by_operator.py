"""Each operator's figures, in a run that is worked out by hand."""

import pytest

from broker.protocol import records
from sim.metrics.showing import operators_in
from sim.results.ledger import Ledger
from tests.support.day import figures
from tests.support.town import ride, run_town

# blue's taxi is nearest to ann, and red's to bob and cy. Nobody is in a taxi when the next one asks.
FLEET = {"b": "a0b0", "r": "g0h0"}
RIDES = [ride("ann", 1, "b0c0", "d0e0"), ride("bob", 100, "h0i0", "i0j0"), ride("cy", 200, "j0j1", "j1j2")]
TWO = {"operators.blue.share": 0.5, "operators.red.share": 0.5, "duration_s": 300}
TWO |= {"compute.message_steps": 0}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = TWO | {"operators.red.fares.base": 0.1, "operators.red.architecture": "central"}
    return run_town(tmp_path_factory.mktemp("rivals"), FLEET, RIDES, settings)


def test_each_has_its_own_riders_taxis_and_work(run):
    """Both are asked thrice. A round is 102 steps, a search 23, a check 254, and a route 10 and its turns."""
    expected = {
        "requests": (1, 2),
        "delivered": (1, 2),
        "taxis": (1, 1),
        "total_km": (0.3, 0.4),
        "revenue": (0, 0.2),
        "cloud_work": (3 * 102, 3 * (102 + 23)),
        "taxi_work": (3 * 23 + 254 + 11 + 12, 2 * 254 + 4 * 11),
        "messages_dispatch": (1, 2),
        "trips_seen_by_cloud": (3, 3),
    }
    assert operators_in(run.summary) == ["blue", "red"]
    for key, values in expected.items():
        assert (run.summary[f"{key}_of_blue"], run.summary[f"{key}_of_red"]) == pytest.approx(values), key
    assert list(run.taxis.operator) == ["blue", "red"] and list(run.requests.operator) == [
        "blue",
        "red",
        "red",
    ]
    assert "cloud_work_in_blue_of_blue" not in run.summary


def test_a_stuck_taxi_counts_for_its_operator():
    ledger = Ledger(["b", "r"])
    ledger.enrol("red", ["r"])
    ledger.enrol("blue", ["b"])
    ledger.witness(7, "taxi:r", records.Incident("stuck"))
    stuck = {
        name: figures(own)["stuck_taxis"]
        for name, own in ledger.by_operator({"red": 0.5, "blue": 0.5}).items()
    }
    assert stuck == {"blue": 0, "red": 1}


def test_riders_who_accepted_no_offer_count_against_the_operators_by_their_shares(tmp_path):
    """No taxi can reach the four others within their limit, so they give up."""
    hopeless = [ride(f"x{n}", 1, "d2e2", "e2f2", wait_limit_s=5) for n in range(4)]
    shares = {"operators.blue.share": 0.7, "operators.red.share": 0.3, "passengers.patience_s": 50}
    summary = run_town(tmp_path, FLEET, RIDES + hopeless, TWO | shares).summary
    by_operator = {
        key: [summary[f"{key}_of_{name}"] for name in ("blue", "red")] for key in ("abandoned", "kept_rate")
    }
    assert summary["kept_rate"] == 3 / 7
    assert by_operator == {"abandoned": [3, 1], "kept_rate": [1 / 4, 2 / 3]}


def test_the_operators_messages_sum_to_the_total_beside_a_mesh(tmp_path):
    """With so short a range, some of the phones' broadcasts reach no taxi."""
    mesh = {"operators.blue.architecture": "mesh", "peer.range_m": 150}
    summary = run_town(tmp_path, FLEET, RIDES, TWO | mesh).summary
    for key in ("messages_sent", "bytes_sent", "phone_work"):
        assert summary[f"{key}_of_blue"] + summary[f"{key}_of_red"] == summary[key] > 0
