"""A taxi of the overlay: it reports to its zone's steward, checks on it, and takes its turn as one."""

from collections import Counter
from functools import partial

from agents.computing import steps
from agents.features.gossip.exchange import Gossip
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages
from broker.protocol.messages import Message
from broker.protocol.records import Noted
from broker.protocol.values import Place, id_at, taxi_address
from cloud.fleet.candidates import Consult
from cloud.fleet.listing import Listing
from cloud.overlay.directory import Lookup, Office, Stewards, Table, contacts_of, divide, first_table, newest
from scenarios.streams import stream
from scenarios.units import to_us

CHECK_EVERY_US = to_us(60)
LEAVE_OFFICE_US = 2 * CHECK_EVERY_US
"""A steward hands its zones on this long before its shift ends."""
ROTA_TERMS = 24
"""A taxi's number says in which one of so many terms it is the first choice, so few soon serve again."""
PATIENCE = 5
"""A steward that misses this many lookups in a row, while others are heard, is replaced."""


class OverlayTaxi(TaxiProtocol):
    """Only a taxi itself publishes that it is a steward, so no office goes to one that is dead."""

    hears = (messages.Status, messages.Pickup, messages.Dropoff)

    def on_start(self) -> None:
        terminal = self.terminal
        self._division = divide(self.roads.router.road_map, self.rules)
        self._rng = stream(self.rules.seed, "overlay", self.id)
        self._table = first_table(self.rules)[: len(self._division.clouds)]
        self._contacts = contacts_of(terminal.address, self.rules, 0)
        self._term_us: int = self.rules.options["term_us"]
        self._zone = self._zone_of(terminal.reading.at)
        self._listing = Listing(self) if self._zones_of(self._table) else None
        self._misses, self._has_heard = Counter[str](), False
        self._silent: set[str] = set()
        self._next_check, self._next_try = terminal.timer(self._check), terminal.timer(self._on_silence)
        self._pause = terminal.timer(self._ask_again)
        self._next_check.set(1 + self._rng.randrange(CHECK_EVERY_US))
        self._term_end = terminal.timer(self._hand_on)
        if self._listing:
            self._term_end.set(self.rules.timeout_us)
        self._gossip = self.part(Gossip)
        if self._gossip:
            self._gossip.partners = self._mid_term_steward

    def on_message(self, sender: str, message: Message) -> None:
        listing = self._listing
        self._has_heard |= sender != self.terminal.address
        if type(message) is Stewards:
            self._silent.discard(sender)
            self._misses.pop(sender, None)
            self.computer.charge(steps.in_bulk(len(message.table)))
            self._adopt(newest(self._table, message.table))
        elif type(message) is Lookup:
            if listing and message.zone not in (None, *self._zones_of(self._table)):
                listing.drop(id_at(sender))
            elif listing and message.zone is not None and not listing.has(id_at(sender)):
                self.terminal.send(messages.Poll(), sender)  # Its report was lost.
            self.terminal.send(Stewards(self._table), sender)
        elif not listing:  # The sender's table is out of date.
            self.terminal.send(Stewards(self._table), sender)
        elif type(message) is Consult:
            self.computer.submit(partial(listing.answer, sender, message))
            rider = message.search.rider
            if self._gossip and self._table[self._zone_of(rider.origin)].taxi == self.id:
                # It counts as demand, even if no taxi is called.
                self._gossip.on_call(messages.Call(message.request, message.round, rider))
        elif isinstance(message, messages.Status | messages.Pickup | messages.Dropoff):
            listing.update(id_at(sender), message.state)

    def _adopt(self, table: Table) -> None:
        """Go by this table: take office or leave it, and report to the steward of the taxi's own zone."""
        terminal, old, self._table = self.terminal, self._table, table
        held, had = self._zones_of(table), self._zones_of(old)
        if gained := held - had:
            self._listing = self._listing or Listing(self)
            # The zones change hands in turn, each once in a term.
            due_us = (min(held) + 1) * self._term_us // len(table)
            ends_us = terminal.now_us + self._term_us - (terminal.now_us - due_us) % self._term_us
            _, until_us = self.rules.shifts.get(self.id, (0, ends_us + LEAVE_OFFICE_US))
            self._term_end.set(min(ends_us, until_us - LEAVE_OFFICE_US))
            terminal.tally("terms", len(gained))
            self._send(Stewards(table), {office.address for office in (*old, *table)})
        if (lost := had - held) and self._listing:
            zones = {taxi: self._zone_of(state.reading.at) for taxi, state in self._listing.taxis().items()}
            self._send(Stewards(table), {taxi_address(t) for t in zones if zones[t] in lost or not held})
            self._listing = self._listing if held else None
        if terminal.servers != (steward := table[self._zone].address,):
            self.report_to(steward)
            self.pass_on(steward, messages.Poll())

    def _hand_on(self) -> None:
        """Offer each zone to a taxi that has none, which spreads both the work and the knowledge of trips."""
        if not self._listing:
            return
        self._term_end.set(self.terminal.now_us + CHECK_EVERY_US)
        known = {*self._listing.taxis(), *map(id_at, self._contacts)}
        soon_us = self.terminal.now_us + LEAVE_OFFICE_US + CHECK_EVERY_US
        known = {taxi for taxi in known if self.rules.is_on_duty(taxi, soon_us)}
        free = sorted(known - {office.taxi for office in self._table})
        self._rng.shuffle(free)
        number_of, turn = self.rules.directory.taxis.index, self.terminal.now_us // self._term_us
        free.sort(key=lambda taxi: (number_of(taxi) - turn) % ROTA_TERMS)
        for zone, taxi in zip(sorted(self._zones_of(self._table)), free, strict=False):
            self.terminal.send(Stewards(self._with(taxi, {zone})), taxi_address(taxi))

    def _check(self) -> None:
        """Ask after the taxi's steward. Stewards also watch the next zone's, as that may have no taxis."""
        terminal, table = self.terminal, self._table
        self._next_check.set(terminal.now_us + CHECK_EVERY_US)
        self._pause.clear()
        if self.rules.shifts:
            self._contacts = contacts_of(terminal.address, self.rules, terminal.now_us)
        self._zone = self._zone_of(terminal.reading.at)
        watched = {table[(zone + 1) % len(table)].address for zone in self._zones_of(table)}
        self._silent, self._tries = {*terminal.servers, *watched} - {terminal.address}, 0
        contact = []
        if self._listing:
            self._listing.taxis()
            # After a split, the two sides' stewards know nothing of each other.
            contact = self._rng.sample(self._contacts, min(len(self._contacts), 1))
        self._ask({*self._silent, *contact})

    def _ask(self, taxis: set[str]) -> None:
        self._tries, self._has_heard = self._tries + 1, False
        self._next_try.set(self.terminal.now_us + self.rules.timeout_us)
        self._send(Lookup(zone=self._zone), taxis)

    def _ask_again(self) -> None:
        if self._silent:
            self.terminal.tally("retries", len(self._silent))
            self._ask({*self._silent, *self._contacts})

    def _on_silence(self) -> None:
        self._adopt(self._table)  # It may have left the zone of the steward that is silent.
        self._silent &= {office.address for office in self._table}
        # A taxi that hears nobody blames nobody: its own radio may be dead.
        self._misses.update(self._silent if self._has_heard else ())
        for steward in sorted(each for each in self._silent if self._misses[each] >= PATIENCE):
            self._silent.remove(steward)
            del self._misses[steward]
            self.terminal.tally("stand_ins")
            self.terminal.record(Noted(None, f"replaced the silent steward {id_at(steward)}"))
            self._adopt(self._with(self.id, self._zones_of(self._table, id_at(steward))))
        if self._silent and self._tries <= PATIENCE:
            # The pauses double, so that a short spell of bad reception costs nobody their office.
            self._pause.set(self.terminal.now_us + self.rules.timeout_us * (2 ** (self._tries - 1) - 1))

    def _mid_term_steward(self) -> list[str]:
        """The one with whom the whole fleet gossips in this round. Every table has had time to name it."""
        zone = (self.terminal.now_us + self._term_us // 2) * len(self._table) // self._term_us - 1
        return [self._table[zone % len(self._table)].address]

    def _with(self, taxi: str, zones: set[int]) -> Table:
        """The table in which this taxi has succeeded to these zones."""
        return tuple(Office(old.term + 1, taxi) if n in zones else old for n, old in enumerate(self._table))

    def _zones_of(self, table: Table, taxi: str = "") -> set[int]:
        return {zone for zone, office in enumerate(table) if office.taxi == (taxi or self.id)}

    def _zone_of(self, place: Place) -> int:
        return int(self._division.region_of_edge[self._division.edge_of(place)])

    def _send(self, message: Message, taxis: set[str]) -> None:
        self.terminal.send(message, *sorted(taxis - {self.terminal.address}))
