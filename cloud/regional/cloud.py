"""One region's cloud."""

from functools import partial

from msgspec.structs import replace

from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Work, nothing
from broker.protocol import messages, records
from broker.protocol.messages import Message
from broker.protocol.values import TaxiState, id_at, is_cloud
from cloud.calling import CallingCloud
from cloud.features.look_ahead import LookAhead
from cloud.features.rebalancing.covering import Covering
from cloud.features.road_estimates import RoadEstimates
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
        self.others = [cloud for cloud in self.division.clouds if cloud != terminal.address]
        self._roster, self._consulting, self._watch = Roster(self), Consulting(self), Watch(self.others)
        self._down, self._since_us, self._has_strays = self._watch.down, terminal.now_us, False
        self.territories = self.division.without(self._down)
        self._lending = Lending()
        super().on_start()
        self._look_ahead, self._estimates = self.service(LookAhead), self.service(RoadEstimates)
        if covering := self.service(Covering):
            covering.origins_to_cover = lambda idle, own: self._lending.origins_to_cover(
                idle, own, self._down
            )
        if self.others:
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
                self.terminal.send(message, *self.others)  # It does not say where the passenger was.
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
                if message.tally and self._look_ahead and self.is_leader:
                    self._look_ahead.demand.take_tally(message.tally)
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
            case _:
                super().on_message(sender, message)

    def solicit(self, filtering: Filtering) -> None:
        """Near a border, the neighbours are asked for their taxis first."""
        if self.others and self.setup.settings.cloud.audience != "all":
            search = self.search_for(filtering)
            if neighbours := self._consulting.neighbours_for(search):
                return self._consulting.ask(filtering, search, neighbours)
        return super().solicit(filtering)

    @property
    def is_leader(self) -> bool:
        return self.territories.up[0] == self.terminal.address

    def stamp(self, issued_us: int) -> int:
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
        tally = self._look_ahead.demand.give_away_tally() if self._look_ahead and not self.is_leader else None
        tally, need = tally if tally and tally.counts else None, self._lending.give_away_need()
        pulse = Pulse(self._since_us, self._roster.claims(), tally, need)
        self.terminal.send(pulse, *self.others)

    def _tidy(self) -> Work:
        terminal, work = self.terminal, steps.tidying(self.registry.count, len(self.requests.auctions))
        self._roster.drop_silent(since_us := terminal.now_us - self.requests.silent_after_us)
        self.requests.forget_silent(since_us)
        if (
            self._estimates
            and not self.is_leader
            and (turns := self._estimates.estimator.give_away_timings())
        ):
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
