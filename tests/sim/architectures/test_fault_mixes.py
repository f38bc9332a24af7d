"""Whatever goes wrong, nothing is lost, nothing happens twice, and afterwards all is put right.

`make stress` runs the same check over many seeds.
"""

from itertools import product

import pytest

import sim
from scenarios.loading import load_scenario
from sim.architectures.catalogue import ARCHITECTURES
from sim.fault_check.judging import judge
from sim.fault_check.mixes import fault_mix
from tests.support.town import BY_HAND, inputs, ride

FOUND_BEFORE = [
    (35, "central"),  # Two routes in one turn, at the end of an edge.
    (38, "overlay"),  # Phones gave a slow steward no longer than a lookup had taken.
    (54, "auction"),  # The cloud kept calling off the taxis that a phone had booked.
    (95, "auction"),
    (145, "roadside"),  # A busy unit closed its window before it had read the bids.
    (1007, "auction"),  # Two batches waited for one auction, and one of them was never woken.
    (1050, "central"),  # A re-auction won the booking from a taxi that had already dropped it.
]


@pytest.mark.parametrize(("seed", "architecture"), [*product(range(8), ARCHITECTURES), *FOUND_BEFORE])
def test_nothing_bad_happens_and_everything_good_does(seed, architecture):
    assert sim.stress(architecture, [seed]).problems == ()


def test_a_rival_operator_may_have_any_architecture():
    mixes = [fault_mix(seed, {"architecture": "auction"}) for seed in range(100)]
    assert {mix.settings.get("operators.blue.architecture") for mix in mixes} == {None, *ARCHITECTURES}


@pytest.mark.parametrize("timeout_s", [0.5, 2])
def test_a_time_out_shorter_than_a_phones_own_work_is_not_blamed_on_the_protocol(tmp_path, timeout_s):
    """A round costs the phone 1.5 s, so with 0.5 s ann is never served, and with 2 s she is."""
    slow = {"architecture": "peer", "protocol.timeout_s": timeout_s, "compute.taxi_steps_per_s": 200}
    town = inputs(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "b0c0", "c1d1")]) | BY_HAND
    assert judge(load_scenario("paper", town | slow)) == []


@pytest.mark.parametrize("timeout_s", [0.5, 2.5])
def test_a_time_out_shorter_than_a_units_reading_is_not_blamed_on_the_protocol(timeout_s):
    """Six slow units each pass on five bids, which takes 2 s to read. With 2.5 s everyone must be served."""
    assert sim.stress("roadside", [463], {"protocol.timeout_s": timeout_s}).passed
