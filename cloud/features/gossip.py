"""A cloud's part in the taxis' gossip."""

from agents.auction.auction import Auction
from agents.features.gossip.counts import Layout
from agents.features.gossip.exchange import Gossip
from broker.protocol import port
from broker.protocol.messages import Digest, Message, RoadNews
from cloud.agent import CloudAgent
from cloud.service import CloudService


class Witness(CloudService):
    """It counts the requests, as it calls no taxi for some, and learns what it needs to plan as taxis do."""

    hears = (Digest, RoadNews)

    def __init__(self, cloud: CloudAgent) -> None:
        self.gossip = gossip = Gossip(cloud.computer, cloud.beliefs, Layout(cloud.setup.atlas, cloud.rules))
        if cloud.taxis_bid:
            gossip.learners = [each for each in gossip.learners if not each.is_for_bids]
        self._parts = gossip, *gossip.learners
        for part in self._parts:
            part.on_signal(port.Start())

    def on_admitted(self, auction: Auction) -> None:
        self.gossip.on_call(auction.call_for_bids())

    def on_message(self, sender: str, message: Message) -> None:
        for part in self._parts:
            if type(message) in part.hears:
                part.on_message(sender, message)


def service(cloud: CloudAgent) -> Witness | None:
    return Witness(cloud) if cloud.rules.gossip and cloud.setup.taxis else None
