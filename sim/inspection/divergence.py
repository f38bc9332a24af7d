"""The first decision in which two runs differ."""

from collections.abc import Iterator
from typing import NamedTuple

from broker.trace import Row, Selection
from sim.inspection.events import event
from sim.inspection.history import History
from sim.inspection.one_line import one_line
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import counted, seconds

DECISION_KINDS = ("asked", "queued", "overrode", "booked", "released", "left")
SHOWN_BIDS = 5


class Decision(NamedTuple):
    """One record of something that was decided about a request."""

    at_us: int
    number: int
    """Its place among the run's decisions."""
    row: Row

    @property
    def outcome(self) -> object:
        """What was decided. A delay alone, or another route to the same outcome, is no other decision."""
        kind = self.row.kind
        if kind in ("booked", "released"):
            return kind, self.row.sender
        if kind in ("asked", "overrode"):
            return kind, self.row.fields()["wish" if kind == "asked" else "taxi"]
        return kind if kind == "queued" else self.row.body

    def told(self, run: SavedRun) -> str:
        row = self.row
        if row.kind != "asked":
            return f"{seconds(self.at_us)}: {event(run, row, row.request or '')}"
        wish = row.fields()["wish"]
        limits = f"{seconds(wish['wait_limit_us'])} of waiting, {wish['max_detour']:g} of detour"
        limits += "" if wish["travel_limit_us"] is None else f", {seconds(wish['travel_limit_us'])} in all"
        return f"{seconds(self.at_us)}: The passenger asked for {one_line(row)}, allowing {limits}."


class Divergence(NamedTuple):
    request: str
    decisions: tuple[Decision | None, Decision | None]

    @property
    def first(self) -> tuple[int, int]:
        return min(decision[:2] for decision in self.decisions if decision)


def divergence_lines(runs: tuple[SavedRun, SavedRun]) -> Iterator[str]:
    """The first decision that differs, with the bids behind it in each run; or that there is none."""
    one, other = map(_decisions_by_request, runs)
    shared_us = min(run.end_us for run in runs)
    divergences, same, shift_us = [], 0, 0
    for request in one | other:
        ours, theirs = one.get(request, []), other.get(request, [])
        for step in range(max(len(ours), len(theirs))):
            a, b = (decisions[step] if step < len(decisions) else None for decisions in (ours, theirs))
            if a and b and a.outcome == b.outcome:
                same, shift_us = same + 1, max(shift_us, abs(a.at_us - b.at_us))
                continue
            if _could_have_made(a, b, runs):
                divergences.append(Divergence(request, (a, b)))
            break
    if not divergences:
        scope = "" if runs[0].end_us == runs[1].end_us else f" in the {seconds(shared_us)} that both cover"
        timing = f"up to {shift_us / 1e6:,.3f} s apart" if shift_us else "at the same times"
        yield f"The runs make the same {counted(same, 'decision')}{scope}, {timing}."
        return
    divergence = min(divergences, key=lambda divergence: divergence.first)
    yield f"The runs first part at {seconds(divergence.first[0])}, on request {divergence.request}:"
    for label, run, decision in zip("AB", runs, divergence.decisions, strict=True):
        if decision is None:
            known = divergence.request in run.trace.requests
            yield f"  {label}: {'nothing more is decided about it' if known else 'there is no such request'}"
        else:
            yield f"  {label}, at {decision.told(run)}"
            yield from (f"     {line}" for line in _round_behind(run, divergence.request, decision))
    yield f"In all, they part on {len(divergences):,} of {counted(len(one | other), 'request')}."


def _could_have_made(a: Decision | None, b: Decision | None, runs: tuple[SavedRun, SavedRun]) -> bool:
    """Whether both runs got as far as these decisions. A cut trace may end within its last instant."""
    made, lacking = (a, runs[1]) if b is None else (b, runs[0])
    return bool(a and b) or (made is not None and made.at_us < lacking.end_us + lacking.trace.is_whole)


def _decisions_by_request(run: SavedRun) -> dict[str, list[Decision]]:
    decisions: dict[str, list[Decision]] = {}
    for number, row in enumerate(run.trace.rows(Selection(kinds=DECISION_KINDS, records=True))):
        decisions.setdefault(row.request or "", []).append(Decision(row.sent_us, number, row))
    return decisions


def _round_behind(run: SavedRun, request: str, decision: Decision) -> Iterator[str]:
    if decision.row.kind not in ("queued", "overrode", "booked"):
        return
    rounds = [r for r in History(run, request).rounds if r.closing and r.closing.sent_us <= decision.at_us]
    # A re-auction may follow within the instant of a booking.
    rounds = [round_ for round_ in rounds if decision.row in round_.rows][:1] or rounds
    if rounds:
        yield from rounds[-1].opening_lines()
        yield rounds[-1].tally()
        heading, *bids = rounds[-1].queue_lines()
        yield from (heading, *bids[:SHOWN_BIDS]) if bids else ()
        if len(bids) > SHOWN_BIDS:
            yield f"and {counted(len(bids) - SHOWN_BIDS, 'more bid')}"
        if match := rounds[-1].match:
            yield f"A batch of {counted(match['batch'], 'request')} gave it {match['taxi'] or 'no taxi'}."
