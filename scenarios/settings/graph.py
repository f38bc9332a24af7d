"""Settings of the graph world's travel times, and of maps that are graphs of nodes and edges."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from scenarios.settings.section import AsText, InputFile, Section


class GraphSettings(Section):
    speeds: Literal["planning", "map"] | None = None
    """Drive at the `planning` speed or by the `map`'s times. With `none`, a graph's times if any."""
    times: InputFile | None = None
    """A table of edge times by time of day, which the graph world drives by."""
    start: Annotated[str | None, AsText] = None
    """The time of day in that table at second 0, such as `18:00`. With `none`, that of the demand."""
    usual: Literal["times", "map"] = "times"
    """What agents know in advance: the table's `times`, or only the `map`'s."""
    time_factor: float = Field(default=1, ge=0.01, le=100)
    """Multiplies the times of the map and of `graph.times`. `taxibid calibrate` fits it."""
    crs: str | None = None
    """The coordinate system of a map from another tool, or `map` for plain metres. With `none`, its own."""
    node_columns: Annotated[str | None, AsText] = None
    """The columns of a map's table of nodes in order, like `id,lat,lon`, if it has no usual header."""
    edge_columns: Annotated[str | None, AsText] = None
    """The same for its table of edges, like `id,from,to,length,travel_time`."""

    @property
    def is_timed(self) -> bool:
        return self.speeds == "map" or self.times is not None

    def without_effect(self, world: str) -> Iterator[str]:
        for name in self.model_dump(exclude_defaults=True):
            if name in ("speeds", "times", "start", "usual", "time_factor") and world != "graph":
                yield f"graph.{name} has no effect in SUMO; set world=graph"
            elif name in ("start", "usual") and not self.times:
                yield f"graph.{name} has no effect without graph.times"
            elif name == "time_factor" and not self.is_timed:
                yield "graph.time_factor has no effect on the planning speed; set graph.speeds=map"
