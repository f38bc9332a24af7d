"""How codes, times and tables are put into words. The report's page is given the same phrases."""

import io
import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from scenarios.units import CM_PER_M, US_PER_S
from sim.features.catalogue import PHRASES
from sim.results.metric import seconds as seconds

REASONS = {
    "too_far": "too far away to make the pickup deadline",
    "no_seats": "too few free seats now",
    "busy": "has a task, and rides are not shared",
    "out_of_service": "out of service",
    "has_booking": "already has this rider",
    "seats": "would run out of seats",
    "pickup_time": "would miss a pickup deadline",
    "dropoff_time": "would miss a drop-off deadline",
    "ride_distance": "would exceed a rider's distance limit",
    "plan_changed": "its plan had changed since the bid",
    "already_stopping": "it was already braking for another stop",
    "round_closed": "it had already closed that round",
    "pickup_slipped": "the pickup had slipped too far from the offer",
    "no_taxi_near": "no taxi was near enough",
    "no_free_taxi": "no taxi nearby was free",
    "no_bid": "no bid came in",
    "overridden": "the passenger overrode every offer",
    "refused": "no dispatch was confirmed",
    "awaiting_match": "new requests wait for the next match",
    "awaiting_batch": "new requests wait for the next batch",
    "awaiting_sumo": "SUMO's dispatcher had not given it a taxi",
    "booked_ahead": "it is booked ahead, and its auction had not opened",
    "not_matched": "the matcher gave it none of the taxis that bid",
    "reassigned": "another taxi won the re-auction",
    "wait_too_long": "the wait was over their threshold",
    "detour_too_long": "the detour was over their threshold",
    "too_much_company": "the company was over their threshold",
    "on_their_way_elsewhere": "they had set off for another meeting point",
    "not_answered": "the passenger did not answer the offer",
    "low_utility": "its utility was too low",
    "no_better": "it was no better than the taxi they had",
    "no_answer_yet": "no round had ended yet",
    "cancelled": "called off",
    "out_of_patience": "ran out of patience",
    "nobody_there": "nobody was there",
    "road_closed": "a closed road cut off the ride",
    "breakdown": "the taxi broke down",
    "unreachable_origin": "no taxi can reach the origin",
    "unreachable_destination": "no taxi can reach the destination",
    "same_place": "origin and destination are the same place",
    "no_taxis": "the fleet is empty",
    "too_many_seats": "no taxi has that many seats",
    "limits_too_tight": "even an empty taxi at the door would break its limits",
    "aboard_at_end": "still aboard at the end",
    "taxi_on_its_way": "the taxi was still on its way at the end",
    **PHRASES,
}
CAUSES = {
    "request": "on the request",
    "rematch": "a rematch",
    "refusals": "as no dispatch was confirmed",
    "handback": "as the taxi handed the rider back",
    "overdue": "as the taxi was overdue",
    "outbid": "as the batch gave it no taxi",
    "widened": "beyond the shortlist",
    "reauction": "a re-auction",
    "move": "to move the rider to another taxi",
    "again": "as other taxis may now hear it",
}
FATES = {
    "lost": "lost",
    "outage": "lost in an outage",
    "dead_zone": "lost in a dead zone",
    "out_of_range": "lost out of radio range",
    "faded": "lost to a weak signal",
    "split": "lost in a split of the network",
    "congested": "lost to congestion",
    "duplicate": "a second copy",
    "in_flight": "still on its way at the end",
}


def phrase(code: object, phrases: dict[str, str] = REASONS) -> str:
    """The words for a code. One that has none is shown with spaces for its underscores."""
    return phrases.get(str(code)) or str(code).replace("_", " ")


def span(time_us: int) -> str:
    """A length of time, in minutes and seconds."""
    minutes, rest = divmod(round(time_us / US_PER_S), 60)
    return f"{minutes} min {rest:02} s" if minutes else seconds(time_us)


def metres(distance_cm: int | None) -> str:
    return "-" if distance_cm is None else f"{distance_cm / CM_PER_M:,.0f} m"


def figure(cost: float, unit: str = "") -> str:
    """A cost, with all the digits that a ranking is likely to rest on."""
    return f"{cost:.10g} {unit}".rstrip()


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def schedule(stops: Iterable[Sequence[Any]]) -> str:
    """A list of stops, with a plus for each pickup and a minus for each drop-off."""
    return " ".join(f"{'+' if stop[1] else '-'}{stop[0]}" for stop in stops)


def printable(text: str) -> str:
    """The text with control characters escaped, so that a user's id cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


@cache
def natural_order(name: str) -> tuple[str | int, ...]:
    """A sort key that puts t2 before t10."""
    return tuple(int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]{1,18})", name)))


def aligned(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> list[str]:
    """The lines of a table. `right` numbers the columns that are set flush right."""
    sides = (Column(justify="right" if at in right else "left") for at in range(len(rows[0])))
    table, text = Table.grid(*sides, padding=(0, 2)), io.StringIO()
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(file=text, width=1_000_000, color_system=None, force_jupyter=False).print(table)
    return [line.rstrip() for line in text.getvalue().splitlines()]
