"""One message or record as a sentence, for the story of a request and for the comparison of two runs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from broker.network.link import DELIVERED, DUPLICATE
from broker.protocol.messages import MESSAGE_KINDS
from broker.protocol.values import CLOUD, is_cloud
from broker.trace import RECORD, Row
from scenarios.units import US_PER_S
from sim.features.catalogue import PHRASES, STORY_LINES, story_remarks
from sim.inspection.one_line import Fields, cargo_of, challenge_terms, one_line, place
from sim.inspection.saved_run import SavedRun
from sim.inspection.sequence import BIDDING_KINDS
from sim.inspection.wording import FATES, capitalised, counted, metres, natural_order, phrase, seconds
from sim.results.ledger import NO_PROMISE

_INCIDENTS = {
    "crash": "crashed, and forgot all that it knew",
    "restart": "restarted",
    "breakdown": "broke down",
    "repair": "was repaired",
    **PHRASES,
    "stuck": "had not moved for three minutes",
    "teleport": "was stuck, and SUMO teleported it",
}
_HOLDS = {"booked_ahead": "as it is booked ahead", "awaiting_batch": "for the next batch"}
# Each continues a sentence that begins with the sender.
_ACTIONS: dict[str, Callable[[Fields], str]] = {
    "request": lambda f: "sent the request",
    "pending": lambda f: "answered that it was still at work",
    "held": lambda f: f"held the request until {seconds(f['until_us'])}, {phrase(f['reason'], _HOLDS)}",
    "matched": lambda f: (
        f"matched a batch of {counted(f['batch'], 'request')}, and gave this one "
        + (f"taxi {f['taxi']}" if f["taxi"] else "no taxi")
        + (f", together with {', '.join(f['together'])}" if "together" in f else "")
        + (f", which passes on {', '.join(f['gives_up'])}" if "gives_up" in f else "")
        + (f"; {counted(f['bundles'], 'priced bundle')} had this rider" if "bundles" in f else "")
    ),
    "standing": lambda f: f"now expected the pickup at {seconds(f['pickup_us'])}",
    "challenged": lambda f: f"began a re-auction: {challenge_terms(f)}",
    "offer": lambda f: (
        f"offered taxi {f['taxi']}"
        + (f" in place of {f['holder']}" if "holder" in f else "")
        + f": pickup at {seconds(f['pickup_us'])}, drop-off at {seconds(f['dropoff_us'])}"
        + (f", own detour {f['own_detour_m']:,} m" if "own_detour_m" in f else "")
        + (f", {counted(f['company'], 'fellow rider')}" if "company" in f else "")
    ),
    "accept": lambda f: f"accepted taxi {f['taxi']}",
    "overrode": lambda f: (
        f"overrode the offer of taxi {f['taxi']}" + (f": {phrase(f['reason'])}" if "reason" in f else "")
    ),
    "refuse": lambda f: (
        f"refused the dispatch: {phrase(f['reason'])}" + (f" (rider {f['rider']})" if f["rider"] else "")
    ),
    "queued": lambda f: f"put the request in the Unmatched Passenger Queue: {phrase(f['reason'])}",
    "rejected": lambda f: f"closed the request: {phrase(f['reason'])}",
    "handback": lambda f: "handed the rider back",
    "adopted": lambda f: f"learnt of the ride from a report of taxi {f['taxi']}",
    "booked": lambda f: (
        "booked the ride"
        + f", and promised the pickup for {seconds(f['promised_pickup_us'])}"
        * (f["promised_pickup_us"] != NO_PROMISE)
    ),
    "released": lambda f: f"gave up the booking: {phrase(f['reason'])}",
    "boarded": lambda f: "picked the rider up",
    "alighted": lambda f: (
        "delivered the rider" if f["delivered"] else f"set the rider down early, on {place(f['place'])}"
    ),
    "left": lambda f: f"left, {f['status']}: {phrase(f['reason'])}",
    "walked": lambda f: (
        f"set off on a walk of {metres(f['pickup'][1])} to {place(f['pickup'][0])}, to be there at "
        f"{seconds(f['there_us'])}; the walk from the drop-off is {metres(f['dropoff'][1])}"
    ),
    "chose": lambda f: f"chose the operator {f['operator']}",
    "noted": lambda f: f["text"],
    "incident": lambda f: phrase(f["what"], _INCIDENTS),
}
_BETWEEN_CLOUDS: dict[str, Callable[[str, Fields], str]] = {
    "consult": lambda cloud, f: f"asked {cloud} for taxis near {place(f['search']['rider']['origin'])}",
    "lookup": lambda taxi, f: f"asked {taxi} who the stewards were",
    "candidates": lambda cloud, f: f"named {counted(len(f['found']['taxis']), 'taxi')} to {cloud}",
    "holding": lambda cloud, f: (
        f"told {cloud} that taxi {f['taxi']} had the "
        + ("booking" if f["booking"]["boarded_at_cm"] is None else "rider aboard")
    ),
}
_FOR_OTHERS = {
    "booked": "also booked",
    "released": "let go of",
    "boarded": "picked up",
    "alighted": "set down",
}
_TOLD_BY_A_RECORD = ("asked", "override", "confirm", "assigned", "unmatched", "pickup", "dropoff", "review")
_TOLD_ELSEWHERE = (*_TOLD_BY_A_RECORD, "heard", "quoted")
MOST_NAMED = 3


def has_wording(kind: str) -> bool:
    """Whether a message of this kind is told in a sentence of its own, and not by its fields."""
    return kind in MESSAGE_KINDS or kind in _BETWEEN_CLOUDS or kind in STORY_LINES


def parties(run: SavedRun, addresses: Iterable[str | None]) -> str:
    """A few agents by name, or many by their numbers."""
    names = sorted({run.name_of(address) for address in addresses if address}, key=natural_order)
    if len(names) > MOST_NAMED:
        kinds = Counter(name if name.startswith("the ") else name.rpartition(" ")[0] for name in names)
        names = [kind if kind.startswith("the ") else counted(count, kind) for kind, count in kinds.items()]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def flood(run: SavedRun, rows: Sequence[Row]) -> str:
    """Many messages of one kind and fate, as one sentence."""
    first, last_us = rows[0], max(row.delivered_us or row.sent_us for row in rows)
    senders, receivers = (parties(run, ends) for ends in zip(*(row[2:4] for row in rows), strict=True))
    messages, way = f"{len(rows):,} {first.kind} messages", f"from {senders} to {receivers}"
    if first.fate == DELIVERED:
        return f"{messages} went {way}, the last at {seconds(last_us)}."
    ending = "came twice" if first.fate == DUPLICATE else f"were {phrase(first.fate, FATES)}"
    return f"! {messages} {way} {ending}."


def event(run: SavedRun, row: Row, request: str, copies: Sequence[Row] = ()) -> str | None:
    """What a row adds to the story of a request, or None if another tells it. A broadcast has `copies`."""
    sender, receiver = run.name_of(row.sender), parties(run, (each.receiver for each in (row, *copies)))
    subject = capitalised(sender)
    if row.request not in (request, None):
        return f"({subject} {_FOR_OTHERS[row.kind]} {row.request}.)"
    if row.kind in BIDDING_KINDS and row.fate in (DELIVERED, DUPLICATE):
        return None
    if row.fate == DUPLICATE:
        return f"! The {row.kind} from {sender} to {receiver} came twice."
    if row.fate not in (DELIVERED, RECORD):
        said = f" ({one_line(row)})" if row.kind in ("bid", "offer", "refuse") else ""
        if inner := cargo_of(row):
            said = f" (which carried {inner['kind']})"
        return f"! The {row.kind} message from {sender} to {receiver}{said} was {phrase(row.fate, FATES)}."
    if row.kind in _TOLD_ELSEWHERE:
        return None
    if row.kind == "dispatch":
        return f"{subject} dispatched {receiver}."
    if row.kind == "cancel" and not is_cloud(row.receiver or ""):
        return f"{subject} called {receiver} off."
    if row.kind == "cancel":
        whom = f" with {receiver}" * bool(run.operators)
        return f"{subject} " + (
            f"passed that on to {receiver}." if is_cloud(row.sender) else f"cancelled{whom}."
        )
    if row.kind == "request" and is_cloud(row.sender):
        return f"{subject} passed the request on to {receiver}."
    if row.kind == "request" and row.receiver != CLOUD:
        return f"{subject} sent the request to {receiver}."
    with suppress(LookupError, TypeError):  # A user's kind may share a name with one of `regional`.
        if row.kind in _BETWEEN_CLOUDS:
            return f"{subject} {_BETWEEN_CLOUDS[row.kind](receiver, row.fields())}."
    if row.kind in STORY_LINES:
        return f"{subject} {text}." if (text := STORY_LINES[row.kind](row.fields())) else None
    if row.kind in _ACTIONS:
        return f"{subject} {_ACTIONS[row.kind](row.fields())}{story_remarks(row.kind, row.fields())}."
    is_slow = row.delivered_us is not None and row.delivered_us - row.sent_us >= US_PER_S // 10
    way = f" to {receiver}" * bool(row.receiver) + f" (there at {seconds(row.delivered_us)})" * is_slow
    return f"{subject}{way}: {row.kind} {one_line(row)}".rstrip()
