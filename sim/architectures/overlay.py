"""`overlay`: no server. Taxis take turns to keep each zone's list, and each phone runs its own auction."""

import random
from typing import Any

from broker.protocol.directory import MOBILE, PASSENGER, TAXI
from cloud.overlay.directory import KINDS
from cloud.overlay.phone import OverlayApp
from cloud.overlay.taxi import OverlayTaxi
from scenarios.settings.run import Settings
from scenarios.units import to_us
from sim.architectures.base import Architecture


class OverlayArchitecture(Architecture):
    app = OverlayApp
    taxi_protocol = OverlayTaxi
    kinds = KINDS
    links = {(PASSENGER, TAXI): MOBILE, (TAXI, TAXI): MOBILE}
    reports_to = (TAXI,)
    tallies = ("terms", "stand_ins")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.options = {"zones": settings.overlay.zones, "term_us": to_us(settings.overlay.term_s)}

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        mix["overlay.zones"], mix["overlay.term_s"] = rng.choice([1, 2, 3, 8]), rng.choice([20, 100, 300])
