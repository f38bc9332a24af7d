"""A road network as a taxi sees it."""

import hashlib
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.units import CM_PER_KM

# SUMO needs room on the lane for a stop's extent, so a taxi stops no nearer than this to an edge's ends.
STOP_MARGIN_CM = 20


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Edges, and the turns between them that a taxi may take.

    The first `usable_edges` edges are those that a taxi can both reach and leave. Turns join only
    those, and are stored by rows: edge e's are `first_turn[e]` to `first_turn[e + 1]`, by target.
    """

    net_file: Path
    edge_ids: tuple[str, ...]
    usable_edges: int
    length_cm: NDArray[np.int32]
    speed_limit_ms: NDArray[np.float64]
    stop_lane: NDArray[np.int32]
    """The lane nearest the kerb that allows taxis, or -1."""
    has_kerb: NDArray[np.bool_]
    """Whether random places and snapped points may lie on the edge."""
    first_turn: NDArray[np.int32]
    turn_target: NDArray[np.int32]
    turn_cm: NDArray[np.int32]
    """From the start of an edge to the start of the target: its length and the way through the junction."""
    first_point: NDArray[np.int32]
    points_m: NDArray[np.float64]
    """The x and y of each edge's stop lane, by rows like the turns."""
    projection: str
    """A PROJ string, or empty if the map has no geographic coordinates."""
    offset_m: tuple[float, float]
    """Added to projected coordinates to give the map's own."""
    is_named_tunnel: NDArray[np.bool_]
    """Most networks show a tunnel only by its street name. Points are not snapped to these edges."""
    turn_wait_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """The mean time that each turn's signal costs a vehicle that comes at a random moment."""
    credit: str = ""
    """What a picture of this map must carry, if anything."""
    notes: tuple[str, ...] = ()
    """What was assumed in converting the map, and the setting that changes it."""
    taxi_lane_bits: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """For each edge of a SUMO network, bit n is set if lane n allows taxis."""
    copies: tuple[tuple[str, str], ...] = ()
    """Each edge that is a further case of another, with that other. See `turn_graph`."""
    from_nodes: tuple[str, ...] = ()
    to_nodes: tuple[str, ...] = ()
    """The ids of the nodes (junctions) at each edge's ends."""
    has_speeds: bool = True
    """False if the file gives none, so that `speed_limit_ms` is a guess."""
    file_crs: str | None = None
    """For a map from another tool, the coordinate system of its file, which that tool's other files share."""

    @cached_property
    def originals(self) -> dict[str, str]:
        """For each copy, the id that the edge has in the map's file."""
        return dict(self.copies)

    def open_lanes(self, edge: str, closed: Container[str] = ()) -> list[int]:
        """The lanes that allow taxis, but for those whose ids are `closed`."""
        bits = self.taxi_lane_bits.item(self.edge_index[edge]) if edge in self.edge_index else 0
        return [n for n in range(bits.bit_length()) if bits >> n & 1 and f"{edge}_{n}" not in closed]

    def in_file(self, edges: Iterable[str]) -> list[str]:
        return [self.originals.get(edge, edge) for edge in edges] if self.copies else list(edges)

    @cached_property
    def edge_index(self) -> dict[str, int]:
        return {edge: index for index, edge in enumerate(self.edge_ids)}

    @cached_property
    def node_stops(self) -> dict[str, tuple[str, int]]:
        """The edge and position at which a taxi stops for each node, though perhaps out of its reach.

        That is the node's own edge of no length, which every street that meets there leads to and from.
        A SUMO network has none, so there it is the end of a street that leads to the junction.
        """
        ends = [(node, edge, True) for edge, node in enumerate(self.to_nodes)]
        ends += [(node, edge, False) for edge, node in enumerate(self.from_nodes)]
        is_street, no_kerb = (self.length_cm > 0).tolist(), (~self.has_kerb).tolist()

        def worst_first(end: tuple[str, int, bool]) -> tuple[int, ...]:
            _, edge, arrives = end
            return edge < self.usable_edges, not is_street[edge], not no_kerb[edge], arrives, -edge

        best = {node: (edge, arrives) for node, edge, arrives in sorted(ends, key=worst_first) if node}
        return {
            node: (self.edge_ids[edge], self.stopping_position(edge, int(self.length_cm[edge]) * arrives))
            for node, (edge, arrives) in best.items()
        }

    def link_stop(self, edge: str) -> tuple[str, int]:
        """The place that MATSim means by a link: its far end. The edge must be on the map."""
        index = self.edge_index[edge]
        return edge, self.stopping_position(index, int(self.length_cm[index]))

    @cached_property
    def graph_digest(self) -> str:
        """Equal for two maps exactly when all their road distances are."""
        digest = hashlib.sha256()
        for array in (self.first_turn, self.turn_target, self.turn_cm):
            digest.update(array.tobytes())
        return digest.hexdigest()

    @cached_property
    def kerb_edges(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.has_kerb[: self.usable_edges])

    @property
    def streets(self) -> int:
        """How many edges the map's file has. Those of no length stand for nodes, and do not count."""
        return int(np.count_nonzero(self.length_cm)) - len(self.copies)

    @property
    def usable_streets(self) -> int:
        return int(np.count_nonzero(self.length_cm[: self.usable_edges])) - len(self.copies)

    @property
    def street_km(self) -> float:
        """The length of the usable edges. A two-way street counts twice."""
        copied_cm = sum(self.length_cm.item(self.edge_index[copy]) for copy in self.originals)
        return (int(self.length_cm[: self.usable_edges].sum(dtype=np.int64)) - copied_cm) / CM_PER_KM

    def is_usable(self, edge: str) -> bool:
        return self.edge_index.get(edge, self.usable_edges) < self.usable_edges

    def stopping_position(self, edge: int, pos_cm: int) -> int:
        """The position nearest to `pos_cm` at which a taxi can really stop."""
        length_cm = int(self.length_cm[edge])
        return min(max(min(pos_cm, length_cm - STOP_MARGIN_CM), STOP_MARGIN_CM), length_cm)

    def random_places(self, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
        """Edges and positions spread evenly along the kerbs. A longer list begins with the shorter one."""
        lengths_cm = self.length_cm[self.kerb_edges].astype(np.int64)
        ends_cm = np.cumsum(lengths_cm)
        along_cm = (rng.random(count) * ends_cm[-1]).astype(np.int64)
        chosen = np.searchsorted(ends_cm, along_cm, side="right")
        positions_cm = along_cm - ends_cm[chosen] + lengths_cm[chosen]
        return [
            (edge, self.stopping_position(edge, pos_cm))
            for edge, pos_cm in zip(self.kerb_edges[chosen].tolist(), positions_cm.tolist(), strict=True)
        ]

    def shape_m(self, edge: int) -> NDArray[np.float64]:
        return self.points_m[self.first_point[edge] : self.first_point[edge + 1]]

    def point_m(self, edge: int, pos_cm: int) -> tuple[float, float]:
        """The x and y of a position. A lane's drawn shape may be longer or shorter than its length."""
        shape = self.shape_m(edge)
        along = np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(shape, axis=0).T))))
        at = along[-1] * pos_cm / max(self.length_cm[edge], 1)
        return float(np.interp(at, along, shape[:, 0])), float(np.interp(at, along, shape[:, 1]))
