"""What a rider's panel shows: the sentences and rounds of `explain`, with a diagram and lines for the map."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import msgspec

from broker.network.link import DELIVERED
from broker.protocol.values import CLOUD, taxi_address
from broker.trace import RECORD, Row
from sim.inspection.events import event
from sim.inspection.filters import NOT_LOST
from sim.inspection.history import History
from sim.inspection.one_line import Fields
from sim.inspection.rounds.round import Round
from sim.inspection.sequence import arrows_in, cargo_kind, crowds_in
from sim.inspection.story import asking, riding, waiting
from sim.inspection.wording import counted, figure, phrase, seconds

Hop = tuple[str, str, int]
"""A sender, a receiver, and how many hops the call had made on arriving."""

_BRIEFLY: dict[str, Callable[[Fields], str]] = {
    "filtered": lambda f: (
        f": up to {counted(f['hops'], 'hop')}" if "hops" in f else f": {f['called']} of {f['fleet']}"
    ),
    "bid": lambda f: f" {figure(f['cost'])}" if "cost" in f else f" {f['detour_m']:,} m",
    "held": lambda f: f" until {seconds(f['until_us'])}",
    "matched": lambda f: f": {f['taxi'] or 'no taxi'}",
    "standing": lambda f: f" {seconds(f['pickup_us'])}",
    "cancel": lambda f: f": {f['reason']}" if "reason" in f else "",
    "queued": lambda f: f": {phrase(f['reason'])}",
    "chose": lambda f: f" {f['operator']}",
    **dict.fromkeys(("challenged", "offer", "overrode"), lambda f: f" {f['taxi']}"),
}


def story(history: History) -> dict[str, Any]:
    """An arrow names its rows by their places in `history.rows`, which the page has too."""
    ride, rounds = history.ride, history.rounds
    places = {id(row): place for place, row in enumerate(history.rows)}
    filed = {id(row) for round_ in rounds for row in round_.rows}
    walk = next((row.fields() for row in reversed(history.rows) if row.kind == "walked"), None)
    return {
        "why": [*waiting(history)],
        "sentences": [*asking(history), *riding(history.run, ride)],
        "meetingPoints": walk and [walk["pickup"][0], walk["dropoff"][0]],
        "rounds": [_round(round_, places) for round_ in rounds],
        "decisive": _decisive(history),
        "arrows": _arrows([row for row in history.rows if id(row) not in filed], places),
    }


def _decisive(history: History) -> int:
    """The round to open at: the one that booked the taxi that came, or else any that booked, or the last."""
    ride = history.ride
    taxi, by_us = ride.taxi and taxi_address(ride.taxi), history.wait_ends_us

    def rank(number: int) -> tuple[object, ...]:
        round_ = history.rounds[number]
        booking = round_.booking
        in_time = booking is not None and booking.sent_us <= by_us
        return (
            in_time and booking and booking.sender == taxi,
            in_time,
            round_.operator == ride.operator,
            number,
        )

    return max(range(len(history.rounds)), key=rank, default=-1)


def _round(round_: Round, places: dict[int, int]) -> dict[str, Any]:
    run, opening, booking, challenge = round_.run, round_.opening, round_.booking, round_.challenge
    matches = (event(run, row, row.request or "") for row in round_.rows if row.kind == "matched")
    is_placed = opening.sender != CLOUD
    return {
        "name": round_.name,
        "operator": round_.operator,
        "auctioneer": opening.sender,
        "origin": round_.fields["rider"]["origin"],
        "openedUs": opening.sent_us,
        "closedUs": round_.closing and round_.closing.sent_us,
        "opening": [*round_.opening_lines()],
        "closing": [round_.tally(), *matches],
        "remarks": round_.remarks(),
        "queue": round_.queue(),
        "groups": round_.groups() if round_.closing else [],
        "holder": challenge and challenge["taxi"],
        "booking": booking and places[id(booking)],
        "hops": [*_hops(round_)] if is_placed else [],
        "wayBack": _way_back(round_, booking.sender) if is_placed and booking else [],
        "arrows": _arrows(sorted(round_.rows, key=lambda row: places[id(row)]), places),
    }


def _arrows(rows: Sequence[Row], places: dict[int, int]) -> list[tuple[object, ...]]:
    """Each is a label, the crowd of its sender and that of its receiver if they are in one, and its rows."""
    crowds = crowds_in(rows, most_taxis=1)
    return [
        (
            _label(alike),
            crowds.get(alike[0].sender),
            crowds.get(alike[0].receiver or ""),
            [places[id(row)] for row in alike],
        )
        for alike in arrows_in(rows, crowds)
    ]


def _label(rows: Sequence[Row]) -> str:
    row = rows[0]
    fate = (
        ""
        if row.fate in (DELIVERED, RECORD)
        else f", {phrase(row.fate, {}) if row.fate in NOT_LOST else 'lost'}"
    )
    if len(rows) > 1:
        return f"{len(rows):,} \N{MULTIPLICATION SIGN} {cargo_kind(row)}{fate}"
    return cargo_kind(row) + (_BRIEFLY[row.kind](row.fields()) if row.kind in _BRIEFLY else "") + fate


def _hops(round_: Round) -> Iterator[Hop]:
    """How the call first came to each who heard it."""
    auctioneer = round_.opening.sender
    if paths := [heard["path"] for heard in round_.heard.values()]:
        yield from ((auctioneer, sender, 0) for sender in sorted({path[0] for path in paths} - {auctioneer}))
        yield from ((path[-2], path[-1], len(path) - 1) for path in paths)
        return
    depths = {auctioneer: 0}
    arrived = (row for row in round_.asking() if row.fate == DELIVERED)
    for row in sorted(arrived, key=lambda row: row.delivered_us or 0):
        if row.sender in depths and row.receiver and row.receiver not in depths:
            depths[row.receiver] = depths[row.sender] + 1
            yield row.sender, row.receiver, depths[row.receiver]


def _way_back(round_: Round, bidder: str) -> list[tuple[str, str | None]]:
    """The hops that a taxi's bid made while the round was open."""
    until_us = round_.closing.sent_us if round_.closing else 0
    arrived = (row for row in round_.rows if row.fate == DELIVERED and (row.delivered_us or 0) <= until_us)
    carriers = (row for row in arrived if row.kind not in ("call", "decline"))
    wanted = bidder, round_.number
    return [*dict.fromkeys((row.sender, row.receiver) for row in carriers if wanted in _bids_in(row.body))]


@lru_cache(maxsize=64)
def _bids_in(body: bytes) -> set[tuple[str, object]]:
    """The bidder and the round of each bid in a message, however deep it lies."""
    found, unread = set[tuple[str, object]](), [msgspec.msgpack.decode(body)] * (b"bid" in body)
    while unread:
        value = unread.pop()
        if isinstance(value, dict) and value.get("kind") == "bid":
            found.add((taxi_address(str(value.get("taxi"))), value.get("round")))
        elif isinstance(value, dict | list):
            unread += value.values() if isinstance(value, dict) else value
    return found
