"""One call for bids, with what became of each taxi in it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from broker.network.link import DELIVERED, DUPLICATE
from broker.protocol.records import RECORD_KINDS
from broker.protocol.values import PASSENGER_PREFIX, id_at, is_cloud, taxi_address
from broker.trace import Row
from scenarios.settings.parts import is_plugin
from sim.inspection.one_line import STANDARD_KINDS, Fields, cargo_of, challenge_terms, limits
from sim.inspection.rounds.bids import NUMBER_COLUMNS, bid_text, queue_table
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import CAUSES, FATES, aligned, capitalised, counted, natural_order, phrase

_NEIGHBOUR = "the neighbour filter"
_NEVER_ASK = STANDARD_KINDS - {"call"}
_NOT_PASSED_BACK = "that did not reach the auctioneer"
_STEPS = {
    "offer": "offered",
    "dispatch": "dispatched, not booked",
    "overrode": "overridden",
    "booked": "booked",
}
_NEVER_A_STEP = {*STANDARD_KINDS, *RECORD_KINDS} - {*_STEPS, "refuse"}


class Group(NamedTuple):
    """Taxis that are not in a round's queue for the same reason."""

    kind: str
    """`decline`, `silent`, `crowded` or `unranked`."""
    heading: str
    taxis: dict[str, str | None]
    """Each with the other rider whose limit stood in its way, if any."""

    def __str__(self) -> str:
        taxis = (f"{taxi} ({rider})" if rider else taxi for taxi, rider in self.taxis.items())
        return f"{len(self.taxis)} {self.heading}: {', '.join(taxis)}"


