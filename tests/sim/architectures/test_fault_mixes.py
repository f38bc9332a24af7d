"""Whatever goes wrong, nothing is lost, nothing happens twice, and afterwards all is put right.

`make stress` runs the same check over many seeds.
"""

from itertools import product

import pytest

import sim
from sim.architectures.catalogue import ARCHITECTURES
from sim.fault_check.mixes import fault_mix

FOUND_BEFORE = [
    (35, "central"),  # Two routes in one turn, at the end of an edge.
    (54, "auction"),  # The cloud kept calling off the taxis that a phone had booked.
    (95, "auction"),
    (1007, "auction"),  # Two batches waited for one auction, and one of them was never woken.
    (1050, "central"),  # A re-auction won the booking from a taxi that had already dropped it.
    (44, "auction"),  # The rival's time-outs adapted to its offers alone, and no dispatch was waited for.
]


@pytest.mark.parametrize(("seed", "architecture"), [*product(range(8), ARCHITECTURES), *FOUND_BEFORE])
def test_nothing_bad_happens_and_everything_good_does(seed, architecture):
    assert sim.stress(architecture, [seed]).problems == ()


def test_a_rival_operator_may_have_any_architecture():
    mixes = [fault_mix(seed, {"architecture": "auction"}) for seed in range(100)]
    assert {mix.settings.get("operators.blue.architecture") for mix in mixes} == {None, *ARCHITECTURES}
