"""An app that asks the cloud, and repeats itself while the cloud is silent."""

from agents.auction.setup import Setup
from agents.computing.timeouts import Timeouts
from agents.passenger.app import App, Passenger
from broker.protocol.messages import Accept, Cancel, Message, Override, Poll, Rejected, ToPassenger
from broker.protocol.values import CLOUD


class CloudApp(App):
    """The app of every architecture that has a cloud."""

    cloud = CLOUD
    """The address that it writes to."""

    def __init__(self, passenger: Passenger, setup: Setup) -> None:
        super().__init__(passenger, setup)
        self._silence = self.terminal.timer(self._on_silence)
        self._retries_left = self.rules.retries
        self._timeouts = Timeouts(self.rules.adaptive_timeouts)

    def ask(self) -> None:
        """Send the request, or the cancellation if the passenger has gone."""
        is_gone = self.passenger.state == "gone"
        self.terminal.send(
            Cancel(self.passenger.request_id, self._round) if is_gone else self.request(), self.cloud
        )
        repeats = self.rules.retries - self._retries_left
        self._silence.set(self.terminal.now_us + self._timeouts.wait_us(self._quiet_us, repeats))

    def cancel(self) -> None:
        self._retries_left = self.rules.retries
        self.ask()

    def on_message(self, sender: str, message: Message) -> None:
        state = self.passenger.state
        if state == "gone" and isinstance(message, Rejected):
            self._silence.clear()
            self.passenger.vanish()
        elif state == "waiting" and isinstance(message, Poll):
            self.ask()
        elif state == "waiting" and isinstance(message, ToPassenger):
            self._retries_left = self.rules.retries
            self.on_news(message, self._reply, late_us=self._quiet_us)

    def on_no_answer(self) -> None:
        """Hear that the retries are used up. The app asks again at the next rematch."""

    def _reply(self, answer: Accept | Override) -> None:
        self.terminal.send(answer, self.cloud)

    def _on_silence(self) -> None:
        if self._retries_left:
            self._retries_left -= 1
            self.terminal.tally("retries")
            self.ask()
        elif self.passenger.state == "gone":
            self.passenger.vanish()
        else:
            self._retries_left = self.rules.retries
            self.ask_again_at(self.rules.next_rematch_us(self.terminal.now_us))
            self.on_no_answer()

    def ask_again_at(self, at_us: int | None) -> None:
        self._silence.clear()
        super().ask_again_at(at_us)
