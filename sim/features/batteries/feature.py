"""Batteries in the results: their columns, figures and words."""

import math
from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

from broker.protocol.records import Metered, Plugged
from scenarios.settings.features import FeatureSettings
from scenarios.settings.run import Settings
from scenarios.units import US_PER_S
from sim.features.feature import Feature
from sim.results.ledger import Shift
from sim.results.metric import COUNT, SECONDS, Column, Metric, Scope, Unit, mean, ratio

KWH = Unit("kWh", 1)
ENERGIES = ("start", "used", "charged", "end", "min")
"""In the order of `Metered.energy_wh`."""


def _kwh(energy_wh: float) -> str:
    return KWH.show(energy_wh / 1000)


def _time(time_us: int) -> str:
    return SECONDS.show(time_us / US_PER_S)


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
            f"station {f['station']}, {_kwh(f['charge_wh'])} from {_time(f['from_us'])} "
            f"to {_time(f['until_us'])}"
        ),
        "plug_query": lambda f: f"could be there at {_time(f['arrives_us'])}",
        "plug_forecast": lambda f: f"a plug at {_time(f['plugged_us'])}",
        "coming": lambda f: f"there at {_time(f['arrives_us'])}, for {_kwh(f['needs_wh'])}",
    }

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return bool(settings.battery.capacity_kwh)

    @staticmethod
    def describe_taxi(shift: Shift, settings: FeatureSettings) -> Iterator[str]:
        for _, meter in shift.recorded(Metered):
            if meter.energy_wh:
                _, used, charged, _, least = (_kwh(each) for each in meter.energy_wh)
                stranded = " It ended stranded." * meter.is_stranded
                yield f"Used {used} and charged {charged}. Its battery held {least} at its lowest.{stranded}"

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
