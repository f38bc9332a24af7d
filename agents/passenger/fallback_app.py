"""An app that asks the cloud, and falls back on direct radio."""

from agents.auction.setup import Setup
from agents.passenger.agent import PassengerAgent
from agents.passenger.cloud_app import CloudApp
from agents.passenger.phone import Phone
from broker.protocol import port as signals
from broker.protocol.messages import Message
from broker.protocol.values import CLOUD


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
