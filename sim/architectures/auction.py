"""`auction`: a cloud filters and ranks, and each taxi works out its own bid from its own live state."""

import random
from typing import Any

from agents.passenger.cloud_app import CloudApp
from agents.passenger.phone_app import FallbackApp
from broker.protocol.directory import PASSENGER, RADIO, TAXI
from broker.protocol.values import CLOUD
from cloud.calling import CallingCloud
from scenarios.settings.run import Settings
from sim.architectures.base import Architecture


class AuctionArchitecture(Architecture):
    app = CloudApp
    servers = {CLOUD: CallingCloud}
    sends_beacons = True  # Taxis have a radio only for the fallback, and cannot know when it is needed.

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.peer.fallback:
            self.app, self.links = FallbackApp, {(PASSENGER, TAXI): RADIO}

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        mix["peer.fallback"] = rng.random() < 0.5 and self.settings.architecture == "auction"
        mix["dispatch.shared_by"] = rng.choice(["cloud", "taxis"])
