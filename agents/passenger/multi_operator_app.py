"""A passenger among several operators: they ask all and take the best offer, or are tied to one.

Each operator's own app does the talking. Once one has given them a taxi, they stay with that operator.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agents.auction.setup import Setup
from agents.passenger.app import App, Passenger, Reply
from agents.policy.offers import total_cost_us
from broker.node import Terminal
from broker.operators import Addresses, CustomerTerminal
from broker.protocol import port
from broker.protocol.messages import Accept, Message, Offer, Override
from broker.protocol.values import TripRequest, taxi_address
from scenarios.streams import stream


@dataclass(frozen=True)
class OperatorContact:
    """One operator, as passengers know it."""

    addresses: Addresses
    app: type[App]
    setup: Setup


class _Customer:
    """What one operator's app takes to be its passenger."""

    def __init__(self, chooser: "MultiOperatorApp", contact: OperatorContact) -> None:
        passenger = self._passenger = chooser.passenger
        self._chooser, self.addresses = chooser, contact.addresses
        self.request_id, self.computer = passenger.request_id, passenger.computer
        self.terminal: Terminal = CustomerTerminal(passenger.terminal, contact.addresses)
        self.has_left = self.has_vanished = self.has_spoken = False
        self.offer: Offer | None = None
        self.offered_us = 0
        self._reply: Reply
        self.app = contact.app(self, contact.setup)

    @property
    def wish(self) -> TripRequest:
        return self._passenger.wish

    @property
    def state(self) -> str:
        return "gone" if self.has_left else self._passenger.state

    @property
    def taxi_id(self) -> str | None:
        return self._passenger.taxi_id

    @taxi_id.setter
    def taxi_id(self, taxi: str | None) -> None:
        self._passenger.taxi_id = taxi
        if taxi:
            self._chooser.stay_with(self)

    def consider(self, offer: Offer, reply: Reply) -> None:
        self._reply = reply
        self._chooser.on_word(self, offer)

    def on_unmatched(self) -> None:
        self._chooser.on_word(self, None)

    def leave(self, status: str, reason: str) -> None:
        self._chooser.on_rejected(self, status, reason)

    def vanish(self) -> None:
        self.has_vanished = True
        self._chooser.on_vanished()

    def answer(self, answer: Accept | Override) -> None:
        if not self.has_left:
            self._chooser.on_answer(self, answer)
            self._reply(answer)


