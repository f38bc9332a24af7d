"""Mesa's `pos`, for the agents that are somewhere on the map."""

import mesa

from broker.node import Terminal


class LocatedAgent(mesa.Agent):
    """An agent whose `pos` is worked out when a researcher asks for it. No agent reads it."""

    terminal: Terminal

    @property
    def pos(self) -> tuple[float, float] | None:
        """In the map's metres. A host's model has no world, and so gives None."""
        observer = getattr(self.model, "observer", None)
        return observer.point_of(self.terminal.address) if observer else None

    @pos.setter
    def pos(self, ignored: object) -> None:
        """Mesa sets it to None at the start."""
