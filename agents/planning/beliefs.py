"""What an agent has learnt that bears on its plans."""

from agents.planning.bids.terms import BidTerm
from agents.routing.atlas import Atlas
from agents.routing.roads import Roads
from broker.node import Terminal

Held = tuple[Roads, tuple[BidTerm, ...]]
"""An agent's beliefs at one moment. Those who hold the same can plan in one pass."""


class Beliefs:
    """The roads as one agent takes them to be, and the bid terms that it has learnt."""

    __slots__ = ("_atlas", "_pooled", "_roads", "_terminal", "edition_us", "terms")

    def __init__(self, atlas: Atlas, terminal: Terminal) -> None:
        self._atlas, self._terminal, self._roads = atlas, terminal, atlas.lasting
        self.edition_us = 0
        """When the times of these roads were issued. It is 0 for the map's own."""
        self.terms: tuple[BidTerm, ...] = ()
        self._pooled: tuple[BidTerm, ...] = ()
        """In the form in which they are shared with others who bid in the same pass."""

    @property
    def roads(self) -> Roads:
        return self._roads or self._atlas.expected(self._terminal.now_us)

    @property
    def held(self) -> Held:
        return self._roads or self.roads, self._pooled

    def take_roads(self, roads: Roads, edition_us: int) -> None:
        self._roads, self.edition_us = roads, edition_us

    def take_term(self, term: BidTerm) -> None:
        """Bid by this term from now on, in place of any other of its class."""
        self.terms = (*(other for other in self.terms if type(other) is not type(term)), term)
        self._pooled = tuple([each.pooled for each in self.terms])
