"""Word of passengers whom no call could help. Taxis carry it across the gaps in the mesh, and an idle one
drives to where it can hear the phone."""

from collections.abc import Iterable

from msgspec.structs import replace

from agents.computing import steps
from agents.computing.recent import Recent
from agents.mesh.kinds import RelayedCall, Rumour
from agents.mesh.options import Options
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.values import Place

MISSED_CALLS = 2
"""A taxi near the kerb that has heard none of this many calls takes it that the phone has stopped."""


class StoreAndForward:
    """The rumours that a taxi carries. Of two about one passenger the newer holds, with the sooner helper."""

    def __init__(self, taxi: TaxiProtocol, options: Options) -> None:
        self._taxi, self._terminal, self._options = taxi, taxi.terminal, options
        self._rumours: dict[str, Rumour] = {}
        self._to_deny: set[str] = set()
        """Those who wait no more, but whom a neighbour may still think to be waiting."""
        self._cannot_help: Recent[str, bool] = Recent(taxi.terminal, options.carry_us)
        self.errand: Rumour | None = None

    def on_call(self, call: RelayedCall) -> None:
        """Start a rumour from a repeated call, which shows that the phone has found no taxi."""
        if call.round > 1:
            self._learn(Rumour(call.request, call.rider.origin, self._terminal.now_us, True))

    def on_served(self, request: str) -> None:
        if (known := self._rumours.get(request)) and known.is_waiting:
            self._rumours[request] = Rumour(request, known.origin, self._terminal.now_us, False)
            self._to_deny.add(request)

    def cannot_help(self, request: str) -> None:
        """Note that coming nearer would be of no use, as with too few seats."""
        self._cannot_help.put(request, True)

    def on_gossip(self, rumours: Iterable[Rumour]) -> None:
        """Neighbours mostly say what it knows already."""
        known = self._rumours.get
        for rumour in rumours:
            if known(rumour.request) != rumour:
                self._learn(rumour)

    def _learn(self, rumour: Rumour) -> None:
        known = self._rumours.get(rumour.request)
        if known is None:
            self._rumours[rumour.request] = rumour
            return
        newer = rumour if (rumour.heard_us, known.is_waiting) > (known.heard_us, rumour.is_waiting) else known
        if not newer.is_waiting:
            if rumour.is_waiting or known.is_waiting:
                self._to_deny.add(rumour.request)
        elif helped := [each for each in (known, rumour) if each.helper_us > self._terminal.now_us]:
            first = min(helped, key=lambda each: (each.helper_us, each.helper))
            if first is not newer:
                newer = replace(newer, helper=first.helper, helper_us=first.helper_us)
        self._rumours[rumour.request] = newer

    def news(self) -> tuple[Rumour, ...]:
        """What is worth telling now."""
        since_us = self._terminal.now_us - self._options.carry_us
        self._rumours = {request: each for request, each in self._rumours.items() if each.heard_us > since_us}
        to_deny, self._to_deny = self._to_deny, set()
        return tuple([each for each in self._rumours.values() if each.is_waiting or each.request in to_deny])

    @property
    def has_news(self) -> bool:
        return bool(self._rumours or self.errand)

    def choose_errand(self) -> None:
        """For an idle taxi: head for the nearest passenger whom no other will reach sooner."""
        taxi, now_us = self._taxi, self._terminal.now_us
        start = self._terminal.reading.start
        here, roads = taxi.roads.router.numbered(start), taxi.roads
        waiting = [
            each
            for each in self._rumours.values()
            if each.is_waiting and not self._cannot_help.get(each.request)
        ]
        if waiting:
            taxi.computer.charge(steps.ranking(len(waiting)))
        best: Rumour | None = None
        for rumour in waiting:
            distance_cm, drive_us = roads.approaches(here, rumour.origin)
            there_us = now_us + int(drive_us[0])
            if self._would_have_heard(rumour, int(distance_cm[0])):
                self.on_served(rumour.request)
            elif (
                there_us <= rumour.heard_us + self._options.carry_us
                and (rumour.helper == taxi.id or not now_us < rumour.helper_us <= there_us)
                and (best is None or there_us < best.helper_us)
            ):
                best = replace(rumour, helper=taxi.id, helper_us=there_us)
        self._set_errand(best, start)

    def _would_have_heard(self, rumour: Rumour, distance_cm: int) -> bool:
        is_near = distance_cm <= (self._taxi.rules.radio_range_m or 0) * 100 / 2
        return (
            is_near
            and self._terminal.now_us - rumour.heard_us > MISSED_CALLS * self._options.call_interval_us
        )

    def _set_errand(self, errand: Rumour | None, start: Place) -> None:
        before, self.errand = self.errand, errand
        if errand:
            self._rumours[errand.request] = errand
            if not before or before.origin != errand.origin:
                self._taxi.relocate(errand.origin)
        elif before:
            self._taxi.relocate(start)
