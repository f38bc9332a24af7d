"""The states of one round of an auction, from top to bottom beside the paper's steps 1 to 7.

Whatever arrives from outside may be late, repeated or out of order, so a state heeds only what it awaits.
"""

from collections.abc import Iterable, Sequence
from operator import attrgetter

from msgspec.structs import replace

from agents.auction.book import AuctionBook, Round, State
from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.policy.offers import company_in
from broker.protocol import messages, records
from broker.protocol.messages import Accept, Bid, Decline, Handback, Message, Override, Refuse
from broker.protocol.values import id_at, taxi_address


class _InRound(State):
    round: Round

    def __init__(self, auction: AuctionBook, round_: Round) -> None:
        super().__init__(auction)
        self.round = round_

    def rank(self, answers: Iterable[Bid | Decline], silent: Iterable[str] = ()) -> None:
        """Step 6: the bids become the Recommended Taxi Queue."""
        auction, answers = self.auction, sorted([*answers, *self.round.standing_bids], key=attrgetter("taxi"))
        for taxi in silent:
            self.round.asked.pop(taxi, None)
        queue = self.round.queue = RecommendedTaxiQueue([each for each in answers if type(each) is Bid])
        declines = tuple([each for each in answers if type(each) is Decline])
        self._terminal.record(
            records.Ranked(auction.request, auction.round, queue.ranking, declines, (*silent,))
        )
        if not queue.ranking and any(each.reason == "not_worth_it" for each in declines):
            # A taxi from further off would only lose more.
            self.round.failure, self.round.can_widen = "not_worth_it", False
        if queue.ranking and auction.parts:
            auction.ceiling = min(part.ceiling(queue.ranking, auction) for part in auction.parts)
            if (queue.ranking[0].cost or 0) > auction.ceiling:
                self.round.failure = "too_dear"
        if self.round.in_batch and any(map(auction.will_do, queue.ranking)):
            auction.enter(Matching(auction, self.round))
        else:
            self._offer_next()

    def _offer_next(self) -> None:
        auction, round_ = self.auction, self.round
        while (bid := round_.queue.pop()) and not auction.will_do(bid):
            round_.note_override()
        if bid:
            auction.enter(Offering(auction, round_, bid))
        elif round_.failure == "refused" and auction.refusal_rounds_left:
            # The bids had gone stale. The same taxis may well have fresh ones.
            auction.refusal_rounds_left -= 1
            auction.begin_round("refusals", self._batch_still_waits)
        elif round_.can_widen:
            auction.begin_round("widened", self._batch_still_waits)
        elif self._batch_still_waits and auction.may_be_given_room:
            auction.enter(Matching(auction, round_))
        else:
            auction.give_up(round_.failure)

    @property
    def _batch_still_waits(self) -> bool:
        return self.round.in_batch and isinstance(self, Filtering | Collecting)


class _Asking(_InRound):
    """Sends something, and sends it again until it is answered or the retries are used up."""

    _repeats = _asked_us = _waits_us = 0

    def begin(self) -> None:
        self._ask()

    def on_timeout(self) -> None:
        if not self._repeats:
            self.auction.timeouts.on_silence(self._waits_us)
        if self._repeats < self._retries():
            self._repeats += 1
            self._terminal.tally("retries", self._unanswered())
            self._ask()
        else:
            self._on_silence()

    def _wait(self, usual_us: int, thinking_us: int = 0, is_needed: bool = True) -> None:
        timeouts, from_us = self.auction.timeouts, self._terminal.now_us + thinking_us
        is_last = is_needed and self._repeats == self._retries()
        self._waits_us = (timeouts.last_wait_us if is_last else timeouts.wait_us)(usual_us, self._repeats)
        self._asked_us = self._asked_us if self._repeats else from_us
        self.auction.timer.set(from_us + self._waits_us)

    def _note_answer(self) -> None:
        if self._rules.adaptive_timeouts:
            timeouts, took_us = self.auction.timeouts, self._terminal.now_us - self._asked_us
            (timeouts.on_late_answer if self._repeats else timeouts.on_answer)(max(took_us, 0))

    def _retries(self) -> int:
        return self._rules.retries

    def _unanswered(self) -> int:
        return 1

    def _ask(self) -> None: ...
    def _on_silence(self) -> None: ...


class Filtering(_InRound):
    """Steps 1 and 2: the auctioneer finds the taxis that are near and have seats."""

    @property
    def is_current(self) -> bool:
        """Whether the auction is still in this state. It may move on while a computer is at work."""
        return self.auction.state is self

    def note(
        self,
        fleet: int,
        neighbours: int,
        called: int,
        passed_over: int = 0,
        ruled_out: int = 0,
        unchanged: int = 0,
    ) -> None:
        auction, round_ = self.auction, self.round
        round_.can_widen = bool(passed_over) and not auction.holder
        round_.failure = (
            "no_bid" if called or ruled_out or unchanged else "no_free_taxi" if neighbours else "no_taxi_near"
        )
        counts = fleet, neighbours, called, passed_over, ruled_out, unchanged
        self._terminal.record(
            records.Filtered(auction.request, auction.round, round_.cause, auction.rider, *counts)
        )

    def note_broadcast(self, fleet: int, hops: int) -> None:
        """Record a call that goes to whoever hears it, so that nobody was filtered."""
        auction = self.auction
        opening = auction.request, auction.round, self.round.cause, auction.rider, fleet
        self._terminal.record(records.Filtered(*opening, neighbours=0, called=0, hops=hops))
        self.round.failure = "no_bid"

    def call(self, taxis: Sequence[str]) -> None:
        if taxis:
            self.auction.enter(Collecting(self.auction, self.round, taxis))
        else:
            self.rank([])


