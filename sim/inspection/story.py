"""The story of one request, told from the trace."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter

from broker.network.link import DELIVERED, DUPLICATE
from broker.protocol.values import id_at, passenger_address, taxi_address
from broker.trace import RECORD, Row
from scenarios.units import US_PER_S
from sim.features.catalogue import about_ride
from sim.inspection.events import event, flood, has_wording
from sim.inspection.history import History
from sim.inspection.one_line import Fields, place
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import (
    FATES,
    aligned,
    capitalised,
    counted,
    metres,
    phrase,
    printable,
    seconds,
    span,
)
from sim.results.ledger import Ride

WIDTH = 110
MOST_TOLD_SINGLY = 8
_MARGIN = " " * 14


def tell(run: SavedRun, request: str, taxi: str | None = None) -> str:
    """What `taxibid explain` prints. With `taxi`, only why that taxi won or lost each round."""
    history = History(run, request)
    if taxi is not None:
        run.require("taxi", taxi, run.taxis)
    sections = [_headline(history), _timeline(history), _promises(history)]
    if taxi is not None:
        sections[1:] = [_verdicts(history, taxi)]
    return "\n\n".join(filter(None, ("\n".join(map(printable, lines)) for lines in sections)))


def _headline(history: History) -> Iterator[str]:
    yield f"Request {history.request}: {outcome(history.ride)}"
    yield from asking(history)
    for sentence in (*waiting(history), *riding(history.run, history.ride)):
        yield from textwrap.wrap(sentence, WIDTH)


def outcome(ride: Ride) -> str:
    taxi = f", taxi {ride.taxi}" if ride.taxi and ride.left_us is None else ""
    taxi += f", operator {ride.operator}" if ride.operator else ""
    return f"{ride.status}{taxi}" + (f" ({phrase(ride.reason)})" if ride.reason else "")


def asking(history: History) -> Iterator[str]:
    """The sentences on what was asked for."""
    ride, wish = history.ride, history.ride.wish
    ends = [place([end.edge, end.pos_cm]) for end in (wish.origin, wish.destination)]
    yield f"Asked at {seconds(wish.asked_us)} for {counted(wish.seats, 'seat')}, from {ends[0]} to {ends[1]}."
    if ride.group:
        yield f"The passenger is of the group {ride.group}."
    if wish.is_booked:
        due = "when the wait begins" if wish.ready_us <= history.run.end_us else "which is after the end"
        yield f"Booked for {seconds(wish.ready_us)}, {due}."


def waiting(history: History) -> Iterator[str]:
    """The sentences on why the rider waited as long as they did."""
    ride, wish = history.ride, history.ride.wish
    if ride.status == "rejected" or wish.ready_us > history.wait_ends_us:
        return
    wait_us, held_us = history.wait_ends_us - wish.ready_us, history.held_wait_us
    ending = (
        "" if ride.pickup_us is not None else " to the end" if ride.left_us is None else " before leaving"
    )
    coming = f", and {span(held_us)} with a taxi on its way" if held_us else ""
    if held_us and (stops := history.stops_for_others):
        coming += f", which made {counted(stops, 'stop')} for others"
    rounds = sum(r.opening.sent_us <= history.wait_ends_us and not r.challenge for r in history.rounds)
    yield (
        f"Waited {span(wait_us)}{ending} (limit {span(wish.wait_limit_us)}): "
        f"{span(wait_us - held_us)} without a taxi ({counted(rounds, 'round')} of bidding){coming}."
    )
    if reauctions := [round_ for round_ in history.rounds if round_.challenge]:
        changes = sum(bool(round_.booking) for round_ in reauctions)
        yield f"{counted(len(reauctions), 're-auction')} led to {counted(changes, 'change')} of taxi."


def riding(run: SavedRun, ride: Ride) -> Iterator[str]:
    """The sentences on the ride, with those of the features and the architecture."""
    if ride.pickup_us is not None and ride.dropoff_us is not None:
        transfers = f", with {counted(ride.transfers, 'transfer')}" if ride.transfers else ""
        yield f"Rode for {span(ride.dropoff_us - ride.pickup_us)}{transfers}."
    if ride.walked_cm:
        yield f"Walked {metres(ride.walked_cm)} in all."
    yield from about_ride(ride, run.table_context.settings)
    yield from run.shown.notes.get(passenger_address(ride.request), ())


def _timeline(history: History) -> Iterator[str]:
    run = history.run
    openings = {id(round_.opening): round_ for round_ in history.rounds}
    closings = {id(round_.closing): round_ for round_ in history.rounds}
    auctioneers = {round_.opening.sender for round_ in history.rounds}
    challenges = [round_.challenge for round_ in history.rounds if round_.challenge]
    folds = _folds([row for row in history.rows if row.kind not in run.shown.summed_up])
    # Within an instant the others' stops go first: those who get off make room for those who get on.
    for row in sorted([*history.context, *history.rows], key=attrgetter("sent_us")):
        alike = folds.get(id(row), []) if row.receiver else [row]
        if round_ := openings.get(id(row)):
            lines = list(round_.opening_lines())
        elif round_ := closings.get(id(row)):
            lines = list(round_.closing_lines())
        elif not alike or _is_told_elsewhere(row, challenges):
            lines = []
        elif row.kind == "call":
            lines = [] if row.fate in (DELIVERED, DUPLICATE) else [_lost_calls(alike)]
        elif (
            row.kind == "dispatch" and row.fate == DELIVERED and auctioneers and row.sender not in auctioneers
        ):
            relay, taxi = run.name_of(row.sender), run.name_of(row.receiver or "")
            lines = [f"{capitalised(relay)} passed the dispatch on to {taxi}."]
        elif len({*map(_sending, alike)}) > 1:
            lines = [flood(run, alike)]
        else:
            lines = [*filter(None, [event(run, row, history.request, alike[1:])])]
        lead = seconds(row.sent_us).rjust(len(_MARGIN) - 2) + "  "
        for line in lines:
            for piece in _wrapped(line):
                yield lead + piece
                lead = _MARGIN


def _sending(row: Row) -> tuple[object, ...]:
    """What the copies of one broadcast that met the same fate have in common."""
    return row.sent_us, row.sender, row.body, row.fate


def _folds(rows: list[Row]) -> dict[int, list[Row]]:
    """The messages that one line stands for, by the id of the first.

    They are a broadcast, or many of an architecture's own kind between two steps of the bidding.
    """
    floods: defaultdict[object, list[Row]] = defaultdict(list)
    step = 0
    for row in rows:
        step += row.kind in ("filtered", "ranked")
        if row.receiver:
            floods[step, row.kind, row.fate].append(row)
    folds: defaultdict[object, list[Row]] = defaultdict(list)
    for key, alike in floods.items():
        is_flood = len(alike) > MOST_TOLD_SINGLY and not has_wording(alike[0].kind)
        for row in alike:
            folds[key if is_flood else _sending(row)].append(row)
    return {id(alike[0]): alike for alike in folds.values()}


def _is_told_elsewhere(row: Row, challenges: list[Fields]) -> bool:
    """Whether the opening of a re-auction, or the record of a hold, already tells this."""
    if row.fate not in (DELIVERED, RECORD):
        return False
    if row.kind == "standing":
        standing = row.fields()["round"] + 1, row.fields()["pickup_us"]
        return any((challenge["round"], challenge["pickup_us"]) == standing for challenge in challenges)
    if row.kind == "pending":
        return "until_us" in row.fields()
    return row.kind == "challenged" and row.fields() in challenges


def _wrapped(line: str) -> list[str]:
    is_table_row = "  " in line.strip()
    if is_table_row:
        return [line]
    return textwrap.wrap(line, WIDTH - len(_MARGIN), subsequent_indent="    ", break_on_hyphens=False)


def _lost_calls(calls: list[Row]) -> str:
    taxis = ", ".join(id_at(call.receiver or "") for call in calls)
    return f"! The call to {taxis} was {phrase(calls[0].fate, FATES)}."


def _promises(history: History) -> Iterator[str]:
    ride, bid = history.ride, history.first_winning_bid()
    if ride.limits is None:
        return
    limits = ride.limits
    table = [["", "promised", "limit", "actual", ""]]
    for name, promised_us, limit_us, actual_us in (
        ("pickup", ride.promised_pickup_us, limits.pickup_by_us, ride.pickup_us),
        ("drop-off", bid["dropoff_us"] if bid else None, limits.dropoff_by_us, ride.dropoff_us),
    ):
        remarks = []
        if actual_us is not None and promised_us is not None:
            slip_us = actual_us - promised_us
            slip = f"{span(abs(slip_us))} {'later' if slip_us > 0 else 'earlier'} than promised"
            remarks.append(slip if abs(slip_us) >= US_PER_S / 20 else "as promised")
        if actual_us is not None and actual_us > limit_us:
            remarks.append(f"{span(actual_us - limit_us)} over the limit")
        table.append([name, seconds(promised_us), seconds(limit_us), seconds(actual_us), ", ".join(remarks)])
    is_measured = ride.dropoff_us is not None or (ride.pickup_us is not None and history.run.trace.is_whole)
    remark = f"direct: {metres(ride.direct_cm)}" + (
        ", over the limit" * (ride.ridden_cm > limits.max_ride_cm)
    )
    table.append(
        ["ride", "-", metres(limits.max_ride_cm), metres(ride.ridden_cm if is_measured else None), remark]
    )
    yield f"Against the first dispatch, of taxi {id_at(history.holds[0].address)}:"
    yield from (f"  {line}" for line in aligned(table, right=(1, 2, 3)))


def _verdicts(history: History, taxi: str) -> Iterator[str]:
    yield f"Taxi {taxi}:"
    entries = [(r.opening.sent_us, f"{r.name}: {r.verdict_on(taxi)}.") for r in history.rounds]
    own = [row for row in history.rows if row.sender == taxi_address(taxi) and row.fate == RECORD]
    entries += [(row.sent_us, text) for row in own if (text := event(history.run, row, history.request))]
    for at_us, text in sorted(entries, key=lambda entry: entry[0]):
        yield f"{seconds(at_us):>{len(_MARGIN) - 2}}  {text}"
    if not entries:
        yield "  The trace records no round of bidding."
