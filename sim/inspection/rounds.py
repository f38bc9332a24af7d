"""One call for bids, with what became of each taxi in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from broker.network.link import DELIVERED, DUPLICATE
from broker.protocol.messages import MESSAGE_KINDS
from broker.protocol.values import TAXI_PREFIX, id_at, is_cloud, taxi_address
from broker.trace import Row
from scenarios.settings.parts import is_plugin
from sim.inspection.one_line import Fields, challenge_terms, limits
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import (
    CAUSES,
    FATES,
    aligned,
    counted,
    figure,
    natural_order,
    phrase,
    schedule,
    seconds,
)

_NEIGHBOUR = "the neighbour filter"
_NEVER_ASK = {*MESSAGE_KINDS} - {"call"}
_NOT_PASSED_BACK = "that did not reach the auctioneer"
_BID_FIELDS = {
    "kind",
    "request",
    "round",
    "taxi",
    "detour_m",
    "approach_m",
    "pickup_us",
    "dropoff_us",
    "order",
    "cost",
}


@dataclass
class Round:
    """One round of bidding, as the trace has it."""

    run: SavedRun
    opening: Row
    """Its `filtered` record."""
    overridden_before: set[str]
    challenge: Fields | None = None
    """Its `challenged` record, if it is a re-auction."""
    match: Fields | None = None
    """Its `matched` record, if it was part of a batch."""
    closing: Row | None = None
    """Its `ranked` record. None if a crash, a new round or the end came first."""
    rows: list[Row] = field(default_factory=list)
    """The auctioneer's messages about the request, and the outcome, until its next round."""
    asking: list[Row] = field(default_factory=list)
    """All messages about the request to taxis, from anybody, while the round was open."""
    heard: dict[str, Fields] = field(default_factory=dict)
    """By taxi, the `heard` records of a call that was relayed."""

    @property
    def number(self) -> int:
        return int(self.opening.fields()["round"])

    @property
    def operator(self) -> str:
        """Whose round it is. Empty if there is only one operator, or the trace does not say."""
        if self.run.has_operators and is_cloud(self.opening.sender):
            return id_at(self.opening.sender).partition(".")[0]
        return str(self.opening.fields().get("operator", ""))

    @property
    def name(self) -> str:
        return f"Round {self.number}" + f" of {self.operator}" * bool(self.operator)

    def may_concern(self, taxi: str) -> bool:
        """Whether this taxi could take part: not if the taxi is known to be another operator's."""
        return not self.operator or self.run.operator_of.get(taxi, self.operator) == self.operator

    def opening_lines(self) -> Iterator[str]:
        """Why the round began, and how many taxis each filter removed."""
        fields = self.opening.fields()
        terms = challenge_terms(self.challenge) if self.challenge else limits(fields["rider"])
        yield f"{self.name}, {phrase(fields['cause'], CAUSES)}: {terms}."
        if fields.get("hops"):
            farthest = max((len(each["path"]) - 1 for each in self.heard.values()), default=0)
            reach = f", the farthest after {counted(farthest, 'hop')}" * bool(farthest)
            if not self.challenge:
                yield f"Of {counted(fields['fleet'], 'taxi')}, {len(self.heard):,} heard the call{reach}."
            return
        removed, called = self._removed(), fields["called"]
        fleet = counted(fields["fleet"] - bool(self.challenge), "other taxi" if self.challenge else "taxi")
        if not self._has_known_filters:
            filtering = f"{removed.pop(_NEIGHBOUR) or 'none'} were out of reach"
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
        yield f"Of {fleet}, {filtering}; {called:,} {how}."

    def closing_lines(self) -> Iterator[str]:
        """Who declined or was silent, and why; then the ranked bids."""
        assert self.closing
        fields = self.closing.fields()
        bids, declines, silent = fields["bids"], self._declines(), fields["silent"]
        tally = f"{counted(len(bids), 'bid')}, {counted(len(declines), 'decline')}"
        yield f"{self.name} closed with {tally}" + (f" and {len(silent)} silent." if silent else ".")
        groups: defaultdict[str, list[str]] = defaultdict(list)
        for decline in sorted(declines, key=lambda decline: natural_order(decline["taxi"])):
            rider = decline.get("rider")
            is_other = rider not in (None, self.opening.request)
            whose = " (another rider)" if is_other else self._whose(decline)
            taxi = f"{decline['taxi']} ({rider})" if is_other else decline["taxi"]
            groups[f"declined, {phrase(decline['reason'])}{whose}"].append(taxi)
        for taxi in sorted(silent, key=natural_order):
            groups[f"silent, {self._why_silent(taxi)}"].append(taxi)
        for heading, taxis in sorted(groups.items(), key=lambda group: -len(group[1])):
            yield f"  {len(taxis)} {heading}: {', '.join(taxis)}"
        if crowded := [id_at(row.sender) for row in self.rows if row.kind == "crowded" and self.heard]:
            yield f"  {len(crowded)} asked the phone to call less often: {', '.join(crowded)}"
        if unranked := sorted(self._unranked_bidders(), key=natural_order):
            yield f"  {len(unranked)} more bid, but {_NOT_PASSED_BACK}: {', '.join(unranked)}"
        if bids:
            if any("ahead" in bid for bid in bids):
                yield "`ahead` is the share of a cost that stands for riders to come."
            by_cost = ", by cost" if "cost" in bids[0] else ""
            yield f"Recommended Taxi Queue{by_cost} (+ is a pickup, - a drop-off):"
            yield from (f"  {line}" for line in self.queue_table())

    def queue_table(self) -> list[str]:
        """The Recommended Taxi Queue: a heading, then a line for each bid."""
        bids = self.closing.fields()["bids"] if self.closing else []
        extras = list(dict.fromkeys(name for bid in bids for name in bid if name not in _BID_FIELDS))
        extras[:0] = ["cost"] * any("cost" in bid for bid in bids)
        table = [["#", "taxi", "detour", "approach", "pickup", "drop-off", *extras, "outcome", "schedule"]]
        for place, bid in enumerate(bids, 1):
            distances = f"{bid['detour_m']:,} m", f"{bid['approach_m']:,} m"
            times = seconds(bid["pickup_us"]), seconds(bid["dropoff_us"])
            others = (_cell(bid.get(name, "-")) for name in extras)
            ending = self._outcome(bid) or "-", schedule(bid["order"])
            table.append([str(place), bid["taxi"], *distances, *times, *others, *ending])
        return aligned(table, right=(0, 2, 3, 4, 5))

    def verdict_on(self, taxi: str) -> str:
        """Why this taxi won or lost."""
        if not self.may_concern(taxi):
            return f"belongs to the operator {self.run.operator_of[taxi]}"
        if self.challenge and self.challenge["taxi"] == taxi:
            is_lost = any(row.kind == "booked" for row in self.rows)
            return f"held the booking, so was not called; {'lost it' if is_lost else 'no taxi took it over'}"
        if self.closing is None:
            return "the round never closed"
        fields = self.closing.fields()
        bids = fields["bids"]
        for place, bid in enumerate(bids, 1):
            if bid["taxi"] == taxi:
                rival = f", behind {bids[0]['taxi']} ({_bid_text(bids[0])})" if place > 1 else ""
                outcome = self._outcome(bid) or "not booked"
                return f"bid {_bid_text(bid)}: place {place} of {len(bids)}{rival}; {outcome}"
        if taxi in self._unranked_bidders():
            return f"bid {_bid_text(self.heard[taxi]['answer'])}, but {_NOT_PASSED_BACK}"
        for decline in self._declines():
            if decline["taxi"] == taxi:
                return f"declined, {phrase(decline['reason'])}{self._whose(decline)}"
        if taxi in fields["silent"]:
            return f"silent, {self._why_silent(taxi)}"
        is_anyones = self.run.has_operators and not (self.operator and self.run.operator_of)
        return self._why_not_ranked(taxi) + "; or it is another operator's" * is_anyones

    @property
    def _has_messages(self) -> bool:
        return self.run.trace.keep != "records"

    @property
    def _has_known_filters(self) -> bool:
        """Whether a built-in cloud ran it. Others record how many taxis they left out, but not why."""
        return is_cloud(self.opening.sender) and not is_plugin(self.run.settings.get("architecture"))

    def _why_not_ranked(self, taxi: str) -> str:
        """What became of a taxi that the closing does not name. The opening has only counts."""
        assert self.closing
        fields, closing = self.opening.fields(), self.closing.fields()
        if tries := [row for row in self.asking if row.receiver == taxi_address(taxi)]:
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
            return "not called" + ": it was out of reach" * (removed == [_NEIGHBOUR])
        filters = " or ".join(removed).replace("filter or the capacity", "or the capacity")
        reasons = ["not called again, as its decline still stood"] if fields.get("unchanged") else []
        reasons += [f"removed by {filters}"] if filters else []
        return "; or ".join(reasons) or "not called"

    def _declines(self) -> list[Fields]:
        """All declines, with those of a relayed call, which only the taxis' own records have."""
        answers = (each["answer"] for each in self.heard.values())
        passed_back = self.closing.fields()["declines"] if self.closing else []
        return [*passed_back, *(answer for answer in answers if answer["kind"] == "decline")]

    def _unranked_bidders(self) -> set[str]:
        ranked = {bid["taxi"] for bid in self.closing.fields()["bids"]} if self.closing else set()
        return {taxi for taxi, each in self.heard.items() if each["answer"]["kind"] == "bid"} - ranked

    def _removed(self) -> dict[str, int]:
        """How many taxis each step left out. The holder of a booking is left out by none of them."""
        fields = self.opening.fields()
        left_out = {"their plans": fields.get("ruled_out", 0), "the shortlist": fields.get("passed_over", 0)}
        with_seats = fields["called"] + fields.get("unchanged", 0) + sum(left_out.values())
        return {
            _NEIGHBOUR: fields["fleet"] - bool(self.challenge) - fields["neighbours"],
            "the capacity filter": fields["neighbours"] - with_seats,
            **{step: count for step, count in left_out.items() if count},
        }

    def _whose(self, objection: Fields) -> str:
        rider = objection.get("rider")
        return (
            "" if rider is None else " (this rider)" if rider == self.opening.request else f" (rider {rider})"
        )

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

    def _outcome(self, bid: Fields) -> str:
        taxi, address = bid["taxi"], taxi_address(bid["taxi"])
        outcome = "overridden earlier" if taxi in self.overridden_before else ""
        for row in self.rows:
            if row.kind == "booked" and row.sender == address:
                return "booked"
            if row.kind == "refuse" and row.sender == address and row.fields()["round"] == self.number:
                return f"refused ({row.fields()['reason']})"
            if row.kind == "overrode" and row.fields()["taxi"] == taxi:
                return "overridden"
            if row.kind == "dispatch" and id_at(row.receiver or "") == taxi:
                outcome = "dispatched, not booked"
            elif row.kind == "offer" and not outcome and row.fields()["taxi"] == taxi:
                outcome = "offered"
        return outcome or self._why_not_offered(bid)

    def _why_not_offered(self, bid: Fields) -> str:
        """Why a bid was passed over, where its place in the queue does not account for it."""
        if self.challenge:
            if bid["pickup_us"] > self.challenge["beat_us"]:
                return "not soon enough"
            most = self.challenge["cost"]
            if most is not None and bid.get("cost", bid["detour_m"]) > most:
                return "costs more than the holder"
        if self.match and self.closing:
            taxis, chosen = [other["taxi"] for other in self.closing.fields()["bids"]], self.match["taxi"]
            # A bundle may take a rider for whom its taxi made no single bid.
            if chosen not in taxis or taxis.index(bid["taxi"]) < taxis.index(chosen):
                return "not the batch's choice"
        return ""


