"""A taxi's part in an architecture's own protocol."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import ClassVar

from agents.computing.inbox import Inbox
from agents.planning.closures import ROAD_CLOSED
from agents.routing.roads import Roads
from agents.taxi.agent import P, TaxiAgent
from agents.taxi.part import TaxiPart
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import (
    Bid,
    BookingEta,
    Call,
    Confirm,
    Decline,
    Dispatch,
    Handback,
    Message,
    Refuse,
    Review,
)
from broker.protocol.values import Booking, Place, Stop, TaxiState


class TaxiProtocol:
    """One lives in each taxi, and does its talking. The taxi still owns its plan, and drives it."""

    hears: ClassVar[tuple[type[Message], ...]] = ()
    """The standard kinds that come here and not to the taxi. The architecture's own kinds always do."""

    def __init__(self, host: "ProtocolHost") -> None:
        self.__taxi, self.__host = (taxi := host.taxi), host
        self.id, self.number = taxi.taxi_id, taxi.number
        self.terminal, self.computer = taxi.terminal, taxi.computer
        self.rules, self.planner = taxi.rules, taxi.planner
        self.bookings: Mapping[str, Booking] = MappingProxyType(taxi.bookings)
        """By request: those aboard, and those that it has promised to collect."""

    # What an architecture overrides.

    def on_start(self) -> None:
        """The run has begun."""

    def on_message(self, sender: str, message: Message) -> None:
        """One of the architecture's own kinds has arrived, or one of `hears`."""

    def on_signal(self, signal: port.Signal) -> None:
        """The answer to a `Scan`, or a signal of the vehicle that the taxi has just dealt with."""

    def on_plan_changed(self) -> None:
        """The taxi has other stops than at the last call. It comes once all else at that instant is done."""

    def on_handback(self, handback: Handback) -> None:
        """After a breakdown or a closure, the taxi has dropped a booking that `commit` made."""

    # What it may ask of the taxi.

    @property
    def roads(self) -> Roads:
        """The roads, with the times that this taxi expects."""
        return self.__taxi.beliefs.roads

    def state(self) -> TaxiState:
        return self.__taxi.state()

    def part(self, kind: type[P]) -> P | None:
        """The taxi's part of this class, if the run has that feature."""
        return self.__taxi.part(kind)

    def bid(self, call: Call, then: Callable[[Bid | Decline], object]) -> None:
        """Search the taxi's schedules on its computer, and pass on the answer. It changes no plan."""
        self.__taxi.bid(call, then)

    def standing(self, request: str, then: Callable[[BookingEta | None], object]) -> None:
        """Work out when the taxi will collect this rider, and what they cost it. None if they cannot move."""
        booking = self.bookings.get(request)
        self.__taxi.review(Review(request, booking.round if booking else 0), then)

    def commit(self, dispatch: Dispatch) -> Confirm | Refuse:
        """The taxi checks the order against its state, and books the rider if it holds. Nobody is told."""
        answers: list[Confirm | Refuse] = []

        def hear(answer: Confirm | Refuse | Handback) -> None:
            if not isinstance(answer, Handback):
                answers.append(answer)
            elif answers:
                self.__host.note_handback(answer)
            else:
                answers.append(Refuse(dispatch.request, dispatch.round, ROAD_CLOSED))

        self.__taxi.commit(dispatch, hear)
        return answers[0] if answers else Refuse(dispatch.request, dispatch.round, "other_leg")

    def release(self, request: str, round: int | None = None, reason: str = "cancelled") -> None:
        """Drop the booking, unless its rider is aboard or it is of a later round than `round`."""
        if round is None and request in self.bookings:
            round = self.bookings[request].round
        if round is not None:
            self.__taxi.release(request, round, reason)

    def relocate(self, place: Place) -> None:
        """Go there, if the taxi has no task. It then waits, or roams on."""
        self.__taxi.relocate(place)

    def report_to(self, *servers: str) -> None:
        """From now on, the taxi's reports go to these servers only."""
        self.terminal.servers = servers

    def pass_on(self, sender: str, message: Message) -> None:
        """Let the taxi deal with a standard message as it would with no protocol."""
        self.__taxi.on_message(sender, message)


class ProtocolHost:
    """Stands between a taxi and its node, and gives the protocol what is meant for it."""

    def __init__(
        self, taxi: TaxiAgent, node: Node, protocol: type[TaxiProtocol], own_kinds: Iterable[type[Message]]
    ) -> None:
        self.taxi, self.terminal, self.computer = taxi, taxi.terminal, taxi.computer
        self._protocol_type, self._kinds = protocol, frozenset((*own_kinds, *protocol.hears))
        self._handbacks: list[Handback] = []
        self._told_stops: tuple[Stop, ...] = ()
        # The protocol hears of changes afterwards, so that it never finds the taxi halfway through one.
        self._afterwards = self.terminal.timer(self._tell_protocol)
        Inbox.fit(node, self)
        if protocol.on_plan_changed is not TaxiProtocol.on_plan_changed:
            taxi.fit(_PlanWatch(self._on_plan))

    def on_message(self, sender: str, message: Message) -> None:
        (self._protocol if type(message) in self._kinds else self.taxi).on_message(sender, message)

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start):
            # Before the taxi's own start, so that the protocol can say where the first report goes.
            self._protocol = self._protocol_type(self)
            self._protocol.on_start()
            return self.taxi.on_signal(signal)
        if not isinstance(signal, port.InRange):
            self.taxi.on_signal(signal)
        return self._protocol.on_signal(signal)

    def note_handback(self, handback: Handback) -> None:
        self._handbacks.append(handback)
        self._afterwards.set(self.terminal.now_us)

    def _on_plan(self) -> None:
        if self.taxi.plan.stops != self._told_stops:
            self._afterwards.set(self.terminal.now_us)

    def _tell_protocol(self) -> None:
        handbacks, self._handbacks = self._handbacks, []
        for handback in handbacks:
            self._protocol.on_handback(handback)
        if self.taxi.plan.stops != self._told_stops:
            self._told_stops = self.taxi.plan.stops
            self._protocol.on_plan_changed()


class _PlanWatch(TaxiPart):
    def __init__(self, watcher: Callable[[], None]) -> None:
        self._watcher = watcher

    def on_plan(self) -> None:
        self._watcher()
