"""The passenger: asks for a ride, answers offers, and waits until collected or gone."""

from collections.abc import Callable

import mesa
from msgspec.structs import replace

from agents.computing.computer import Computer
from agents.computing.inbox import Inbox
from agents.located import LocatedAgent
from agents.passenger.app import App, Reply
from agents.passenger.choice import Choice
from agents.planning.bids.meeting import settle
from agents.policy.offers import meeting_points
from agents.policy.operator import Rules
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import Accept, Message, Offer, Override
from broker.protocol.records import Overrode, Quoted
from broker.protocol.values import MeetingPoint, TripRequest, passenger_address
from scenarios.settings.passengers import PassengerSettings
from scenarios.streams import stream
from scenarios.units import to_us

_ON_THEIR_WAY = "on_their_way_elsewhere"


class PassengerAgent(LocatedAgent):
    """One passenger, from asking until delivered or gone. Messages, timers and signals wake them."""

    def __init__(
        self,
        model: mesa.Model,
        node: Node,
        request: str,
        wish: TripRequest,
        settings: PassengerSettings,
        choice: Choice,
        install_app: Callable[["PassengerAgent"], App],
        rules: Rules,
    ) -> None:
        super().__init__(model)
        self.request_id = request
        self.wish = wish
        self.taxi_id: str | None = None
        self.state = "waiting"
        """`waiting`, `riding` or `gone`."""
        self.terminal = terminal = node.join(passenger_address(request), self)
        self.computer = Computer(terminal, rules.taxi_steps_per_s, 1, rules.message_steps)
        """Their phone's, which is taken to be as fast as a taxi's."""
        Inbox.fit(node, self)
        self._settings, self._choice = settings, choice
        self._answers: dict[tuple[int, str], Accept | Override] = {}
        self._considering: tuple[Offer, Reply] | None = None
        self._answer_timer = terminal.timer(self._answer)
        self._patience_timer = terminal.timer(self._on_out_of_patience)
        self._cancel_timer = terminal.timer(lambda: self.leave("abandoned", "cancelled"))
        self._app = install_app(self)

    def arrive(self, seed: int) -> None:
        """Appear at the kerb, draw whether to cancel later, and begin asking for a taxi."""
        self.terminal.command(port.Wait(self.wish, self._choice.group))
        self.on_unmatched()
        if self._settings.cancel_rate:
            whim = stream(seed, "cancel", self.request_id)
            if whim.random() < self._settings.cancel_rate:
                self._cancel_timer.set(self.wish.ready_us + whim.randint(0, self.wish.wait_limit_us))
        self._app.start()

    def on_message(self, sender: str, message: Message) -> None:
        self._app.on_message(sender, message)

    def on_signal(self, signal: port.Signal) -> None:
        match signal:
            case port.PickedUp():
                self.state, self.taxi_id = "riding", signal.taxi
                self._stop_waiting(signal.taxi)
            case port.SetDown() if signal.place == self.wish.ride[1]:
                self.vanish()
            case port.SetDown():
                self.state, self.taxi_id = "waiting", None
                self.wish = replace(self.wish, origin=signal.place, leg=self.wish.leg + 1)
                if walks := self.wish.walks:
                    self.wish = settle(self.wish, MeetingPoint(signal.place, 0, 0), walks.dropoffs[0], 0)
                self._app.on_stranded(signal.ridden_cm)
            case _:
                self._app.on_signal(signal)

    def consider(self, offer: Offer, reply: Reply) -> None:
        """Answer an offer, after thinking it over. A repeated offer gets the same answer."""
        if self._considering != (offer, reply):
            self._considering, answer_us = (offer, reply), to_us(self._settings.answer_s)
            if answer_us and (offer.round, offer.taxi) not in self._answers:
                self._answer_timer.set(self.terminal.now_us + answer_us)
            else:
                self._answer()

    def on_unmatched(self) -> None:
        """Note that they have no taxi. Only then can their patience run out."""
        self.taxi_id = None
        if self._settings.patience_s is not None:
            self._patience_timer.set(self.wish.ready_us + to_us(self._settings.patience_s))

    def leave(self, status: str, reason: str) -> None:
        """End the request unserved. One who gives up stays in the model until the app has said so."""
        self.state = "gone"
        self.terminal.command(port.Leave(status, reason))
        self._stop_waiting()
        if status == "abandoned":
            self._app.cancel()
        else:
            self.vanish()

    def vanish(self) -> None:
        """Leave the model, and hear no more messages."""
        self.terminal.close()
        self.remove()

    def _answer(self) -> None:
        if self._considering is None:
            return
        (offer, reply), self._considering = self._considering, None
        key = offer.round, offer.taxi
        if is_new := key not in self._answers:
            objection = self._other_places(offer) or self._choice.objection(
                offer, self.wish, self.terminal.now_us
            )
            self._answers = {known: each for known, each in self._answers.items() if known[0] == offer.round}
            self._answers[key] = (
                Override(self.request_id, *key) if objection is not None else self._accept(offer)
            )
            if objection is not None:
                self.terminal.record(Overrode(self.request_id, offer.taxi, objection))
            if objection == _ON_THEIR_WAY:
                self._app.ask_again_at(self.terminal.now_us)  # So that the auctioneer learns of it.
        if is_new and type(self._answers[key]) is Accept and offer.fares:
            self.terminal.record(
                Quoted(self.request_id, offer.taxi, *offer.fares, self._app.operator_of(offer.taxi))
            )
        reply(self._answers[key])

    def _other_places(self, offer: Offer) -> str | None:
        points, walks = meeting_points(offer), self.wish.walks
        has_set_off = walks and walks.there_us is not None
        return _ON_THEIR_WAY if points and walks and has_set_off and points != walks.points(None) else None

    def _accept(self, offer: Offer) -> Accept:
        """Accept an offer. With the first, they set off for its meeting point, and settle both places."""
        points, walks = meeting_points(offer), self.wish.walks
        if not (points and walks):
            return Accept(self.request_id, offer.round, offer.taxi)
        if (there_us := walks.there_us) is None:
            there_us = max(self.terminal.now_us, self.wish.earliest_us) + points[0].walk_us
            self.wish = settle(self.wish, *points, there_us)
            self.terminal.command(port.Walk(*points))
        return Accept(self.request_id, offer.round, offer.taxi, there_us)

    def _on_out_of_patience(self) -> None:
        if self.taxi_id is None:
            self.leave("abandoned", "out_of_patience")

    def _stop_waiting(self, carrier: str | None = None) -> None:
        self._app.hang_up(carrier)
        self._considering = None
        for timer in (self._answer_timer, self._patience_timer, self._cancel_timer):
            timer.clear()
