"""The small parts that taxis and phones play under `roadside`."""

from agents.auction.setup import Setup
from agents.computing.recent import Recent
from agents.passenger.app import Passenger
from agents.passenger.cloud_app import CloudApp
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages
from broker.protocol.messages import Bid, Call, Decline, Message
from broker.protocol.records import Heard
from broker.protocol.values import NEARBY_SERVERS

UNITS_TRIED = 3


class RoadsideTaxi(TaxiProtocol):
    """A taxi that sends no reports, and knows no unit. It answers to whichever units hear it."""

    hears = (Call, messages.Dispatch)

    def on_start(self) -> None:
        self._answered: Recent[tuple[str, int], Call] = Recent(self.terminal, self.rules.rematch_interval_us)

    def on_message(self, sender: str, message: Message) -> None:
        if type(message) is Call:
            if self._answered.get((message.request, message.round)) == message:
                return  # Several units repeat each call.
            self._answered.put((message.request, message.round), message)
            if message.request not in self.bookings:
                self.bid(message, lambda answer: self._answer(sender, answer))
                return
        self.pass_on(NEARBY_SERVERS, message)

    def _answer(self, unit: str, answer: Bid | Decline) -> None:
        """A decline is sent only if it spares the call its second ring."""
        path = unit, self.terminal.address
        self.terminal.record(Heard(answer.request, answer.round, path, answer))
        if isinstance(answer, Bid) or answer.reason == "not_worth_it":
            self.terminal.send(answer, NEARBY_SERVERS)


class RoadsideApp(CloudApp):
    """An app that deals with one unit at a time: the nearest, or after a silence the next."""

    def __init__(self, passenger: Passenger, setup: Setup) -> None:
        super().__init__(passenger, setup)
        self._look_up_units()

    def on_message(self, sender: str, message: Message) -> None:
        if sender == self.cloud:
            super().on_message(sender, message)

    def on_no_answer(self) -> None:
        self.cloud = self._units[(self._units.index(self.cloud) + 1) % len(self._units)]
        if self.cloud != self._units[0]:
            self.ask_again_at(self.terminal.now_us)

    def on_stranded(self, ridden_cm: int) -> None:
        self._look_up_units()
        super().on_stranded(ridden_cm)

    def _look_up_units(self) -> None:
        self._units: list[str] = self.setup.layout.nearest(self.passenger.wish.ride[0], UNITS_TRIED)
        self.cloud = self._units[0]
