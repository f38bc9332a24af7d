"""The cloud of `auction`, which calls on the taxis to work out their own bids."""

from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Work
from cloud.agent import CloudAgent


class CallingCloud(CloudAgent):
    """A cloud that sends each call to the taxis, and ranks their answers."""

    def gather_bids(self, filtering: Filtering, taxis: list[str]) -> Work:
        return steps.ranking(len(taxis)), lambda: filtering.call(taxis)
