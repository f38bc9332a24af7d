"""Shifts in the results and in the fault check."""

from collections.abc import Mapping
from random import Random
from typing import Any

from broker.protocol.values import taxi_address
from sim.features.feature import Feature, PastRun
from sim.results.metric import seconds
from sim.view import View

_DARK_GREY = "#4b5563"


class Shifts(Feature):
    """Some taxis have hours."""

    phrases = {"shift_ends": "the ride would end after its hours"}

    @staticmethod
    def show(view: View, run: PastRun) -> None:
        end_us = run.context.end_us
        for shift in run.ledger.shifts.values():
            if hours_us := shift.enrolled.hours_us:
                address, (from_us, until_us) = taxi_address(shift.taxi), hours_us
                view.state(address, "off duty", 0, from_us, _DARK_GREY)
                view.state(address, "off duty", until_us, None, _DARK_GREY)
                until = seconds(until_us) if until_us <= end_us else "the end"
                overtime_us = from_us + shift.on_duty_us(end_us) - until_us
                overtime = f", and worked {seconds(overtime_us)} of overtime" * (overtime_us > 0)
                view.note(address, f"Its hours were from {seconds(from_us)} to {until}{overtime}.")

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        early = {"fleet.groups.early.share": 0.2, "fleet.groups.early.until_s": 350}
        return early | {"fleet.groups.late.share": 0.2, "fleet.groups.late.from_s": 150}


FEATURE = Shifts
