"""The cloud of `central`, which works out every bid itself."""

from collections.abc import Mapping
from functools import partial

from agents.auction.bundles import price_bundles
from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Work, nothing
from agents.routing.forecast import moved_on
from broker.protocol import messages
from broker.protocol.values import TaxiState, taxi_address
from cloud.agent import CloudAgent
from cloud.bundles.calls import OnBundles


class PlanningCloud(CloudAgent):
    """A cloud that runs the taxis' own planner on their reports."""

    taxis_bid = False

    def gather_bids(self, filtering: Filtering, taxis: list[str]) -> Work:
        roads, now_us = self.roads, self.terminal.now_us
        answers = self.planner.answers(
            self._states_now(taxis), filtering.auction.call_for_bids(), roads, now_us, self.beliefs.terms
        )
        self.terminal.tally("inserted_searches", sum([answer.inserted for answer in answers]))
        work = sum([answer.work for answer in answers]) + steps.ranking(len(answers)) + self._following(taxis)
        return work, lambda: filtering.rank([answer.message for answer in answers])

    def gather_bundles(self, calls: Mapping[str, messages.BundleCall], then: OnBundles) -> None:
        """Price the taxis' bundles itself, sharing the taxis out among its cores."""
        taxis, answers = list(calls), dict[str, messages.BundleBids]()
        lots = unfinished = min(self.setup.settings.compute.cloud_cores, len(taxis))

        def price(lot: list[str]) -> Work:
            asked = [(taxi, state, calls[taxi]) for taxi, state in self._states_now(lot)]
            priced = price_bundles(self.planner, asked, self.roads, self.terminal.now_us, self.beliefs.terms)
            answers.update({taxi: each.message for taxi, each in priced.items()})
            self.terminal.tally("inserted_searches", sum(each.inserted for each in priced.values()))
            return sum(each.work for each in priced.values()) + self._following(lot), finish

        def finish() -> None:
            nonlocal unfinished
            if not (unfinished := unfinished - 1):
                then(answers)

        for first in range(lots):
            self.computer.submit(partial(price, taxis[first::lots]))

    def _states_now(self, taxis: list[str]) -> list[tuple[str, TaxiState]]:
        roads, now_us = self.roads, self.terminal.now_us
        return [
            (taxi, moved_on(state, state.route, roads, now_us) if state.route else state)
            for taxi in taxis
            if (state := self.registry.state_of(taxi))
        ]

    def _following(self, taxis: list[str]) -> int:
        """The steps of `_states_now`."""
        routes = [state.route for state in map(self.registry.state_of, taxis) if state and state.route]
        return sum(steps.following(len(route.turns)) for route in routes)

    def review(self, taxi: str, review: messages.Review) -> None:
        def work_out_standing() -> Work:
            planner, now_us, state = self.planner, self.terminal.now_us, self.registry.state_of(taxi)
            # Left where it last reported, the holder would seem later at each review.
            state = state and moved_on(
                state, state.route or planner.likely_route(state, self.roads), self.roads, now_us
            )
            standing = state and planner.standing(state, review, self.roads, now_us, self.beliefs.terms)
            if not (state and standing):
                return steps.DECLINE, nothing
            return steps.reviewing(len(state.stops)), lambda: self.on_message(taxi_address(taxi), standing)

        self.computer.submit(work_out_standing)