class MultiOperatorApp(App):
    """Runs one app for each operator. After the first offer, it waits `window_us` at most for the others."""

    def __init__(
        self,
        passenger: Passenger,
        contacts: Sequence[OperatorContact],
        window_us: int,
        tied: Mapping[str, str],
    ) -> None:
        """`tied` has the only operator of each request whose file names one."""
        super().__init__(passenger, contacts[0].setup)
        wanted, draws = (
            self.setup.settings.passengers,
            stream(self.rules.seed, "operator", passenger.request_id),
        )
        if only := tied.get(passenger.request_id):
            contacts = [each for each in contacts if each.addresses.operator == only]
        elif draws.random() < wanted.tied_share:
            shares = [each.setup.settings.operators[each.addresses.operator].share for each in contacts]
            contacts = draws.choices(contacts, shares)
        # Equal offers must not always go to the same operator.
        self._all = [_Customer(self, contact) for contact in draws.sample(contacts, len(contacts))]
        self._window_us, self._value_per_hour = window_us, wanted.value_per_hour
        self._favourite: _Customer | None = None
        """The one whose offer they are considering or have accepted."""
        self._chosen: _Customer | None = None
        self._deadline, self._is_waiting = self.terminal.timer(self._choose), False
        self._is_cancelling = False

    @property
    def _asked(self) -> list[_Customer]:
        return [each for each in self._all if not each.has_left]

    def start(self) -> None:
        if len(self._all) == 1:
            self.stay_with(self._all[0])
        for each in self._all:
            each.app.start()

    def ask(self) -> None:
        for each in self._asked:
            each.app.ask()

    def on_message(self, sender: str, message: Message) -> None:
        for each in self._all:
            if sender in each.addresses.agents and not each.has_vanished:
                each.app.on_message(each.addresses.inward(sender), message)

    def on_signal(self, signal: port.Signal) -> None:
        for each in self._asked:
            each.app.on_signal(each.addresses.as_sensed(signal))

    def hang_up(self, carrier: str | None = None) -> None:
        self._deadline.clear()
        for each in self._asked:
            if carrier and taxi_address(carrier) in each.addresses.agents:
                self.stay_with(each)
        for each in self._asked:
            each.app.hang_up(carrier)

    def cancel(self) -> None:
        self._is_cancelling = True
        for each in self._asked:
            each.app.cancel()

    def on_stranded(self, ridden_cm: int) -> None:
        for each in self._asked:
            each.app.on_stranded(ridden_cm)

    def operator_of(self, taxi: str) -> str:
        return next(
            each.addresses.operator for each in self._all if taxi_address(taxi) in each.addresses.agents
        )

    # From the operators' apps.

    def on_word(self, customer: _Customer, offer: Offer | None) -> None:
        """Hear an operator's offer, or that it has no taxi."""
        if customer.has_left:
            return
        is_repeated, customer.offer, customer.has_spoken = offer == customer.offer, offer, True
        customer.offered_us = self.terminal.now_us
        if offer and (len(self._asked) == 1 or (customer is self._favourite and is_repeated)):
            self.passenger.consider(offer, customer.answer)
            return
        if customer is self._favourite:
            self._favourite, self._is_waiting = None, False
        if not offer:
            self.passenger.on_unmatched()
        self._choose_when_ready()

    def on_answer(self, customer: _Customer, answer: Accept | Override) -> None:
        if isinstance(answer, Accept):
            self._note_choice(customer)
        elif customer is self._favourite:
            self._favourite, self._is_waiting, customer.offer, customer.has_spoken = None, False, None, False
            self._choose_when_ready()

    def stay_with(self, customer: _Customer) -> None:
        self._note_choice(customer)
        self._deadline.clear()
        for other in self._asked:
            if other is not customer:
                other.has_left = True
                other.app.hang_up()
                other.app.cancel()

    def on_rejected(self, customer: _Customer, status: str, reason: str) -> None:
        """Drop an operator that has rejected the request. Another may have a larger taxi."""
        if len(self._asked) == 1:
            self.passenger.leave(status, reason)
            return
        customer.has_left = customer.has_vanished = True
        customer.app.hang_up()
        self._favourite = None if customer is self._favourite else self._favourite
        self._choose_when_ready()

    def on_vanished(self) -> None:
        if self._is_cancelling and all(each.has_vanished for each in self._all):
            self._is_cancelling = False
            self.passenger.vanish()

    def _note_choice(self, customer: _Customer) -> None:
        if customer is not self._chosen:
            self._chosen = customer
            self.terminal.command(port.Choose(customer.addresses.operator))

    def _choose_when_ready(self) -> None:
        asked = self._asked
        if self._favourite:
            return
        if all(each.has_spoken for each in asked):
            self._choose()
        elif any(each.offer for each in asked) and not self._is_waiting:
            self._is_waiting = True
            self._deadline.set(self.terminal.now_us + self._window_us)

    def _choose(self) -> None:
        """Put to the passenger the offer that costs them least, in time and money."""
        now_us, self._is_waiting, self._favourite = self.terminal.now_us, False, None
        self._deadline.clear()
        offers = [(c, c.offer) for c in self._asked if c.offer and c.offered_us >= now_us - self._window_us]
        if not offers:
            for each in self._asked:
                each.offer, each.has_spoken = None, False
            return
        best, offer = min(offers, key=lambda each: total_cost_us(each[1], self._value_per_hour))
        self._favourite = best
        # If that operator falls silent, they think again.
        self._deadline.set(now_us + self.rules.answer_us + self.rules.rematch_interval_us)
        self.passenger.consider(offer, best.answer)
