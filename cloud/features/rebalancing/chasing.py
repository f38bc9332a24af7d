"""The usual baseline's rebalancing: the nearest idle taxi heads for each request that finds no taxi."""

import numpy as np

from agents.auction.auction import Auction
from agents.computing.computer import Work, nothing
from broker.protocol.messages import Relocate
from broker.protocol.values import Place, taxi_address
from cloud.agent import CloudAgent
from cloud.service import CloudService


class Chasing(CloudService):
    """A taxi that is on its way to one such place is not sent to another."""

    def __init__(self, cloud: CloudAgent) -> None:
        self._cloud, self._terminal = cloud, cloud.terminal
        self._sent_us = np.full(len(cloud.registry.taxis), -1)

    def on_unmatched(self, auction: Auction) -> None:
        origin = auction.rider.origin
        self._cloud.computer.submit(lambda: self._choose(origin))

    def _choose(self, origin: Place) -> Work:
        registry, roads, work = self._cloud.registry, self._cloud.roads, self._cloud.registry.count
        is_free = (registry.open_stops == 0) & (registry.sensed_us > self._sent_us)
        states = registry.states
        idle = [
            n
            for n in np.flatnonzero(is_free).tolist()
            if (s := states[n]) and s.in_service and s.reading.standing
        ]
        if not idle:
            return work, nothing
        nearest = idle[roads.approaches(registry.places[idle], origin)[1].argmin()]
        if registry.places[nearest].tolist() != roads.router.numbered(origin)[0].tolist():
            self._sent_us[nearest] = self._terminal.now_us
        return work, lambda: self._terminal.send(Relocate(origin), taxi_address(registry.taxis[nearest]))
