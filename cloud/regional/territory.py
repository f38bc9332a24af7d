"""Which cloud serves which street."""

from broker.protocol.values import Place
from cloud.division import Division


class Territories:
    """Who serves which street, as one cloud sees it. Each goes to the nearest region whose cloud is up."""

    def __init__(self, division: Division) -> None:
        self.division = division
        self.share_out(down=frozenset())

    def share_out(self, down: frozenset[str]) -> None:
        self.down, self.up = down, [cloud for cloud in self.division.clouds if cloud not in down]
        self._cloud_of_edge, self.serving = self.division.shared_out(down)

    def cloud_of(self, place: Place) -> str:
        return self._cloud_of_edge[self.division.edge_of(place)]
