"""The apps that have the passenger's own phone run an auction."""

from typing import ClassVar

from agents.auction.setup import Setup
from agents.passenger.app import App, Passenger
from agents.passenger.cloud_app import CloudApp
from agents.passenger.phone import Phone
from broker.protocol import port
from broker.protocol.messages import Message
from broker.protocol.values import CLOUD


class PhoneApp(App):
    """The app of the architectures that have no cloud."""

    phone: ClassVar[type[Phone]] = Phone

    def __init__(self, passenger: Passenger, setup: Setup) -> None:
        super().__init__(passenger, setup)
        self._phone: Phone = self.phone(passenger, setup, lambda news: self.on_news(news, self._phone.reply))

    def start(self) -> None:
        if self.rules.match_at_once and not self.passenger.wish.is_booked:
            self.ask()
        else:
            # The phone would record that it puts the request off before the kerb has recorded the request.
            self.ask_again_at(self.terminal.now_us)

    def ask(self) -> None:
        self._phone.ask(self.request())

    def on_message(self, sender: str, message: Message) -> None:
        self._phone.on_message(sender, message)

    def on_signal(self, signal: port.Signal) -> None:
        self._phone.on_signal(signal)

    def hang_up(self, carrier: str | None = None) -> None:
        self._phone.hang_up(carrier)
        super().hang_up(carrier)


class FallbackApp(CloudApp, PhoneApp):
    """The app of `peer.fallback`, whose phone calls the taxis in range while the cloud does not answer."""

    start = App.start

    def on_no_answer(self) -> None:
        PhoneApp.ask(self)

    def on_message(self, sender: str, message: Message) -> None:
        (CloudApp if sender == CLOUD else PhoneApp).on_message(self, sender, message)
