"""One region's cloud."""

from functools import partial

from msgspec.structs import replace

from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Outcome, nothing
from broker.protocol import messages, records
from broker.protocol.messages import Message
from broker.protocol.values import Place, TaxiState, id_at, is_cloud
from cloud.calling import CallingCloud
from cloud.regional.consulting import Consulting
from cloud.regional.kinds import Candidates, Consult, Dropped, Holding, Pulse
from cloud.regional.lending import Lending
from cloud.regional.rides import RegionalRequests
from cloud.regional.roster import Roster
from cloud.regional.territory import Division, Territories
from cloud.regional.watch import Watch
from scenarios.units import to_us

TIDY_EVERY_US = to_us(60)


class RegionalCloud(CallingCloud):
    """It is `auction`'s cloud for its own territory. With no other cloud, nothing here comes into play."""

    requests: RegionalRequests
    territories: Territories

    def open_requests(self) -> RegionalRequests:
        return RegionalRequests(self)

    def on_start(self) -> None:
        terminal = self.terminal
        self.division: Division = self.setup.layout
        self._others = [cloud for cloud in self.division.clouds if cloud != terminal.address]
        self._roster, self._consulting, self._watch = Roster(self), Consulting(self), Watch(self._others)
        self._down, self._since_us, self._has_strays = self._watch.down, terminal.now_us, False
        self.territories, self._edition_us = self.division.without(self._down), 0
        self._lending = Lending()
        super().on_start()
        if self._others:
            terminal.every(to_us(self.setup.settings.cloud.pulse_s), self._on_pulse_due)
            terminal.every(TIDY_EVERY_US, partial(self.computer.submit, self._tidy))

    def on_restart(self) -> None:
        super().on_restart()
        self._send_pulse()

    def on_message(self, sender: str, message: Message) -> None:
        self._watch.has_heard = True
        if isinstance(state := getattr(message, "state", None), TaxiState):
            taxi = id_at(sender)
            if self._roster.admits(taxi, state):
                super().on_message(sender, message)
                if self.registry.state_of(taxi) is state:
                    self.requests.pass_on(taxi, state, message if type(message) is messages.Pickup else None)
                    self._roster.check_border(taxi, state)
            elif isinstance(message, messages.Confirm | messages.Refuse | messages.Handback):
                self.on_message(sender, replace(message, state=None))
        elif is_cloud(sender):
            self._on_cloud(sender, message)
        else:
            if type(message) is messages.Confirm:
                self.requests.note_word(message.request, id_at(sender))
            elif type(message) is messages.Cancel and message.request not in self.requests.auctions:
                self.terminal.send(message, *self._others)  # It does not say where the passenger was.
            super().on_message(sender, message)

    def _on_cloud(self, sender: str, message: Message) -> None:
        self._watch.hear(sender)
        self.requests.on_sign_of_life(sender)
        self._follow_watch()
        match message:
            case Pulse():
                self._roster.on_claims(message.gained)
                if message.need:
                    self._lending.hear(sender, message.need)
                if message.tally and self.look_ahead and self.is_leader:
                    self.look_ahead.take_tally(message.tally)
                if self._watch.has_restarted(sender, message.since_us):
                    self.requests.tell_again(sender)
                    self._go_through_reports()
            case Consult():
                self._consulting.on_consult(sender, message)
            case Candidates():
                self._consulting.on_candidates(sender, message)
            case Holding():
                self.requests.on_holding(message)
            case Dropped():
                self.requests.on_dropped(message)
            case messages.Cancel():
                self.requests.close(message.request)
            case messages.Estimates():
                if message.issued_us > self._edition_us:
                    self._edition_us = message.issued_us
                    self.share_estimates(message, is_anothers=True)
            case messages.Values():
                self.share_values(message)
            case _:
                super().on_message(sender, message)

    def solicit(self, filtering: Filtering) -> None:
        """Near a border, the neighbours are asked for their taxis first."""
        if self._others and self.setup.settings.cloud.audience != "all":
            search = self.search_for(filtering)
            if neighbours := self._consulting.neighbours_for(search):
                return self._consulting.ask(filtering, search, neighbours)
        return super().solicit(filtering)

    def origins_to_cover(self, idle: int, recent: list[Place]) -> list[Place]:
        return self._lending.origins_to_cover(idle, recent, self._down)

    # Road estimates and values hold for the whole city, so the first cloud that is up makes them for all.

    @property
    def is_leader(self) -> bool:
        return self.territories.up[0] == self.terminal.address

    def on_estimates_made(self, estimates: messages.Estimates) -> None:
        self._edition_us = self._own_time_us(estimates.issued_us)
        self.terminal.send(
            self.share_estimates(replace(estimates, issued_us=self._edition_us)), *self._others
        )

    def on_values_made(self, values: messages.Values) -> None:
        self.share_values(values := replace(values, issued_us=self._own_time_us(values.issued_us)))
        self.terminal.send(values, *self._others)

    def _own_time_us(self, issued_us: int) -> int:
        """An edition is known by its time, and two clouds may each take the other to be down."""
        clouds = self.division.clouds
        return issued_us - issued_us % len(clouds) + clouds.index(self.terminal.address)

    # By the clock.

    def _on_pulse_due(self) -> None:
        self.computer.charge(steps.PULSE)
        self._watch.count_silence()
        self._follow_watch()
        self._roster.summon_orphans()
        if self._has_strays:
            self._has_strays = not self.requests.hand_back()
        self._send_pulse()

    def _send_pulse(self) -> None:
        tally = self.look_ahead.give_away_tally() if self.look_ahead and not self.is_leader else None
        tally, need = tally if tally and tally.counts else None, self._lending.give_away_need()
        pulse = Pulse(self._since_us, self._roster.claims(), tally, need)
        self.terminal.send(pulse, *self._others)

    def _tidy(self) -> Outcome:
        terminal, work = self.terminal, steps.tidying(self.registry.count, len(self.requests.auctions))
        self._roster.drop_silent(since_us := terminal.now_us - self.requests.silent_after_us)
        self.requests.forget_silent(since_us)
        if self.estimates and not self.is_leader and (turns := self.estimates.give_away_timings()):
            terminal.send(messages.Timings(terminal.now_us, turns), self.territories.up[0])
        return work, nothing

    def _follow_watch(self) -> None:
        """Stand in for those who are down, and hand back to those who are up again."""
        if (down := self._watch.down) == self._down:
            return
        for cloud in sorted(down ^ self._down):
            verdict = "to be down" if cloud in down else "to be up again"
            self.terminal.record(records.Noted(None, f"took cloud {id_at(cloud)} {verdict}"))
        self._down, self.territories = down, self.division.without(down)
        self._has_strays = not self.requests.hand_back()
        self._go_through_reports()
        self.requests.take_back_referrals(down)

    def _go_through_reports(self) -> None:
        """The rides and taxis in them may now be another cloud's, or this one's."""
        since_us = self.terminal.now_us - self.requests.silent_after_us
        for taxi in self.registry.present_taxis():
            if (state := self.registry.state_of(taxi)) and state.reading.sensed_us >= since_us:
                for booking in state.bookings:
                    self.requests.reconcile(taxi, booking)
                self.requests.pass_on(taxi, state)
                self._roster.check_border(taxi, state)
        self.computer.submit(
            lambda: (steps.tidying(self.registry.count, len(self.requests.auctions)), nothing)
        )
