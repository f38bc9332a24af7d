"""The small parts that taxis and phones play under `regional`. Its clouds are in cloud/regional."""

from collections.abc import Sequence

from agents.auction.setup import Setup
from agents.passenger.app import Passenger
from agents.passenger.cloud_app import CloudApp
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages
from broker.protocol.messages import Message


class Handover(Message, frozen=True):
    """Cloud to taxis: whoever reports to `instead_of` is to report to `cloud`, now and from now on."""

    cloud: str
    instead_of: str


def first_cloud(number: int, clouds: Sequence[str]) -> str:
    """The cloud that a taxi first reports to. They take turns, as nobody yet knows where the taxis are."""
    return clouds[number % len(clouds)]


class RegionalTaxi(TaxiProtocol):
    """A taxi that reports to one cloud, until it is told to report to another. It knows no regions."""

    hears = (messages.Poll, messages.Relocate)

    def on_start(self) -> None:
        self._cloud = first_cloud(self.number, self.rules.reports_to)
        self.report_to(self._cloud)

    def on_message(self, sender: str, message: Message) -> None:
        if not isinstance(message, Handover):
            if sender == self._cloud:
                self.pass_on(sender, message)
        elif message.instead_of == self._cloud:
            self._cloud = message.cloud
            self.report_to(self._cloud)
            self.pass_on(self._cloud, messages.Poll())


class RegionalApp(CloudApp):
    """An app that writes to the cloud that last spoke. After a silence it tries the next nearest."""

    def __init__(self, passenger: Passenger, setup: Setup) -> None:
        super().__init__(passenger, setup)
        self._is_unanswered: bool
        self._look_up_clouds()

    def ask(self) -> None:
        if self._is_unanswered:
            self.cloud = self._clouds[(self._clouds.index(self.cloud) + 1) % len(self._clouds)]
        self._is_unanswered = True
        super().ask()

    def on_message(self, sender: str, message: Message) -> None:
        leg = self.passenger.wish.leg
        if isinstance(message, messages.Offer | messages.Assigned) and message.rider.leg != leg:
            return  # The cloud of an earlier leg may never have heard of the pickup.
        self.cloud, self._is_unanswered = sender, False
        super().on_message(sender, message)

    def on_stranded(self, ridden_cm: int) -> None:
        self._look_up_clouds()
        super().on_stranded(ridden_cm)

    def _look_up_clouds(self) -> None:
        self._clouds: list[str] = self.setup.layout.nearest_first(self.passenger.wish.origin)
        self.cloud, self._is_unanswered = self._clouds[0], False
