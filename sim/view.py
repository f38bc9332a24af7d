"""How an architecture or a feature is shown in the report. It is plain data, which the page draws."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from broker.protocol.values import Place
from broker.trace import Row, Selection, Trace

if TYPE_CHECKING:
    from broker.operators import Addresses


class Site(Struct):
    address: str
    place: Place
    kind: str


class Area(Struct):
    name: str
    edges: list[str]
    address: str | None
    operator: str


class Spell(Struct):
    address: str
    label: str
    from_us: int
    until_us: int | None


class State(Spell):
    colour: Annotated[str, Meta(pattern="^#[0-9a-fA-F]{6}$")]


class Badge(Spell):
    text: str


class Curve(Struct):
    address: str
    label: str
    unit: str
    points: list[tuple[int, float]]


class Table(Struct):
    address: str | None
    title: str
    rows: list[list[str]]


class Shown(Struct, omit_defaults=True):
    """All that the views of one run have added. Each list has a method of `View` that explains it."""

    sites: list[Site] = []
    areas: list[Area] = []
    states: list[State] = []
    badges: list[Badge] = []
    curves: list[Curve] = []
    tables: list[Table] = []
    notes: dict[str, list[str]] = {}
    summed_up: list[str] = []
    operator_of: dict[str, str] = {}
    """By taxi, if there are several. A run that is killed has no taxis.csv to tell."""


class View:
    """Takes what an architecture or a feature adds to the map, the panels and the overview."""

    def __init__(self, shown: Shown, trace: Trace | None, addresses: "Addresses | None" = None) -> None:
        """With an operator's `addresses`, it has only that operator's rows, as if it were alone."""
        self.shown, self._trace = shown, trace
        self._addresses = addresses if addresses and addresses.operator else None

    def rows(self, *kinds: str) -> Iterator[Row]:
        """The messages and records of these kinds, in the order of sending. Before the run there are none."""
        rows = self._trace.rows(Selection(kinds=kinds)) if self._trace else ()
        for row in sorted(rows, key=lambda row: row.sent_us):
            if not (own := self._addresses):
                yield row
            elif {row.sender, row.receiver} & own.agents or row.fields().get("operator") == own.operator:
                receiver = row.receiver and own.inward(row.receiver)
                yield row._replace(sender=own.inward(row.sender), receiver=receiver)

    def site(self, address: str, place: Place, kind: str) -> None:
        """Put an agent that never moves on the map. It is then called by its `kind`, such as "depot"."""
        self.shown.sites.append(Site(self._outward(address), Place(place.edge, int(place.pos_cm)), str(kind)))

    def area(self, name: str, edges: Iterable[str], address: str | None = None) -> None:
        """Give these streets a colour and a name. A click on the name opens the panel of `address`."""
        operator = self._addresses.operator if self._addresses else ""
        self.shown.areas.append(Area(str(name), [*edges], address and self._outward(address), operator))

    def state(
        self, address: str, label: str, from_us: int, until_us: int | None = None, colour: str = "#a78bd4"
    ) -> None:
        """Say what a site is doing for a while, or what a taxi is doing that would be called idle."""
        self.shown.states.append(State(self._outward(address), str(label), *_span(from_us, until_us), colour))

    def badge(
        self, address: str, label: str, from_us: int, until_us: int | None = None, text: str = ""
    ) -> None:
        """Ring a taxi on the map for a while. `label` goes in the legend, and `text` beside the taxi."""
        self.shown.badges.append(Badge(address, str(label), *_span(from_us, until_us), str(text or label)))

    def note(self, address: str, sentence: str) -> None:
        """Add a sentence to the panel of a rider, a taxi or a site. `explain` prints a rider's too."""
        self.shown.notes.setdefault(self._outward(address), []).append(str(sentence))

    def curve(self, address: str, label: str, unit: str, points: Iterable[tuple[int, float]]) -> None:
        """Chart a value in the panel of a taxi or a site. Each point is a time and the value then."""
        known = [(int(at_us), float(value)) for at_us, value in points if math.isfinite(value)]
        self.shown.curves.append(Curve(self._outward(address), str(label), str(unit), known))

    def table(self, title: str, rows: Iterable[Sequence[object]], address: str | None = None) -> None:
        """Add a table to the overview, or to an agent's panel. Its first row has the headings."""
        title = f"{title} ({self._addresses.operator})" if self._addresses and not address else str(title)
        cells = [[*map(str, row)] for row in rows]
        self.shown.tables.append(Table(address and self._outward(address), title, cells))

    def sum_up(self, *kinds: str) -> None:
        """Leave these kinds of message out of `explain`, as the lines of a round already sum them up."""
        self.shown.summed_up += map(str, kinds)

    def _outward(self, address: str) -> str:
        return self._addresses.outward(address) if self._addresses else address


def _span(from_us: int, until_us: int | None) -> tuple[int, int | None]:
    return int(from_us), None if until_us is None else int(until_us)
