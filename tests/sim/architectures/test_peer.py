import pytest

import sim
from tests.support.town import ride, rows, run_town


@pytest.mark.parametrize(("idle", "status"), [(None, "delivered"), ("park", "unmatched")])
def test_under_best_an_idle_taxi_patrols_into_range_of_a_rider(tmp_path, idle, status):
    settings = {"architecture": "peer", "policy": "best", "peer.range_m": 400, "fleet.idle": idle}
    run = run_town(tmp_path, {"t": "j1i1"}, [ride("ann", 1, "b0c0", "c1d1")], settings | {"duration_s": 2000})
    assert rows(run)["ann"].status == status


def test_a_phone_learns_of_the_meeting_point_that_another_operator_settled():
    """Else it offers r27 another point, is overridden and asks again, for ever at second 720."""
    rivals = {"operators.red": {"share": 0.5}, "operators.blue": {"share": 0.5, "architecture": "peer"}}
    run = sim.run("tiny", 6, rivals | {"world": "graph", "passengers.walk_m": 100})
    reasons = run.records.query("kind == 'overrode'").groupby("request").size()
    assert reasons.max() == 1
