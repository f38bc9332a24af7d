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
from cloud.fleet.candidates import Consult, ConsultReply
from cloud.regional.consulting import Consulting
from cloud.regional.failure_detector import FailureDetector
from cloud.regional.kinds import Dropped, Heartbeat, Holding
from cloud.regional.lending import Lending
from cloud.regional.rides import RegionalRequests
from cloud.regional.roster import Roster
from cloud.regional.territory import Territories
from scenarios.units import to_us

TIDY_EVERY_US = to_us(60)


class RegionalCloud(CallingCloud):
    """The cloud of `auction`, for one territory. With no other cloud, nothing here comes into play."""

    requests: RegionalRequests

    def open_requests(self) -> RegionalRequests:
        self.territories = Territories(self.setup.layout)  # A crash wipes these too.
        return RegionalRequests(self, self.territories)

    def on_start(self) -> None:
        terminal, territories = self.terminal, self.territories
        self.others = [cloud for cloud in territories.up if cloud != terminal.address]
        self._roster = Roster(self, territories, self.requests)
        self._consulting, self._detector = Consulting(self, territories), FailureDetector(self.others)
        self._lending, self._since_us, self._has_strays = Lending(territories), terminal.now_us, False
        super().on_start()
        self._look_ahead, self._estimates = self.service(LookAhead), self.service(RoadEstimates)
        if covering := self.service(Covering):
            covering.origins_to_cover = self._lending.origins_to_cover
        if self.others:
            terminal.every(to_us(self.setup.settings.cloud.pulse_s), self._on_heartbeat_due)
            terminal.every(TIDY_EVERY_US, partial(self.computer.submit, self._tidy))

    def on_restart(self) -> None:
        super().on_restart()
        self._send_heartbeat()

    def on_message(self, sender: str, message: Message) -> None:
        self._detector.has_heard = True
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
        self._detector.hear(sender)
        self.requests.on_sign_of_life(sender)
        self._follow_detector()
        match message:
            case Heartbeat():
                self._roster.on_claims(message.gained)
                if message.need:
                    self._lending.hear(sender, message.need)
                if message.tally and self._look_ahead and self.is_leader:
                    self._look_ahead.demand.take_tally(message.tally)
                if self._detector.has_restarted(sender, message.since_us):
                    self.requests.tell_again(sender)
                    self._go_through_reports()
            case Consult():
                self._consulting.on_consult(sender, message)
            case ConsultReply():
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
        """Find the taxis to call. Near a border, the neighbours are asked for theirs first."""
        if self.others and self.setup.settings.cloud.audience != "all":
            search = self.search_for(filtering)
            if neighbours := self._consulting.neighbours_for(search):
                return self._consulting.ask(filtering, search, neighbours)
        return super().solicit(filtering)

    @property
    def is_leader(self) -> bool:
        return self.territories.up[0] == self.terminal.address

    def stamp(self, issued_us: int) -> int:
        """A time that only this cloud gives, since two may each take the other to be down and both issue."""
        clouds = self.territories.division.clouds
        return issued_us - issued_us % len(clouds) + clouds.index(self.terminal.address)

    # By the clock.

    def _on_heartbeat_due(self) -> None:
        self.computer.charge(steps.PULSE)
        self._detector.count_silence()
        self._follow_detector()
        self._roster.summon_orphans()
        if self._has_strays:
            self._has_strays = not self.requests.hand_back()
        self._send_heartbeat()

    def _send_heartbeat(self) -> None:
        tally = self._look_ahead.demand.give_away_tally() if self._look_ahead and not self.is_leader else None
        tally, need = tally if tally and tally.counts else None, self._lending.give_away_need()
        self.terminal.send(Heartbeat(self._since_us, self._roster.claims(), tally, need), *self.others)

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

    def _follow_detector(self) -> None:
        """Stand in for those who are down, and hand back to those who are up again."""
        if (down := self._detector.down) == self.territories.down:
            return
        for cloud in sorted(down ^ self.territories.down):
            verdict = "to be down" if cloud in down else "to be up again"
            self.terminal.record(records.Noted(None, f"took cloud {id_at(cloud)} {verdict}"))
        self.territories.share_out(down)
        self._has_strays = not self.requests.hand_back()
        self._go_through_reports()
        self.requests.take_back_referrals(down)

    def _go_through_reports(self) -> None:
        """Sort the rides and taxis of the last reports anew, as they may now belong to another cloud."""
        since_us = self.terminal.now_us - self.requests.silent_after_us
        for taxi in self.registry.present_taxis():
            if (state := self.registry.state_of(taxi)) and state.reading.sensed_us >= since_us:
                for booking in state.bookings:
                    self.requests.reconcile(taxi, booking)
                self.requests.pass_on(taxi, state)
                self._roster.check_border(taxi, state)
        self.computer.charge(steps.tidying(self.registry.count, len(self.requests.auctions)))
