"""The cloud sends idle taxis toward the demand that it has heard of."""

from agents.auction.setup import Setup
from agents.features.rebalancing.coverage import better_places
from broker.protocol.values import Place
from cloud.agent import CloudAgent
from cloud.features.rebalancing.chasing import Chasing
from cloud.features.rebalancing.covering import Covering


def service(cloud: CloudAgent) -> Chasing | Covering | None:
    if (policy := cloud.setup.policy).idle != "rebalance" or cloud.rules.gossip:
        return None
    return Chasing(cloud) if policy.dispatch.rebalancer == "unmet" else Covering(cloud)


def warm_up(setup: Setup) -> None:
    if setup.policy.idle == "rebalance":
        here, there = (Place(edge, 0) for edge in setup.atlas.router.road_map.edge_ids[:2])
        better_places(setup.atlas.router, [here], [there], 0)
