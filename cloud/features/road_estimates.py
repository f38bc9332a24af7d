"""The cloud gathers the taxis' timings, and now and then sends them estimates of every turn's time."""

from msgspec.structs import replace

from agents.computing.computer import Work
from agents.features.road_estimates.estimator import Estimator
from broker.protocol.messages import Estimates, Timings
from broker.protocol.values import taxi_address
from cloud.agent import CloudAgent
from cloud.service import CloudService
from scenarios.units import to_us


class RoadEstimates(CloudService):
    """Estimates hold for the whole city, so where there are several clouds the leader makes them for all."""

    hears = (Timings, Estimates)

    def __init__(self, cloud: CloudAgent) -> None:
        policy, self._cloud = cloud.setup.policy, cloud
        parts, plugin = policy.dispatch, policy.plugins.get("travel_times")
        self.estimator = Estimator(cloud.setup.atlas, parts.estimate_half_life_s, plugin)
        cloud.terminal.every(to_us(parts.estimate_interval_s), self._on_due)

    def on_message(self, sender: str, message: Timings | Estimates) -> None:
        if isinstance(message, Timings):
            self.estimator.take(sender, message)
        elif message.issued_us > self._cloud.beliefs.edition_us:
            self._share(message, is_anothers=True)

    def _on_due(self) -> None:
        if self._cloud.is_leader:
            self._cloud.computer.submit(self._estimate)

    def _estimate(self) -> Work:
        cloud = self._cloud
        estimates = self.estimator.estimates(cloud.terminal.now_us)
        estimates = replace(estimates, issued_us=cloud.stamp(estimates.issued_us))
        return len(estimates.turn_ds), lambda: cloud.terminal.send(self._share(estimates), *cloud.others)

    def _share(self, estimates: Estimates, is_anothers: bool = False) -> Estimates:
        """Send changes to the taxis that are known to have the last edition, and all of it to the others.

        Returns the edition, which leaves out small changes unless it is one that another cloud has made.
        """
        cloud, registry = self._cloud, self._cloud.registry
        behind = dict.fromkeys(registry.present_taxis())
        if cloud.rules.reports_on_change:
            estimates, changes = self.estimator.as_changes(estimates, keeps_all=is_anothers)
            up_to_date = [
                taxi
                for taxi, state in zip(registry.taxis, registry.states, strict=True)
                if state and state.route and state.route.estimates_us == changes.base_us
            ]
            cloud.terminal.send(changes, *map(taxi_address, up_to_date))
            for taxi in up_to_date:
                del behind[taxi]
        cloud.beliefs.take_roads(cloud.setup.atlas.edition(estimates), estimates.issued_us)
        cloud.terminal.send(estimates, *map(taxi_address, behind))
        return estimates


def service(cloud: CloudAgent) -> RoadEstimates | None:
    return (
        RoadEstimates(cloud)
        if cloud.rules.times_turns and cloud.setup.taxis and not cloud.rules.gossip
        else None
    )