def rounds_in(run: SavedRun, rows: Sequence[Row]) -> list[Round]:
    """The rounds among one request's rows, which are in the order of sending.

    Several auctioneers may run rounds for it at once: rival operators, or a cloud and a phone.
    """
    rounds: list[Round] = []
    latest: dict[tuple[str, str], Round] = {}
    overridden: set[str] = set()
    challenge = None
    for row in rows:
        operator = row.fields().get("operator", "") if row.kind in ("filtered", "ranked") else ""
        auctioneer = row.sender, operator
        if row.kind == "challenged":
            challenge = row.fields()
        elif row.kind == "matched" and auctioneer in latest:
            latest[auctioneer].match = row.fields()
        elif row.kind == "filtered":
            if row.fields()["cause"] in ("request", "rematch"):
                overridden = set()
            is_reauction = row.fields()["cause"] == "reauction"
            latest[auctioneer] = Round(run, row, set(overridden), challenge if is_reauction else None)
            rounds.append(latest[auctioneer])
        elif row.kind == "ranked" and auctioneer in latest:
            latest[auctioneer].closing = row
        elif row.kind == "heard":
            for round_ in latest.values():
                is_its = round_.number == row.fields()["round"] and round_.opening.fields().get("hops")
                if is_its and round_.may_concern(id_at(row.sender)):
                    round_.heard[id_at(row.sender)] = row.fields()
        elif row.receiver and row.receiver.startswith(TAXI_PREFIX) and row.kind not in _NEVER_ASK:
            for round_ in latest.values():
                if not round_.closing and row.fields().get("round", round_.number) == round_.number:
                    round_.asking.append(row)
        elif row.kind == "overrode":
            overridden.add(row.fields()["taxi"])
        own = [r for r in latest.values() if row.receiver and r.opening.sender in (row.sender, row.receiver)]
        if row.kind == "booked" or row.kind == "overrode":
            own = _behind(row, [*latest.values()])
        for round_ in own:
            round_.rows.append(row)
    return rounds


def _behind(decision: Row, rounds: list[Round]) -> list[Round]:
    """The newest of these rounds in which the decision's taxi bid."""
    taxi = decision.fields().get("taxi") or id_at(decision.sender)
    bid_in = [
        r for r in rounds if r.closing and any(bid["taxi"] == taxi for bid in r.closing.fields()["bids"])
    ]
    return sorted(bid_in, key=lambda round_: round_.opening.sent_us)[-1:]


def _bid_text(bid: Fields) -> str:
    ahead = f" ({figure(bid['ahead'])} for riders to come)" if "ahead" in bid else ""
    cost = f"a cost of {figure(bid['cost'])}{ahead}, with " if "cost" in bid else ""
    return f"{cost}{bid['detour_m']:,} m of detour from {bid['approach_m']:,} m away"


def _cell(value: object) -> str:
    return figure(value) if isinstance(value, float) else str(value)