@dataclass
class Round:
    """One round of bidding, as the trace has it."""

    run: SavedRun
    opening: Row
    """Its `filtered` record."""
    fields: Fields
    """Those of the opening."""
    operator: str
    """Whose round it is. Empty if there is only one operator."""
    overridden_before: set[str]
    challenge: Fields | None = None
    """Its `challenged` record, if it is a re-auction."""
    match: Fields | None = None
    """Its `matched` record, if it was part of a batch."""
    closing: Row | None = None
    """Its `ranked` record. None if a crash, a new round or the end came first."""
    has_failed: bool = False
    """Whether it ended in the Unmatched Passenger Queue."""
    rows: list[Row] = field(default_factory=list)
    """Every message and record that led up to it, was part of it, or came of it."""
    heard: dict[str, Fields] = field(default_factory=dict)
    """By taxi, the `heard` records of a call that was relayed."""

    def __post_init__(self) -> None:
        self.number = int(self.fields["round"])
        self.name = f"Round {self.number}" + f" of {self.operator}" * bool(self.operator)

    @cached_property
    def _ranking(self) -> Fields:
        return self.closing.fields() if self.closing else {"bids": [], "declines": [], "silent": []}

    @property
    def bids(self) -> list[Fields]:
        """The Recommended Taxi Queue."""
        return self._ranking["bids"] if self.closing else []

    @property
    def booking(self) -> Row | None:
        """The last `booked` record that came of it."""
        return next((row for row in reversed(self.rows) if row.kind == "booked"), None)

    def asking(self) -> list[Row]:
        """The messages that may have taken its call to somebody."""
        since_us, until_us = self.opening.sent_us, self.closing.sent_us if self.closing else self.run.end_us
        messages = (row for row in self.rows if row.receiver and row.kind not in _NEVER_ASK)
        return [row for row in messages if since_us <= row.sent_us <= until_us]

    def _beyond_bidding(self) -> list[Row]:
        return [row for row in self.rows if row.kind not in _NEVER_A_STEP]

    def had_dispatched(self, taxi: str, by_us: int) -> bool:
        """Whether its dispatch had reached this taxi by then."""
        arrived = (row for row in self._beyond_bidding() if row.receiver == taxi_address(taxi))
        arrived = (row for row in arrived if row.delivered_us is not None and row.delivered_us <= by_us)
        return any((step := _step_in(row)) and step[:2] == (taxi, _STEPS["dispatch"]) for row in arrived)

    def opening_lines(self) -> Iterator[str]:
        """Why the round began, and how many taxis each filter removed."""
        fields, auctioneer = self.fields, self.opening.sender
        terms = challenge_terms(self.challenge) if self.challenge else limits(fields["rider"])
        yield f"{self.name}, {phrase(fields['cause'], CAUSES)}: {terms}."
        phone = "'s phone" * auctioneer.startswith(PASSENGER_PREFIX)
        yield f"{capitalised(self.run.name_of(auctioneer))}{phone} ran it. {self._filtering()}".rstrip()

    def _filtering(self) -> str:
        fields = self.fields
        if fields.get("hops"):
            farthest = max((len(each["path"]) - 1 for each in self.heard.values()), default=0)
            reach = f", the farthest after {counted(farthest, 'hop')}" * bool(farthest)
            heard = f"Of {counted(fields['fleet'], 'taxi')}, {len(self.heard):,} heard the call{reach}."
            return "" if self.challenge else heard
        removed, called = self._removed(), fields["called"]
        fleet = counted(fields["fleet"] - bool(self.challenge), "other taxi" if self.challenge else "taxi")
        if not self._has_known_filters:
            far = removed.pop(_NEIGHBOUR)
            filtering = f"{far or 'none'} {'was' if far == 1 else 'were'} {self._why_not_near}"
            filtering += f" and {sum(removed.values()):,} more were left out" * any(removed.values())
        elif self.run.settings.get("cloud.audience") == "all":
            filtering = "the cloud filtered none out (cloud.audience = all)"
        else:
            first, *rest = (f"{name} {count:,}" for name, count in removed.items() if name != _NEIGHBOUR)
            filtering = f"{_NEIGHBOUR} removed {removed[_NEIGHBOUR]:,}"
            filtering += f", {', '.join([first, *rest[:-1]])} and {rest[-1]}" if rest else f" and {first}"
        if unchanged := fields.get("unchanged", 0):
            filtering += f"; the answers of {unchanged:,} still stand"
        was_unasked = called and self.closing and self._has_messages and self._has_known_filters
        was_unasked = was_unasked and all(row.kind != "call" for row in self.rows)
        how = "planned from their reports" if was_unasked else "called"
        return f"Of {fleet}, {filtering}; {called:,} {how}."

    def tally(self) -> str:
        """How the round closed, as one sentence."""
        if not self.closing:
            return f"{self.name} never closed."
        silent = self._ranking["silent"]
        tally = f"{counted(len(self.bids), 'bid')}, {counted(len(self._declines), 'decline')}"
        return f"{self.name} closed with {tally}" + (f" and {len(silent)} silent." if silent else ".")

    def groups(self) -> list[Group]:
        """Who declined or was silent, and why; and whose bid did not arrive."""
        request = self.opening.request
        by_reason: defaultdict[tuple[str, bool | None], dict[str, str | None]] = defaultdict(dict)
        for decline in sorted(self._declines, key=lambda decline: natural_order(decline["taxi"])):
            rider = decline.get("rider")
            is_own = None if rider is None else rider == request
            by_reason[decline["reason"], is_own][decline["taxi"]] = None if is_own else rider
        whose = {None: "", True: " (this rider)", False: " (another rider)"}
        groups = [
            Group("decline", f"declined, {phrase(reason)}{whose[is_own]}", taxis)
            for (reason, is_own), taxis in by_reason.items()
        ]
        by_cause: defaultdict[str, dict[str, str | None]] = defaultdict(dict)
        for taxi in sorted(self._ranking["silent"], key=natural_order):
            by_cause[self._why_silent(taxi)][taxi] = None
        groups += [Group("silent", f"silent, {cause}", taxis) for cause, taxis in by_cause.items()]
        groups.sort(key=lambda group: -len(group.taxis))
        if self.heard and (crowded := [id_at(row.sender) for row in self.rows if row.kind == "crowded"]):
            groups.append(Group("crowded", "asked the phone to call less often", dict.fromkeys(crowded)))
        if unranked := sorted(self._unranked_bidders(), key=natural_order):
            groups.append(Group("unranked", f"more bid, but {_NOT_PASSED_BACK}", dict.fromkeys(unranked)))
        return groups

    def remarks(self) -> list[str]:
        """What a reader of the queue must know of its columns."""
        remarks = [meaning] if self.bids and (meaning := self.run.cost_meaning.sentence) else []
        if any("ahead" in bid for bid in self.bids):
            remarks.append("`ahead` is the share of a cost that stands for riders to come.")
        return remarks

    def queue(self) -> list[list[str]]:
        """The Recommended Taxi Queue: the headings, then the cells of each bid."""
        return queue_table(self.run, self.bids, self.fields["rider"], [*map(self._outcome, self.bids)])

    def queue_lines(self) -> list[str]:
        return aligned(self.queue(), right=NUMBER_COLUMNS)

    def closing_lines(self) -> Iterator[str]:
        """Who declined or was silent, and why; then the ranked bids."""
        yield self.tally()
        yield from (f"  {group}" for group in self.groups())
        if self.bids:
            yield from self.remarks()
            by_cost = ", by cost" if "cost" in self.bids[0] else ""
            yield f"Recommended Taxi Queue{by_cost} (+ is a pickup, - a drop-off):"
            yield from (f"  {line}" for line in self.queue_lines())

    def verdict_on(self, taxi: str) -> str:
        """Why this taxi won or lost."""
        run, bids = self.run, self.bids
        if run.operator_of.get(taxi, self.operator) != self.operator:
            return f"belongs to the operator {run.operator_of[taxi]}"
        if self.challenge and self.challenge["taxi"] == taxi:
            ending = "lost it" if self.booking else "no taxi took it over"
            return f"held the booking, so was not called; {ending}"
        if self.closing is None:
            return "the round never closed"
        for place, bid in enumerate(bids, 1):
            if bid["taxi"] == taxi:
                rival = f", behind {bids[0]['taxi']} ({bid_text(run, bids[0])})" if place > 1 else ""
                outcome = self._outcome(bid) or "not booked"
                return f"bid {bid_text(run, bid)}: place {place} of {len(bids)}{rival}; {outcome}"
        if taxi in self._unranked_bidders():
            return f"bid {bid_text(run, self.heard[taxi]['answer'])}, but {_NOT_PASSED_BACK}"
        for group in self.groups():
            if taxi in group.taxis and group.kind != "crowded":
                return group.heading.replace("(another rider)", f"(rider {group.taxis[taxi]})")
        is_anyones = bool(run.operators and not run.operator_of)
        return self._why_not_ranked(taxi) + "; or it is another operator's" * is_anyones

    @property
    def _has_messages(self) -> bool:
        return self.run.trace.keep != "records"

    @property
    def _why_not_near(self) -> str:
        """Whoever consults others knows only of the taxis on the lists that answer."""
        has_consulted = any(row.kind == "consult" for row in self.rows)
        return "out of reach or on no list that answered" if has_consulted else "out of reach"

    @property
    def _has_known_filters(self) -> bool:
        """Whether a built-in cloud ran it. Others record how many taxis they left out, but not why."""
        return is_cloud(self.opening.sender) and not is_plugin(self.run.settings.get("architecture"))

    def _why_not_ranked(self, taxi: str) -> str:
        """What became of a taxi that the closing does not name. The opening has only counts."""
        fields, closing = self.fields, self._ranking
        if tries := [row for row in self.asking() if row.receiver == taxi_address(taxi)]:
            if got := [row for row in tries if row.fate in (DELIVERED, DUPLICATE)]:
                return f"was sent the {got[0].kind} message, but no answer of its was ranked"
            return f"the {tries[-1].kind} message to it was {phrase(tries[-1].fate, FATES)}"
        if fields.get("hops") and self._has_messages and not self.challenge:
            return "did not hear the call"
        named = len(closing["bids"]) + len(closing["declines"]) + len(closing["silent"])
        if fields.get("hops") or named < fields["called"]:
            return "no answer of its was ranked"
        removed = [name for name, count in self._removed().items() if count]
        if not self._has_known_filters:
            return "not called" + f": it was {self._why_not_near}" * (removed == [_NEIGHBOUR])
        filters = " or ".join(removed).replace("filter or the capacity", "or the capacity")
        reasons = ["not called again, as its decline still stood"] if fields.get("unchanged") else []
        reasons += [f"removed by {filters}"] if filters else []
        return "; or ".join(reasons) or "not called"

    @cached_property
    def _declines(self) -> list[Fields]:
        """All declines, with those of a relayed call, which only the taxis' own records have."""
        answers = (each["answer"] for each in self.heard.values())
        declines = [*self._ranking["declines"], *(each for each in answers if each["kind"] == "decline")]
        return [*{decline["taxi"]: decline for decline in declines}.values()]

    def _unranked_bidders(self) -> set[str]:
        ranked = {bid["taxi"] for bid in self.bids}
        return {taxi for taxi, each in self.heard.items() if each["answer"]["kind"] == "bid"} - ranked

    def _removed(self) -> dict[str, int]:
        """How many taxis each step left out. The holder of a booking is left out by none of them."""
        fields = self.fields
        left_out = {"their plans": fields.get("ruled_out", 0), "the shortlist": fields.get("passed_over", 0)}
        with_seats = fields["called"] + fields.get("unchanged", 0) + sum(left_out.values())
        return {
            _NEIGHBOUR: fields["fleet"] - bool(self.challenge) - fields["neighbours"],
            "the capacity filter": fields["neighbours"] - with_seats,
            **{step: count for step, count in left_out.items() if count},
        }

    def _why_silent(self, taxi: str) -> str:
        address, number = taxi_address(taxi), self.number
        rows = [row for row in self.rows if address in (row.sender, row.receiver) and row.receiver]
        rows = [row for row in rows if row.fields().get("round") == number]
        answers = [row for row in rows if row.sender == address and row.kind in ("bid", "decline", "confirm")]
        for name, tries in (
            ("its answer", answers),
            ("the call", [row for row in rows if row.kind == "call"]),
        ):
            if heard := [row for row in tries if row.fate in (DELIVERED, DUPLICATE)]:
                if heard[0].kind == "confirm":
                    return "as it already held the booking"
                return "its answer came too late" if tries is answers else "it sent no answer in time"
            if tries:
                return f"{name} was {phrase(tries[-1].fate, FATES)}"
        return "no answer came"

    @cached_property
    def _outcomes(self) -> dict[str, str]:
        """By taxi, how far it got. A booking, a refusal and an override are final."""
        outcomes = dict.fromkeys(self.overridden_before, "overridden earlier")
        final: dict[str, str] = {}
        for taxi, outcome, is_final in filter(None, map(_step_in, self._beyond_bidding())):
            if is_final and (outcome == "booked" or taxi not in final):
                final[taxi] = outcome
            elif outcome != "offered" or taxi not in outcomes:
                outcomes[taxi] = outcome
        return outcomes | final

    def _outcome(self, bid: Fields) -> str:
        return self._outcomes.get(bid["taxi"]) or self._why_not_offered(bid)

    def _why_not_offered(self, bid: Fields) -> str:
        """Why a bid was passed over, where its place in the queue does not account for it."""
        if self.challenge:
            if bid["pickup_us"] > self.challenge["beat_us"]:
                return "not soon enough"
            most = self.challenge["cost"]
            if most is not None and bid.get("cost", bid["detour_m"] + bid.get("markup", 0)) > most:
                return "costs more than the holder"
        if self.match:
            taxis, chosen = [other["taxi"] for other in self.bids], self.match["taxi"]
            # A bundle may take a rider for whom its taxi made no single bid.
            if chosen not in taxis or taxis.index(bid["taxi"]) < taxis.index(chosen):
                return "not the batch's choice"
        return ""


def _step_in(row: Row) -> tuple[str, str, bool] | None:
    """The taxi that a row brings nearer to the ride or rules out, that outcome, and whether it is final."""
    if row.receiver and row.kind not in STANDARD_KINDS:
        # A relayed message is from the first on its path and to the last, whoever makes this hop.
        if not (fields := cargo_of(row)):
            return None
        wrapping = row.fields()
        if not (isinstance(path := wrapping.get("path"), list) and path):
            return None
        ends = str(path[0]), str(wrapping.get("to") or path[-1])
    else:
        fields, ends = row.fields(), (row.sender, row.receiver or "")
    kind = fields["kind"]
    if kind == "refuse":
        return id_at(ends[0]), f"refused ({fields['reason']})", True
    if kind not in _STEPS:
        return None
    taxi = fields.get("taxi") or id_at(ends[kind == "dispatch"])
    return taxi, _STEPS[kind], row.receiver is None
