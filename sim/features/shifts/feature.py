"""Shifts in the results and in the fault check."""

from collections.abc import Mapping
from random import Random
from typing import Any

from sim.features.feature import Feature


class Shifts(Feature):
    """Some taxis have hours."""

    phrases = {"shift_ends": "the ride would end after its hours"}

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        early = {"fleet.groups.early.share": 0.2, "fleet.groups.early.until_s": 350}
        return early | {"fleet.groups.late.share": 0.2, "fleet.groups.late.from_s": 150}


FEATURE = Shifts
