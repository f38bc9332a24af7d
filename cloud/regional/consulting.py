"""Putting a request to the neighbours: each names those of its taxis that pass its filters."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Work
from cloud.agent import CloudAgent
from cloud.fleet.candidates import CandidateList, CandidateQuery, Consult, ConsultReply
from cloud.regional.territory import Territories
from scenarios.units import CM_PER_M


class Consulting:
    """A cloud's questions to its neighbours, and its answers. The one that asks then calls all the taxis."""

    def __init__(self, cloud: CloudAgent, territories: Territories) -> None:
        self._territories = territories
        self._cloud, self._terminal, self._rules = cloud, cloud.terminal, cloud.rules
        self._open: dict[tuple[str, int], Callable[[str, CandidateList], None]] = {}

    def neighbours_for(self, search: CandidateQuery) -> list[str]:
        """The other clouds that may have a taxi in reach of the rider."""
        setup, rules, now_us = self._cloud.setup, self._rules, self._terminal.now_us
        division, border_m = self._territories.division, setup.settings.cloud.border_m
        edge = division.edge_of(search.rider.origin)
        if border_m is None:
            # A taxi is handed over only at its first report from beyond the border.
            overrun_us = rules.heartbeat_us if rules.reports_on_change else rules.report_interval_us
            drives_us = division.drives_us(setup.atlas.expected(now_us))
            is_near = drives_us[:, edge] <= search.latest_us - now_us + overrun_us
        else:
            is_near = division.distance_cm[:, edge] < border_m * CM_PER_M
        serving = self._territories.serving
        near = {each for region in np.flatnonzero(is_near) for each in serving[division.clouds[region]]}
        return [each for each in self._territories.up if each in near and each != self._terminal.address]

    def ask(self, filtering: Filtering, search: CandidateQuery, neighbours: Sequence[str]) -> None:
        consult = Consult(filtering.auction.request, filtering.auction.round, search)
        key, rules, terminal = (consult.request, consult.round), self._rules, self._terminal
        silent, findings, tries_left = (
            dict.fromkeys(neighbours),
            dict[str, CandidateList](),
            1 + rules.call_retries,
        )

        def go_on() -> None:
            nonlocal tries_left
            if silent and tries_left and filtering.is_current:
                if tries_left <= rules.call_retries:
                    terminal.tally("retries", len(silent))
                tries_left -= 1
                timer.set(terminal.now_us + self._cloud.timeouts.long_wait_us(rules.timeout_us))
                terminal.send(consult, *silent)
                return
            timer.clear()
            if self._open.get(key) is hear:
                del self._open[key]
            self._cloud.filter_and_gather(
                filtering, [findings[each] for each in neighbours if each in findings]
            )

        def hear(sender: str, found: CandidateList) -> None:
            if sender in silent:
                del silent[sender]
                findings[sender] = found
                if not silent:
                    go_on()

        timer, self._open[key] = terminal.timer(go_on), hear
        go_on()

    def on_candidates(self, sender: str, answer: ConsultReply) -> None:
        if hear := self._open.get((answer.request, answer.round)):
            hear(sender, answer.found)

    def on_consult(self, sender: str, consult: Consult) -> None:
        def search() -> Work:
            work, found = self._cloud.find(consult.search)
            return work + steps.CONSULTATION, partial(
                self._terminal.send, ConsultReply(consult.request, consult.round, found), sender
            )

        self._cloud.computer.submit(search)