class Collecting(_Asking):
    """Steps 3 to 5: each called taxi searches its schedules, and bids or declines."""

    def __init__(self, auction: AuctionBook, round_: Round, taxis: Sequence[str]) -> None:
        super().__init__(auction, round_)
        self._silent = dict.fromkeys(taxis)
        self._answers: list[Bid | Decline] = []

    @property
    def awaits_several(self) -> bool:
        return len(self._silent) > 1

    def on_message(self, sender: str, message: Message) -> None:
        if type(message) is Bid or type(message) is Decline:
            silent = self._silent
            if message.round == self.auction.round and message.taxi in silent:
                del silent[message.taxi]
                self._note_answer()
                self._answers.append(message)
                if not silent:
                    self.rank(self._answers)

    def _ask(self) -> None:
        self._wait(self._rules.bid_window_us, is_needed=False)
        self._terminal.send(self.auction.call_for_bids(), *map(taxi_address, self._silent))

    def _retries(self) -> int:
        return self._rules.call_retries

    def _unanswered(self) -> int:
        return len(self._silent)

    def _on_silence(self) -> None:
        self.rank(self._answers, self._silent)


class Matching(_InRound):
    """Step 6 in a batch: the queue is ranked, and waits until all the batch's requests are assigned."""

    def open_bids(self) -> list[Bid]:
        return [bid for bid in self.round.queue.ranking if self.auction.will_do(bid)]

    def award(self, bid: Bid) -> None:
        """The batch's choice is offered first."""
        self.round.queue.put_first(bid)
        self._offer_next()


class Offering(_Asking):
    """Step 7: the passenger accepts the head of the queue, or overrides it for the next."""

    def __init__(self, auction: AuctionBook, round_: Round, bid: Bid) -> None:
        super().__init__(auction, round_)
        self._bid, others = bid, len({stop.request for stop in bid.order}) - 1
        ride = bid.taxi, bid.pickup_us, bid.dropoff_us, bid.detour_m, others, auction.rider, bid.own_detour_m
        company = company_in(bid) if self._rules.detailed_offers else None
        meeting = bid.meeting if auction.rider.walks else None
        self._offer = messages.Offer(auction.request, auction.round, *ride, company, meeting=meeting)
        for part in auction.parts:
            self._offer = part.amend(self._offer, bid, auction)

    def on_message(self, sender: str, message: Message) -> None:
        auction, bid = self.auction, self._bid
        if isinstance(message, Accept | Override) and (message.round, message.taxi) == (
            auction.round,
            bid.taxi,
        ):
            self._note_answer()
            if isinstance(message, Accept):
                for part in auction.parts:
                    part.on_accepted(self._offer)
                auction.meet(bid, message.there_us)
                auction.enter(Dispatching(auction, self.round, bid))
            else:
                auction.overridden.add(bid.taxi)
                self.round.note_override()
                self._offer_next()

    def _ask(self) -> None:
        self._wait(self._rules.timeout_us, self._rules.answer_us)
        self.auction.tell(self._offer)

    def _on_silence(self) -> None:
        self.auction.on_passenger_silent()


class Dispatching(_Asking):
    """Step 7, once accepted: the taxi checks its order again. Its `Confirm` goes to `Auction.on_booking`."""

    taxi: str

    def __init__(self, auction: AuctionBook, round_: Round, bid: Bid) -> None:
        super().__init__(auction, round_)
        self.taxi = bid.taxi
        ride = auction.rider, bid.order, bid.pickup_us, auction.beat_us
        self._dispatch = messages.Dispatch(auction.request, auction.round, *ride)
        for part in auction.parts:
            self._dispatch = part.award(self._dispatch, bid, round_, auction)

    def on_message(self, sender: str, message: Message) -> None:
        auction = self.auction
        if type(message) is Refuse and (message.round, id_at(sender)) == (auction.round, self.taxi):
            self._on_refusal()
        elif type(message) is Handback and id_at(sender) == self.taxi and message.round >= auction.round:
            auction.on_handback(self.taxi, message.round)

    def _ask(self) -> None:
        auction = self.auction
        self._wait(self._rules.timeout_us)
        # A request that is sent again may have raised the round, or settled the rider's places.
        auction.dispatch(self.taxi, replace(self._dispatch, round=auction.round, rider=auction.rider))

    def _on_silence(self) -> None:
        self.auction.unconfirmed_us[self.taxi, self.auction.round] = self._asked_us
        self.auction.call_off(self.taxi, self.auction.round)
        self._on_refusal()

    def _on_refusal(self) -> None:
        self.round.failure = "refused"
        self._offer_next()
