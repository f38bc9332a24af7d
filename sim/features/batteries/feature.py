"""Batteries in the results: their columns, figures and words."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from broker.protocol.records import Metered, Plugged
from scenarios.settings.run import Settings
from scenarios.units import US_PER_S
from sim.features.batteries.view import KWH, kwh, show
from sim.features.feature import Feature
from sim.results.ledger import Shift
from sim.results.metric import COUNT, SECONDS, Column, Metric, Scope, mean, ratio, seconds

ENERGIES = ("start", "used", "charged", "end", "min")
"""In the order of `Metered.energy_wh`."""


def _energy_wh(shift: Shift, which: str) -> float | None:
    readings = (meter.energy_wh for _, meter in shift.recorded(Metered) if meter.energy_wh)
    return next((each[ENERGIES.index(which)] for each in readings), None)


def _column(which: str, after: str) -> Column[Shift]:
    return Column(f"{which}_kwh", lambda shift, _: ratio(_energy_wh(shift, which), 1000), after=after)


def _total_kwh(run: Scope, which: str) -> float:
    return math.fsum(_energy_wh(shift, which) or 0 for shift in run.shifts) / 1000


def _plug_waits_us(run: Scope) -> list[int]:
    visits = (each for shift in run.shifts for each in shift.recorded(Plugged))
    return [min(visit.from_us, run.end_us) - came_us for came_us, visit in visits]


class Batteries(Feature):
    """The taxis are electric, and go to stations to charge."""

    heading = "Batteries"
    metrics = (
        Metric("used_kwh", "energy used", KWH, lambda run: _total_kwh(run, "used")),
        Metric("charged_kwh", "energy charged", KWH, lambda run: _total_kwh(run, "charged"), headline=True),
        Metric("station_visits", "visits to stations", COUNT, lambda run: len(_plug_waits_us(run))),
        Metric(
            "mean_plug_wait_s",
            "mean wait for a plug",
            SECONDS,
            lambda run: mean(_plug_waits_us(run), US_PER_S),
        ),
        Metric(
            "stranded_taxis",
            "stranded taxis",
            COUNT,
            lambda run: sum(meter.is_stranded for s in run.shifts for _, meter in s.recorded(Metered)),
            "They are flat, or cannot reach a station.",
            headline=True,
        ),
    )
    taxi_columns = (
        _column("start", after="riders"),
        _column("used", after="start_kwh"),
        _column("charged", after="used_kwh"),
        _column("end", after="charged_kwh"),
        _column("min", after="end_kwh"),
    )
    phrases = {"battery": "would not leave it enough charge to reach a station", "flat": "had a flat battery"}
    trace_lines = {
        "plugged": lambda f: (
            f"station {f['station']}, {kwh(f['charge_wh'])} from {seconds(f['from_us'])} "
            f"to {seconds(f['until_us'])}"
        ),
        "plug_query": lambda f: f"could be there at {seconds(f['arrives_us'])}",
        "plug_forecast": lambda f: f"a plug at {seconds(f['plugged_us'])}",
        "coming": lambda f: f"there at {seconds(f['arrives_us'])}, for {kwh(f['needs_wh'])}",
    }

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return bool(settings.battery.capacity_kwh)

    show = staticmethod(show)

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        """Settings under which a battery that is due to charge lasts for any one ride."""
        return {
            "battery.capacity_kwh": 4,
            "battery.start_least": 0.3,
            "battery.start": 0.5,
            "battery.charge_below": 0.4,
            "charging.stations": rng.choice([1, 3]),
            "charging.plugs": 1,
        }


FEATURE = Batteries
