"""Moving a rider who is not yet collected to the taxi that a batch chose."""

from agents.auction.auction import Assigned
from agents.auction.book import Round
from agents.auction.reassignment import Reassignment
from agents.auction.states import Filtering
from broker.protocol.messages import Bid
from broker.protocol.records import Matched
from cloud.fleet.filters import FilterResult


class BundleReassignment(Reassignment):
    """A round with one bid. The passenger may refuse it, and then keeps the taxi that they have."""

    def __init__(self, assigned: Assigned, holder_pickup_us: int) -> None:
        super().__init__(assigned, holder_pickup_us)
        self.round += 1

    @staticmethod
    def is_possible(assigned: Assigned) -> bool:
        """The booking still stands, and no other taxi is about to take it over."""
        return assigned.auction.state is assigned and not assigned.challenge

    def propose(self, fleet: int, choice: FilterResult, matched: Matched, bid: Bid) -> None:
        """Offer the rider this bid. `choice` is how the taxis that priced them were chosen."""
        self._assigned.challenge, self._assigned.auction.round = self, self.round
        filtering = Filtering(self, Round("move", in_batch=False))
        filtering.note(fleet, choice.neighbours, len(choice.called), choice.passed_over, choice.ruled_out)
        self.terminal.record(matched)
        filtering.rank([bid])
