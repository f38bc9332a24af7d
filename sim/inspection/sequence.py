"""One request's messages as a Mermaid sequence diagram."""

from collections.abc import Iterator, Sequence

from broker.network.link import DELIVERED
from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, is_cloud
from broker.trace import RECORD, Row
from sim.inspection.filters import NOT_LOST
from sim.inspection.one_line import one_line
from sim.inspection.wording import FATES, counted, phrase, seconds

BIDDING_KINDS = ("call", "bid", "decline")
MOST_TAXI_LANES = 6
_CROWD = "crowd"


def mermaid(rows: Sequence[Row]) -> Iterator[str]:
    """The diagram of rows in the order of sending. Many taxis that only answered calls share a lane."""
    addresses = dict.fromkeys(address for row in rows for address in (row.sender, row.receiver) if address)
    taxis = [address for address in addresses if address.startswith(TAXI_PREFIX)]
    leading = {end for row in rows if row.kind not in BIDDING_KINDS for end in (row.sender, row.receiver)}
    crowd = {*taxis} - leading if len(taxis) > MOST_TAXI_LANES else set()
    own = sorted(
        (address for address in addresses if address not in crowd),
        key=lambda address: (not address.startswith(PASSENGER_PREFIX), not is_cloud(address)),
    )
    lanes = {address: f"a{number}" for number, address in enumerate(own)} | dict.fromkeys(crowd, _CROWD)
    yield "sequenceDiagram"
    for address in own:
        yield f"    participant {lanes[address]} as {_escaped(address.replace(':', ' ', 1))}"
    if crowd:
        yield f"    participant {_CROWD} as {counted(len(crowd), 'other taxi')}"
    for row, *alike in _bundles(rows, lanes):
        label = f"{len(alike) + 1} x {row.kind}" if alike else f"{row.kind} {one_line(row)}".rstrip()
        label = label.replace(":", ",")
        if row.fate not in (DELIVERED, RECORD):
            label += f" ({phrase(row.fate, FATES)})"
        text = _escaped(f"{seconds(row.sent_us)} {label}")
        if row.receiver is None:
            yield f"    Note over {lanes[row.sender]}: {text}"
        else:
            arrow = "->>" if row.fate == DELIVERED else "-->>" if row.fate in NOT_LOST else "--x"
            yield f"    {lanes[row.sender]}{arrow}{lanes[row.receiver]}: {text}"


def _bundles(rows: Sequence[Row], lanes: dict[str, str]) -> list[list[Row]]:
    bundles: list[list[Row]] = []
    open_bundles: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        ends = lanes[row.sender], lanes.get(row.receiver or "")
        # A repeated call is a new arrow; answers come one by one, and share one.
        key = *ends, row.kind, row.fate, row.kind == "call" and row.sent_us
        if _CROWD in ends and key in open_bundles:
            open_bundles[key].append(row)
            continue
        if row.kind not in BIDDING_KINDS or (row.kind == "call" and bundles and _is_later(row, bundles[-1])):
            open_bundles = {}
        bundles.append(open_bundles.setdefault(key, [row]) if _CROWD in ends else [row])
    return bundles


def _is_later(row: Row, bundle: list[Row]) -> bool:
    return row.sent_us > bundle[0].sent_us


def _escaped(text: str) -> str:
    """The text with signs given by their numbers, since Mermaid reads many as syntax or HTML."""
    return "".join(
        letter if letter.isalnum() or letter in " ,.()+-_=" else f"#{ord(letter)};" for letter in text
    )
