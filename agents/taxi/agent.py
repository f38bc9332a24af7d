"""The taxi: it reports its state, bids for rides, commits to those that it wins, and drives its plan."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import mesa
from msgspec.structs import replace

from agents.computing import steps
from agents.computing.computer import Computer, Work
from agents.computing.inbox import Inbox
from agents.located import LocatedAgent
from agents.planning.beliefs import Beliefs
from agents.planning.planner import Objection
from agents.policy.operator import LONGEST_SLIP_US
from agents.taxi.driver import Driver
from agents.taxi.navigator import Navigator
from agents.taxi.part import TaxiPart, hooks
from agents.taxi.plan import Dispatcher, TaxiPlan
from agents.taxi.pricing import OnAnswer, Pricing
from agents.taxi.reports import reports_for
from agents.taxi.shared_parts import SharedParts
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import (
    Bid,
    BookingEta,
    Call,
    Cancel,
    Confirm,
    Decline,
    Dispatch,
    Handback,
    Message,
    Poll,
    Refuse,
    Relocate,
    Review,
)
from broker.protocol.values import Booking, Place, TaxiProfile, TaxiState, taxi_address
from scenarios.features import fitted

P = TypeVar("P", bound=TaxiPart)


class TaxiAgent(LocatedAgent):
    """One taxi. Messages, timers and its vehicle's signals wake it, and `step` does not."""

    def __init__(
        self, model: mesa.Model, node: Node, profile: TaxiProfile, shared: SharedParts, pricing: Pricing
    ) -> None:
        super().__init__(model)
        self.taxi_id, self.seats, self.number = profile.taxi, profile.seats, profile.number
        self.profile = profile
        self.shared, self.rules, self.planner = shared, shared.rules, shared.planner
        self.terminal = terminal = node.join(taxi_address(profile.taxi), self)
        terminal.servers = self.rules.reports_to
        self.computer = Computer(
            terminal, profile.steps_per_s or self.rules.taxi_steps_per_s, 1, self.rules.message_steps
        )
        Inbox.fit(node, self)
        self.plan, self.beliefs = TaxiPlan(terminal, self.rules), Beliefs(shared.atlas, terminal)
        self.bookings = self.plan.bookings
        self._navigator = Navigator(terminal, shared.atlas, self.beliefs)
        self._reports = reports_for(terminal, self.rules, self._navigator, self.state)
        self.driver = Driver(self.plan, self._navigator, self._reports, self.computer, shared)
        self._pricing, self._sequence = pricing, 0
        self.parts: list[TaxiPart] = []
        self.fit(*fitted("agents", "taxi_part", self))

    def fit(self, *parts: TaxiPart) -> None:
        self.parts += parts
        self._hearers = {kind: part for part in self.parts for kind in part.hears}
        self._amenders, self._reports.ticks = hooks(self.parts, "amend"), hooks(self.parts, "on_tick")
        self._bid_amenders = hooks(self.parts, "amend_bid")
        self.call_hearers = hooks(self.parts, "on_call")
        self.answers_at_once = self.computer.is_instant and not self._bid_amenders
        self.driver.fit(self.parts)

    def part(self, kind: type[P]) -> P | None:
        return next((each for each in self.parts if isinstance(each, kind)), None)

    def state(self) -> TaxiState:
        """What it reports, and plans from."""
        self._sequence += self.terminal.is_awake  # A look between two steps must change nothing.
        plan, driver, reading = self.plan, self.driver, self.terminal.reading
        if driver.closures.turns:
            reading = replace(reading, closed_turns=driver.closures.turns)
        in_service, bookings = not (driver.is_lifted or driver.is_broken), tuple(plan.bookings.values())
        state = TaxiState(
            self._sequence, self.seats, in_service, reading, plan.dwell_until_us, bookings, plan.stops
        )
        for amend in self._amenders:
            state = amend(state)
        return state

    def bid(self, call: Call, then: OnAnswer, other_steps: int = 0) -> None:
        """Steps 3 to 5: search the schedules on its own computer, and pass on the answer. No plan changes."""
        for amend in self._bid_amenders:
            then = partial(_amended, amend, call, then)
        for on_call in self.call_hearers:
            on_call(call)

        def search() -> Work | None:
            if call.request in self.bookings and self._still_holds(call):
                return steps.DECLINE, partial(
                    then, Decline(call.request, call.round, self.taxi_id, "has_booking")
                )
            asked = self._pricing.pass_for(call, self.beliefs.held)
            asked.states.append((self.taxi_id, self.state()))
            asked.at_us[self.taxi_id] = self.terminal.now_us
            asked.waiting[self.taxi_id] = self.computer, other_steps, then
            return None

        self.computer.submit(search)

    def commit(self, dispatch: Dispatch, dispatcher: Dispatcher) -> None:
        """Step 7: check the order against the state of this moment, and book the rider if it still holds.

        `dispatcher` gets the `Confirm` or the `Refuse` now, and any `Handback` later.
        """
        if self._confirms_again(dispatch, dispatcher):
            return
        plan, request, rider, promise_us = (
            self.plan,
            dispatch.request,
            dispatch.rider,
            dispatch.promised_pickup_us,
        )
        order = tuple(stop for stop in dispatch.order if stop.request == request or stop in plan.stops)
        verdict = self.planner.check(
            self.state(), rider, order, self.beliefs.roads, self.terminal.now_us, dispatch.beat_us
        )
        self.computer.charge(steps.checking(len(order)))
        if plan.is_closed(request, dispatch.round):
            verdict = Objection("round_closed")
        elif isinstance(verdict, int) and verdict > promise_us + LONGEST_SLIP_US:
            verdict = Objection("pickup_slipped")
        if isinstance(verdict, Objection):
            if verdict.reason != "round_closed":
                self.terminal.tally("refused_dispatches")
            plan.close_round(request, dispatch.round)
            dispatcher(Refuse(request, dispatch.round, *verdict))
            return
        plan.bookings[request], plan.dispatchers[request] = (
            Booking(rider, dispatch.round, promise_us),
            dispatcher,
        )
        plan.stops, self.driver.idling.sent_to = order, None
        self.terminal.command(port.Book(rider, promise_us))
        for part in self.parts:
            part.on_booked(dispatch)
        self.driver.move_on()
        if request in plan.bookings:  # Unless a closure has made it hand them straight back.
            dispatcher(Confirm(request, dispatch.round, promise_us))
        self._reports.on_plan()

    def release(self, request: str, round_: int, reason: str = "cancelled") -> None:
        """Drop a booking of this round or an earlier one, unless its rider is aboard."""
        self.plan.close_round(request, round_)
        booking = self.bookings.get(request)
        if booking and booking.boarded_at_cm is None and booking.round <= round_:
            self.driver.drop_booking(request, reason)
            self.driver.on_event()

    def relocate(self, place: Place) -> None:
        """Go there, if it has no task."""
        if not self.plan.stops:
            self.driver.idling.sent_to = place
            self.driver.carry_on()

    def review(self, review: Review, then: Callable[[BookingEta | None], object]) -> None:
        """Work out when it will collect a booked rider, and what they cost it. None if they cannot move."""

        def work_out() -> Work:
            beliefs, now_us, state = self.beliefs, self.terminal.now_us, self.state()
            for part in self.parts:
                state = part.amend_review(state)
            standing = self.planner.standing(state, review, beliefs.roads, now_us, beliefs.terms)
            return steps.reviewing(len(self.plan.stops)), partial(then, standing)

        self.computer.submit(work_out)

    def report(self) -> None:
        """Tell the servers its state now."""
        self._reports.send()

    def on_call(self, sender: str, call: Call, message_steps: int = 0) -> None:
        """Answer the sender. `message_steps` is what hearing the call costs, unless that has been charged."""
        if call.request in self.bookings and self._confirms_again(call, partial(self._answer, sender)):
            self.computer.charge(message_steps)
        else:
            self.bid(call, lambda answer: self.terminal.send(answer, sender), message_steps)

    def on_message(self, sender: str, message: Message) -> None:
        match message:
            case Dispatch():
                self.commit(message, partial(self._answer, sender))
            case Call():
                self.on_call(sender, message)
            case Cancel():
                self.release(message.request, message.round, message.reason)
            case Relocate():
                self.relocate(message.place)
            case Review():
                self.review(message, lambda eta: self.terminal.send(eta, sender) if eta else None)
            case Poll():
                self.report()
            case _ if part := self._hearers.get(type(message)):
                part.on_message(sender, message)

    def on_signal(self, signal: port.Signal) -> None:
        for part in self.parts:
            part.on_signal(signal)
        if isinstance(signal, port.Start):
            self._navigator.watch_the_clock(self.driver.reroute)
            self._reports.start(self.number)
        self.driver.on_signal(signal)

    def _confirms_again(self, message: Call | Dispatch, dispatcher: Dispatcher) -> bool:
        """Asked about a rider whom it already has, the taxi says so, and changes no plan."""
        if not self._still_holds(message):
            return False
        request, booking = message.request, self.bookings[message.request]
        if booking.rider.leg == message.rider.leg:
            self.bookings[request] = replace(booking, round=max(booking.round, message.round))
            self.plan.dispatchers[request] = dispatcher
            dispatcher(Confirm(request, message.round, booking.promised_pickup_us))
        return True

    def _still_holds(self, message: Call | Dispatch) -> bool:
        """Whether it has this rider. It drops the booking of one who has since moved on in another taxi."""
        booking = self.bookings.get(message.request)
        if booking and booking.rider.leg < message.rider.leg:
            self.release(message.request, booking.round)
        return message.request in self.bookings

    def _answer(self, receiver: str, message: Confirm | Refuse | Handback) -> None:
        """Send its word on a booking. Only a server gets the state, which names other riders' places."""
        if receiver in self.terminal.servers:
            message = replace(message, state=self._reports.state_to_send())
        self.terminal.send(message, receiver)


def _amended(
    amend: Callable[[Call, Bid], Bid | Decline], call: Call, then: OnAnswer, answer: Bid | Decline
) -> None:
    then(amend(call, answer) if type(answer) is Bid else answer)
