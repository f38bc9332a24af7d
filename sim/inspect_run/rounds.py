"""One call for bids, with what became of each taxi in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from broker.link import DELIVERED, DUPLICATE
from broker.trace import Row
from broker.values import CLOUD, id_at, taxi_address
from sim.inspect_run.gist import Fields, limits
from sim.inspect_run.wording import (
    CAUSES,
    FATES,
    aligned,
    counted,
    natural_order,
    phrase,
    schedule,
    seconds,
)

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
}


@dataclass
class Round:
    opening: Row
    """Its `filtered` record."""
    overridden_before: set[str]
    closing: Row | None = None
    """Its `ranked` record. None if a crash, a new round or the end came first."""
    rows: list[Row] = field(default_factory=list)
    """All about the request from its opening until the next round's."""

    @property
    def number(self) -> int:
        return int(self.opening.fields()["round"])

    def opening_lines(self, settings: dict[str, Any]) -> Iterator[str]:
        fields = self.opening.fields()
        fleet, near, called = fields["fleet"], fields["neighbours"], fields["called"]
        yield f"Round {self.number}, {phrase(fields['cause'], CAUSES)}: {limits(fields['rider'])}."
        by_cloud = self.opening.sender == CLOUD
        if not by_cloud:
            sieve = f"{fleet - near:,} were out of the phone's radio range"
        elif settings.get("cloud.audience") == "all":
            sieve = "the cloud filtered none out (cloud.audience = all)"
        else:
            sieve = f"the neighbour filter removed {fleet - near:,} and the capacity filter {near - called:,}"
        if by_cloud and settings.get("architecture") == "central":
            yield f"Of {counted(fleet, 'taxi')}, {sieve}; {called:,} planned from their reports."
        else:
            yield f"Of {counted(fleet, 'taxi')}, {sieve}; {called:,} called."

    def closing_lines(self) -> Iterator[str]:
        assert self.closing
        fields = self.closing.fields()
        bids, declines, silent = fields["bids"], fields["declines"], fields["silent"]
        tally = f"{counted(len(bids), 'bid')}, {counted(len(declines), 'decline')}"
        yield f"Round {self.number} closed with {tally}" + (f" and {len(silent)} silent." if silent else ".")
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
        if bids:
            yield "Recommended Taxi Queue (+ is a pickup, - a drop-off):"
            yield from (f"  {line}" for line in self.queue_table())

    def queue_table(self) -> list[str]:
        bids = self.closing.fields()["bids"] if self.closing else []
        extras = list(dict.fromkeys(name for bid in bids for name in bid if name not in _BID_FIELDS))
        table = [["#", "taxi", "detour", "approach", "pickup", "drop-off", *extras, "outcome", "schedule"]]
        for place, bid in enumerate(bids, 1):
            distances = f"{bid['detour_m']:,} m", f"{bid['approach_m']:,} m"
            times = seconds(bid["pickup_us"]), seconds(bid["dropoff_us"])
            others = (str(bid.get(name, "-")) for name in extras)
            ending = self._outcome(bid["taxi"]) or "-", schedule(bid["order"])
            table.append([str(place), bid["taxi"], *distances, *times, *others, *ending])
        return aligned(table, right=(0, 2, 3, 4, 5))

    def verdict_on(self, taxi: str) -> str:
        """Why this taxi won or lost."""
        if self.closing is None:
            return "the round never closed"
        fields = self.closing.fields()
        bids = fields["bids"]
        for place, bid in enumerate(bids, 1):
            if bid["taxi"] == taxi:
                rival = f", behind {bids[0]['taxi']} ({_terms(bids[0])})" if place > 1 else ""
                outcome = self._outcome(taxi) or "never dispatched"
                return f"bid {_terms(bid)}: place {place} of {len(bids)}{rival}; {outcome}"
        for decline in fields["declines"]:
            if decline["taxi"] == taxi:
                return f"declined, {phrase(decline['reason'])}{self._whose(decline)}"
        if taxi in fields["silent"]:
            return f"silent, {self._why_silent(taxi)}"
        if self.opening.sender != CLOUD:
            return "not called: it was out of the phone's radio range"
        opening = self.opening.fields()
        filters = [
            name
            for name, removed in (
                ("neighbour", opening["fleet"] - opening["neighbours"]),
                ("capacity", opening["neighbours"] - opening["called"]),
            )
            if removed
        ]
        return (
            f"removed by the {' or the '.join(filters)} filter"
            if filters
            else "the cloud had no report of it"
        )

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

    def _outcome(self, taxi: str) -> str:
        address = taxi_address(taxi)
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
        return outcome


def rounds_in(rows: Sequence[Row]) -> list[Round]:
    """`rows` are one request's, in the order of sending.

    A phone that falls back on its own auction runs it beside the cloud's, so each desk has its own rounds.
    """
    rounds: list[Round] = []
    latest: dict[str, Round] = {}
    overridden: set[str] = set()
    for row in rows:
        if row.kind == "filtered":
            if row.fields()["cause"] in ("request", "rematch"):
                overridden = set()
            latest[row.sender] = Round(row, set(overridden))
            rounds.append(latest[row.sender])
        elif row.kind == "ranked" and row.sender in latest:
            latest[row.sender].closing = row
        elif row.kind == "overrode":
            overridden.add(row.fields()["taxi"])
        own = [latest[end] for end in (row.sender, row.receiver) if end in latest] if row.receiver else []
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


def _terms(bid: Fields) -> str:
    return f"{bid['detour_m']:,} m of detour from {bid['approach_m']:,} m away"
