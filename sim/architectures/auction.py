"""`auction`: a cloud filters and ranks, and each taxi works out its own bid from its own live state."""

import random
from typing import Any

from sim.architectures import (
    CLOUD,
    PASSENGER,
    RADIO,
    TAXI,
    Architecture,
    CloudAgent,
    CloudApp,
    Filtering,
    Message,
    Outcome,
    PassengerAgent,
    Phone,
    Settings,
    Setup,
    messages,
    signals,
    steps,
    taxi_address,
)


class CallingCloud(CloudAgent):
    """Asks the taxis."""

    def gather_bids(self, filtering: Filtering, taxis: list[str]) -> Outcome:
        return steps.ranking(len(taxis)), lambda: filtering.call(taxis)

    def review(self, taxi: str, review: messages.Review) -> None:
        self.terminal.send(review, taxi_address(taxi))


class FallbackApp(CloudApp):
    """With `peer.fallback`: while the cloud does not answer, the phone calls the taxis in range itself."""

    def __init__(self, passenger: PassengerAgent, setup: Setup) -> None:
        super().__init__(passenger, setup)
        self._phone: Phone = Phone(passenger, setup, lambda news: self.on_news(news, self._phone.reply))

    def on_no_answer(self) -> None:
        self._phone.ask(self.request())

    def on_message(self, sender: str, message: Message) -> None:
        if sender == CLOUD:
            super().on_message(sender, message)
        else:
            self._phone.on_message(sender, message)

    def on_signal(self, signal: signals.Signal) -> None:
        self._phone.on_signal(signal)

    def hang_up(self, carrier: str | None = None) -> None:
        self._phone.hang_up(carrier)
        super().hang_up(carrier)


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
