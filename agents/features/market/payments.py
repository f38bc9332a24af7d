"""What the winner of an auction is paid, whoever runs it."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from agents.auction.book import AuctionBook, AuctionPart, Round
from agents.features.market.scores import DECIMALS, reserve_for, time_cost
from broker.protocol.messages import Bid, BidLost, Dispatch, Terms
from broker.protocol.records import Awarded


class Paying(AuctionPart):
    """The dispatch names the payment, so the agreement outlasts a crash of the auctioneer."""

    def __init__(self) -> None:
        self.batch_choice: tuple[Bid, float] | None = None
        """The bid that a batch chose, and the highest score at which it would have."""
        self._reserve = 0.0
        self._bids: Sequence[Bid] = ()
        """Of the last award, until its losers are told."""

    def ceiling(self, ranking: Sequence[Bid], auction: AuctionBook) -> float:
        """The reserve stands in as one more bid, with the least riders' time that any taxi offers.

        So a lone bidder gets just the reserve, nobody gets more, and no price can move the ceiling.
        """
        market = auction.limits.rules.market
        assert market
        self._reserve, self.batch_choice = reserve_for(auction.rider, auction.limits.router, market), None
        least = min((time_cost(bid, market) for bid in ranking if bid.price is not None), default=math.inf)
        return round((self._reserve + least) / market.value_per_s, 3)

    def award(self, dispatch: Dispatch, bid: Bid, round_: Round, auction: AuctionBook) -> Dispatch:
        market = auction.limits.rules.market
        assert market
        to_beat, basis, rival = self._to_beat(bid, round_, auction)
        to_beat, time = to_beat * market.value_per_s, time_cost(bid, market)
        if bid.price is None:  # A taxi of another make.
            payment, basis = self._reserve, "reserve"
        elif market.payment == "first_price":
            payment, basis = bid.price, "asked"
        else:
            payment = max(round(to_beat - time, DECIMALS), bid.price)
        terms, self._bids = Terms.of(bid, payment), round_.queue.ranking
        auction.terminal.record(
            Awarded(bid.request, bid.taxi, terms.asked, time, payment, basis, to_beat, rival)
        )
        return replace(dispatch, terms=terms)

    def on_assigned(self, taxi: str, auction: AuctionBook) -> None:
        bids, self._bids = self._bids, ()
        for bid in bids:
            if bid.taxi != taxi and bid.price is not None:
                auction.notify(bid.taxi, BidLost(bid.request, auction.round, Terms.of(bid, 0.0)))

    def _to_beat(self, bid: Bid, round_: Round, auction: AuctionBook) -> tuple[float, str, str | None]:
        """The highest score at which this bid would have won, what sets that, and whose it is."""
        limits: list[tuple[float, str, str | None]] = [(auction.ceiling, "reserve", None)]
        if self.batch_choice and self.batch_choice[0] is bid:
            limits.append((self.batch_choice[1], "batch", None))
        else:
            rivals = filter(auction.will_do, round_.queue.untried)
            limits += [(each.cost, "rival", each.taxi) for each in rivals if each.cost is not None]
        if auction.holder_cost is not None:
            limits.append((auction.holder_cost, "holder", auction.holder))
        return min(limits, key=lambda limit: round(limit[0], 3))
