"""The cloud counts requests, and now and then tells the taxis what their time and each zone are worth."""

from msgspec.structs import replace

from agents.auction.auction import Auction
from agents.computing.computer import Work, nothing
from agents.features.look_ahead.demand import DemandModel, PriceModel, Supply
from agents.features.look_ahead.prices import PriceTables
from broker.protocol.messages import LookAheadPrices
from broker.protocol.values import taxi_address
from cloud.agent import CloudAgent
from cloud.service import CloudService
from scenarios.units import to_us


class LookAhead(CloudService):
    """Prices hold for the whole city, so where there are several clouds the leader makes them for all."""

    hears = (LookAheadPrices,)

    def __init__(self, cloud: CloudAgent) -> None:
        setup, terminal = cloud.setup, cloud.terminal
        self._cloud, self._tables = cloud, PriceTables(setup.atlas, cloud.rules)
        seats = setup.limits.most_seats if setup.policy.sharing else 1
        supply = Supply(len(setup.taxis), seats, setup.fleet_share, setup.settings.passengers.tied_share)
        self.demand = DemandModel(PriceModel(self._tables, supply, setup.history), terminal.now_us)
        cloud.beliefs.take_term(self._tables.unheard)
        terminal.every(to_us(setup.policy.dispatch.look_ahead_interval_s), self._on_due)
        if setup.history:
            self._on_due()

    def on_admitted(self, auction: Auction) -> None:
        if not auction.rider.leg:
            auction.worth_s = self.demand.appraise(auction.rider, self._cloud.terminal.now_us)

    def on_message(self, sender: str, prices: LookAheadPrices) -> None:
        cloud = self._cloud
        if prices.issued_us > self.demand.issued.issued_us:
            self.demand.issued = prices
            cloud.beliefs.take_term(self._tables.term_of(prices))
            if cloud.taxis_bid:
                cloud.terminal.send(prices, *map(taxi_address, cloud.registry.present_taxis()))

    def _on_due(self) -> None:
        if self._cloud.is_leader:
            self._cloud.computer.submit(self._learn)

    def _learn(self) -> Work:
        work, prices = self.demand.learn(self._cloud.terminal.now_us)
        return work, (lambda: self._issue(prices)) if prices else nothing

    def _issue(self, prices: LookAheadPrices) -> None:
        cloud = self._cloud
        self.on_message(
            cloud.terminal.address, prices := replace(prices, issued_us=cloud.stamp(prices.issued_us))
        )
        cloud.terminal.send(prices, *cloud.others)


def service(cloud: CloudAgent) -> LookAhead | None:
    return (
        LookAhead(cloud) if cloud.rules.look_ahead and cloud.setup.taxis and not cloud.rules.gossip else None
    )
