"""A phone of the overlay: it finds the stewards near its passenger, and calls the taxis that they name."""

from collections.abc import Callable

import numpy as np

from agents.auction.auction import Auction
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.computing import steps
from agents.passenger.app import Passenger
from agents.passenger.phone import Phone
from agents.passenger.phone_app import PhoneApp
from broker.protocol.messages import Assigned, Dispatch, Message, ToPassenger
from broker.protocol.values import taxi_address
from cloud.fleet.candidates import CandidateList, CandidateQuery, Consult, ConsultReply
from cloud.overlay.directory import Lookup, Stewards, contacts_of, divide, first_table, newest
from cloud.overlay.taxi import CHECK_EVERY_US


class OverlayPhone(Phone):
    """It runs the usual auction. Only the way in which it finds the taxis to call is new."""

    def __init__(self, passenger: Passenger, setup: Setup, show: Callable[[ToPassenger], None]) -> None:
        super().__init__(passenger, setup, show)
        self._rules = setup.limits.rules
        self._table, self._looked_up_us = first_table(self._rules), -CHECK_EVERY_US
        self._timer = self.terminal.timer(self._on_silence)
        self._silent: set[str] = set()
        self._holder: str | None = None
        self._unheard: set[str] = set()
        """Those whom it has asked anything in this round, and who have not answered."""
        self._next_try, self._extra_rounds = self.terminal.timer(self._try_again), 0

    def solicit(self, filtering: Filtering) -> None:
        rider, is_widened = filtering.auction.rider, filtering.round.cause == "widened"
        shortlist = 0 if is_widened else self.setup.policy.dispatch.shortlist or 0
        if filtering.round.cause not in ("widened", "refusals"):
            self._unheard = set()
            self._extra_rounds = self._extra_rounds if filtering.round.cause == "again" else 0
        self._filtering, self._search = filtering, CandidateQuery(rider, rider.pickup_by_us, shortlist)
        self._contacts = contacts_of(self.terminal.address, self._rules, self.terminal.now_us)
        self._found: dict[str, CandidateList] = {}
        """By steward. One that is silent, or has left office, has found nobody."""
        if self.terminal.now_us >= self._looked_up_us + CHECK_EVERY_US and self._contacts:
            self._ask(Lookup(rider.request), {self._contacts[0]})
        else:
            self._widen()

    def on_message(self, sender: str, message: Message) -> None:
        self._unheard.discard(sender)
        if type(message) is Stewards:
            self._table, self._looked_up_us = newest(self._table, message.table), self.terminal.now_us
            if self._silent and type(self._question) is Lookup:
                self._silent = {sender}  # Any one answer will do.
            self._hear(sender)
        elif type(message) is not ConsultReply:
            super().on_message(sender, message)
        elif self._silent and message.round == self._filtering.auction.round:
            self._found[sender] = message.found
            self._hear(sender)
        else:
            self.timeouts.on_late_answer(self.terminal.now_us - self._asked_us)

    def tell(self, message: ToPassenger) -> None:
        if type(message) is Assigned:
            self._holder = message.taxi
        super().tell(message)

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self._unheard.add(taxi_address(taxi))
        super().dispatch(taxi, dispatch)

    def on_unmatched(self, auction: Auction) -> None:
        """Silence is no refusal: it tries again before the rematch, as an app does whose cloud is silent."""
        if self._unheard and self._extra_rounds < self._rules.retries:
            self._unmatched = auction.state
            self._next_try.set(self.terminal.now_us + (4 * self._rules.timeout_us << self._extra_rounds))

    def _try_again(self) -> None:
        if (auction := self.auction) and auction.state is self._unmatched:
            self._extra_rounds += 1
            auction.begin_round("again")

    def _widen(self) -> None:
        """Consult the next ring: the passenger's own zone, and then all that may have a nearer taxi."""
        filtering, search, now_us = self._filtering, self._search, self.terminal.now_us
        roads, division = self.setup.atlas.expected(now_us), divide(self.limits.router.road_map, self._rules)
        drives_us = division.drives_us(roads)[:, division.edge_of(search.rider.origin)]
        # A taxi changes its steward only at its next check.
        reach_us = search.latest_at_origin_us - now_us + CHECK_EVERY_US
        nearness = sorted(each for found in self._found.values() for each in found.nearness)
        ring_us: float = reach_us
        if search.shortlist and not self._found:
            ring_us = 0
        elif 0 < search.shortlist <= len(nearness):
            ring_us = nearness[search.shortlist - 1]

        def unasked(within_us: float) -> set[str]:
            zones = np.flatnonzero(drives_us <= within_us).tolist() if self._table else ()
            return {self._table[zone].address for zone in zones} - self._found.keys()

        self.computer.charge(steps.filtering(len(drives_us), 0) + steps.merging(len(nearness)))
        if stewards := unasked(ring_us):
            self._found |= dict.fromkeys(sorted(stewards), CandidateList((), 0))
            self._unheard |= stewards
            self._ask(Consult(search.rider.request, filtering.auction.round, search), stewards)
            return
        taxis = CandidateList.merged([*self._found.values()], search).to_call(filtering, self.setup)
        filtering.round.can_widen |= bool(unasked(reach_us))
        # A taxi that is overdue passes no filter, and yet may still be coming.
        if self._holder and self._holder not in taxis:
            taxis.append(self._holder)
        self.computer.charge(steps.ROUND + steps.ranking(len(taxis)))
        self._unheard.update(map(taxi_address, taxis))
        filtering.call(taxis)

    def _ask(self, question: Lookup | Consult, taxis: set[str], repeats: int = 0) -> None:
        self._question, self._silent, self._repeats = question, taxis, repeats
        self._asked_us = self.terminal.now_us
        # A busy steward takes far longer than a lookup did, and the round is lost without it.
        wait_us = self.timeouts.last_wait_us if self._is_last_try() else self.timeouts.wait_us
        self._timer.set(self._asked_us + wait_us(self._rules.timeout_us, repeats))
        self.terminal.send(question, *sorted(taxis))

    def _is_last_try(self) -> bool:
        is_lookup, rules = type(self._question) is Lookup, self._rules
        return self._repeats >= (max(rules.retries, 1) if is_lookup else rules.call_retries)

    def _hear(self, sender: str) -> None:
        if sender in self._silent and self._filtering.is_current:
            self._silent.remove(sender)
            if not self._repeats:
                self.timeouts.on_answer(self.terminal.now_us - self._asked_us)
            if not self._silent:
                self._timer.clear()
                self._widen()

    def _on_silence(self) -> None:
        if not self._filtering.is_current:
            return
        if not self._repeats:
            self.timeouts.on_silence(self.terminal.now_us - self._asked_us)
        if not self._is_last_try():
            self.terminal.tally("retries", len(self._silent))
            taxis = {*self._contacts} if type(self._question) is Lookup else self._silent
            self._ask(self._question, taxis, self._repeats + 1)
        else:
            self._silent = set()
            self._widen()


class OverlayApp(PhoneApp):
    phone = OverlayPhone
