"""Files each row about a request under its round.

Several auctioneers may run rounds for it at once: rival operators, or a cloud and a phone.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec

from broker.protocol.values import PASSENGER_PREFIX, id_at
from broker.trace import Row
from sim.inspection.one_line import Fields, cargo_of
from sim.inspection.rounds.round import Round
from sim.inspection.saved_run import SavedRun
from sim.inspection.sequence import BIDDING_KINDS

_BEFORE_A_REAUCTION = ("challenged", "standing", "review")


class _Numbered(msgspec.Struct, gc=False):
    round: Any = None


_decode_number = msgspec.msgpack.Decoder(_Numbered).decode


def rounds_in(run: SavedRun, rows: Sequence[Row]) -> list[Round]:
    """The rounds among one request's rows, which are in the order of sending."""
    filing, operators = _Filing(run), run.operators
    for row in rows:
        if operators:
            # What the passenger does for themselves stands in the rounds of every operator.
            for operator in run.operators_behind(row):
                filing.file(row, operator)
        elif row.kind in BIDDING_KINDS and len(filing.rounds) == 1:  # Most rows, which need no reading.
            filing.rounds[0].rows.append(row)
        else:
            filing.file(row, "")
    for operator, waiting in filing.waiting.items():
        for round_ in filing.of_operator[operator][-1:]:
            round_.rows += waiting
    return filing.rounds


class _Filing:
    def __init__(self, run: SavedRun) -> None:
        self._run = run
        self.rounds: list[Round] = []
        self.of_operator: defaultdict[str, list[Round]] = defaultdict(list)
        self.waiting: defaultdict[str, list[Row]] = defaultdict(list)
        """By operator, the rows that lead up to its next round."""
        self._overridden: defaultdict[str, set[str]] = defaultdict(set)
        self._auctioneers: set[str] = set()
        self._challenge: Fields | None = None
        self._numbers: dict[bytes, int | None] = {}

    def file(self, row: Row, operator: str) -> None:
        if row.kind == "filtered":
            self._open(row, operator)
        elif row.kind == "challenged":
            self._challenge = row.fields()
        elif row.kind == "overrode":
            self._overridden[operator].add(row.fields()["taxi"])
        if not (round_ := self._round_of(row, self.of_operator[operator])):
            self.waiting[operator].append(row)
            return
        round_.rows.append(row)
        if row.receiver:
            return
        if row.kind == "ranked":
            round_.closing = row
        elif row.kind == "matched":
            round_.match = row.fields()
        elif row.kind == "queued":
            round_.has_failed = True
        elif row.kind == "heard":
            round_.heard[id_at(row.sender)] = row.fields()

    def _open(self, row: Row, operator: str) -> None:
        fields, earlier = row.fields(), self.of_operator[operator]
        if fields["cause"] in ("request", "rematch"):
            self._overridden[operator].clear()
        challenge = self._challenge if fields["cause"] == "reauction" else None
        round_ = Round(self._run, row, fields, operator, {*self._overridden[operator]}, challenge)
        ended_us = earlier[-1].rows[-1].sent_us if earlier else 0
        for each in self.waiting.pop(operator, []):
            # What names no round is a straggler of the last if it is nearer to that in time.
            is_straggler = each.sent_us - ended_us < row.sent_us - each.sent_us and not self._number_in(each)
            (earlier[-1] if earlier and is_straggler else round_).rows.append(each)
        while challenge and earlier and earlier[-1].rows[-1].kind in _BEFORE_A_REAUCTION:
            round_.rows.insert(0, earlier[-1].rows.pop())
        earlier.append(round_)
        self.rounds.append(round_)
        self._auctioneers.add(row.sender)

    def _round_of(self, row: Row, rounds: list[Round]) -> Round | None:
        """One of an operator's rounds so far, or None if the row leads up to the next."""
        if not rounds:
            return None
        if row.kind in ("booked", "overrode"):
            return _behind(row, rounds)
        if len(self._auctioneers) > 1:
            rounds = _of_its_auctioneer(row, rounds)
        latest, number = rounds[-1], self._number_in(row)
        if number is None or row.kind == "request":
            return None if latest.has_failed else latest
        if number == latest.number:
            return latest
        # A restarted cloud counts anew, so the newest round of a number is the one that is meant.
        if numbered := next((each for each in reversed(rounds) if each.number == number), None):
            return numbered
        return None if number > latest.number else latest

    def _number_in(self, row: Row) -> int | None:
        """The round that a row names, itself or in a message that it carries."""
        if row.body not in self._numbers:
            number = _decode_number(row.body).round
            if number is None and (cargo := cargo_of(row)):
                number = cargo.get("round")
            self._numbers[row.body] = number if isinstance(number, int) else None
        return self._numbers[row.body]


def _of_its_auctioneer(row: Row, rounds: list[Round]) -> list[Round]:
    """The rounds that an end of the row ran, or else all. Between phone and cloud, they are the cloud's."""
    ends = (
        (row.receiver, row.sender) if row.sender.startswith(PASSENGER_PREFIX) else (row.sender, row.receiver)
    )
    return next((own for end in ends if (own := [r for r in rounds if r.opening.sender == end])), rounds)


def _behind(decision: Row, rounds: list[Round]) -> Round:
    """The newest round whose dispatch had reached the decision's taxi, or else in which it bid."""
    taxi = decision.fields().get("taxi") or id_at(decision.sender)
    closed = [each for each in reversed(rounds) if each.closing]
    is_booking = decision.kind == "booked"
    dispatched = (each for each in closed if is_booking and each.had_dispatched(taxi, decision.sent_us))
    bid_in = (each for each in closed if any(bid["taxi"] == taxi for bid in each.bids))
    return next(dispatched, None) or next(bid_in, rounds[-1])
