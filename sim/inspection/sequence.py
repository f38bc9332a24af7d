"""One request's messages as a sequence diagram: its arrows, which the report draws too, and Mermaid."""

from collections import Counter
from collections.abc import Iterator, Sequence

from broker.network.link import DELIVERED
from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, is_cloud
from broker.trace import RECORD, Row
from sim.inspection.filters import NOT_LOST
from sim.inspection.one_line import STANDARD_KINDS, cargo_of, one_line
from sim.inspection.wording import FATES, counted, phrase, seconds

BIDDING_KINDS = ("call", "bid", "decline")
MOST_TAXI_LANES, MOST_SERVER_LANES = 6, 2
_OF_THE_CROWD = {*BIDDING_KINDS, "heard", "noted", "cancel", "bid_lost"}


def crowds_in(rows: Sequence[Row], most_taxis: int = MOST_TAXI_LANES) -> dict[str, str]:
    """By address, the shared lane of those who only answered or relayed: `taxi` or `server`."""
    ends = {row.sender for row in rows}.union(row.receiver for row in rows if row.receiver)
    for row in [row for row in rows if row.kind not in _OF_THE_CROWD]:
        if row.kind in STANDARD_KINDS or not row.receiver:
            has_taxi = row.sender.startswith(TAXI_PREFIX) or (row.receiver or "").startswith(TAXI_PREFIX)
            # A server that only lends its radio talks to the winner too.
            ends -= {end for end in (row.sender, row.receiver) if end and not (has_taxi and is_cloud(end))}
    taxis, servers = [end for end in ends if end.startswith(TAXI_PREFIX)], [*filter(is_cloud, ends)]
    crowds = dict.fromkeys(taxis if len(taxis) > most_taxis else (), "taxi")
    return crowds | dict.fromkeys(servers if len(servers) > MOST_SERVER_LANES else (), "server")


def arrows_in(rows: Sequence[Row], crowds: dict[str, str]) -> list[list[Row]]:
    """The rows of each arrow. A crowd's rows of one kind and fate share one, until the next decision."""
    arrows: list[list[Row]] = []
    shared: dict[tuple[object, ...], list[Row]] = {}
    called_us = -1
    for row in rows:
        sent_us, _, sender, receiver, kind, _, _, fate, _ = row
        if kind == "call" and sent_us > called_us and sender not in crowds:  # A repeated call is a new arrow.
            shared, called_us = {}, sent_us
        if sender in crowds or receiver in crowds:
            label = kind if kind in STANDARD_KINDS else cargo_kind(row)
            key = crowds.get(sender, sender), crowds.get(receiver or "", receiver), label, fate
            if key not in shared:
                arrows.append(shared.setdefault(key, []))
            shared[key].append(row)
            continue
        arrows.append([row])
        if not receiver and kind not in _OF_THE_CROWD:
            shared = {}
    return arrows


def cargo_kind(row: Row) -> str:
    """A row's kind, with that of any message that it carries, as in "relayed (confirm)"."""
    inner = cargo_of(row)
    return f"{row.kind} ({inner['kind']})" if inner else row.kind


def mermaid(rows: Sequence[Row]) -> Iterator[str]:
    """The diagram of rows in the order of sending."""
    addresses = dict.fromkeys(address for row in rows for address in (row.sender, row.receiver) if address)
    crowds = crowds_in(rows)
    own = sorted(
        (address for address in addresses if address not in crowds),
        key=lambda address: (not address.startswith(PASSENGER_PREFIX), not is_cloud(address)),
    )
    lanes = {address: f"a{number}" for number, address in enumerate(own)} | crowds
    yield "sequenceDiagram"
    for address in own:
        yield f"    participant {lanes[address]} as {_escaped(address.replace(':', ' ', 1))}"
    for lane, count in Counter(crowds.values()).items():
        yield f"    participant {lane} as {counted(count, f'other {lane}')}"
    for row, *alike in arrows_in(rows, crowds):
        label = f"{len(alike) + 1} x {cargo_kind(row)}" if alike else f"{row.kind} {one_line(row)}".rstrip()
        label = label.replace(":", ",")
        if row.fate not in (DELIVERED, RECORD):
            label += f" ({phrase(row.fate, FATES)})"
        text = _escaped(f"{seconds(row.sent_us)} {label}")
        if row.receiver is None:
            yield f"    Note over {lanes[row.sender]}: {text}"
        else:
            arrow = "->>" if row.fate == DELIVERED else "-->>" if row.fate in NOT_LOST else "--x"
            yield f"    {lanes[row.sender]}{arrow}{lanes[row.receiver]}: {text}"


def _escaped(text: str) -> str:
    """The text with signs given by their numbers, since Mermaid reads many as syntax or HTML."""
    return "".join(
        letter if letter.isalnum() or letter in " ,.()+-_=" else f"#{ord(letter)};" for letter in text
    )
