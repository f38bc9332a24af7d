"""Where a taxi will be if it keeps to its reported route. The taxi and its receivers work this out alike."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from agents.compiled import compiled
from agents.routing.kernels import Costs, Ints, Longs
from agents.routing.roads import Roads
from agents.routing.timed_kernels import Floats
from broker.protocol.values import Place, Route, TaxiState
from scenarios.units import US_PER_S

EDGE, FROM_US, FROM_CM = range(3)


class Forecast(NamedTuple):
    """When a taxi will be where on its route. It ends with the route, as the taxi then reports again."""

    edges: Longs
    """A row for each edge of the route: its number, and the time and the odometer at its start."""
    end_us: int
    end_cm: int | None
    """Along the last edge; None if the taxi stands."""

    @classmethod
    def of(cls, state: TaxiState, route: Route, roads: Roads) -> "Forecast":
        reading, road_map, times = state.reading, roads.router.road_map, roads.times
        edge, odometer_cm = road_map.edge_index[reading.start.edge], reading.odometer_cm + reading.start_in_cm
        start = edge, reading.start.pos_cm, max(reading.start_us, state.dwell_until_us), odometer_cm
        turns = road_map.turn_target, road_map.turn_cm, times.turn_cost
        edges = _lay_out(np.array(route.turns, np.int64), start, turns, times.us_per_cost, times.pace)
        last, from_us, _ = edges[-1].tolist()
        end_cm = 0 if route.turns and route.stop_cm is None else route.stop_cm
        return cls(edges, from_us + round((end_cm or 0) * times.pace.item(last)), end_cm)


def moved_on(state: TaxiState, route: Route, roads: Roads, now_us: int) -> TaxiState:
    """An old report as it would read now."""
    reading, road_map, forecast = state.reading, roads.router.road_map, Forecast.of(state, route, roads)
    if forecast.end_cm is None or now_us <= max(
        reading.start_us, state.dwell_until_us, reading.sensed_us + US_PER_S
    ):
        return state
    row, last = forecast.edges[:, FROM_US].searchsorted(now_us, "right").item() - 1, len(forecast.edges) - 1
    edge, from_us, from_cm = forecast.edges[row].tolist()
    pace = roads.times.pace.item(edge)
    pos_cm = -int((from_us - now_us) // pace)
    if row == last:
        pos_cm = min(pos_cm, forecast.end_cm)
    elif pos_cm > road_map.length_cm.item(edge):  # At the junction, or in it: on to the next edge.
        (edge, from_us, from_cm), pos_cm = forecast.edges[row + 1].tolist(), 0
    place = Place(road_map.edge_ids[edge], pos_cm)
    if place == reading.start and last == 0:
        return state
    moved = {
        "at": place,
        "start": place,
        "start_in_cm": 0,
        "odometer_cm": from_cm + pos_cm,
        "standing": False,
    }
    return replace(state, reading=replace(reading, start_us=from_us + round(pos_cm * pace), **moved))


@compiled
def _lay_out(
    turns: Longs,
    start: tuple[int, int, int, int],
    all_turns: tuple[Ints, Ints, Costs],
    us_per_cost: float,
    pace: Floats,
) -> Longs:
    (edge, pos_cm, at_us, odometer_cm), (turn_target, turn_cm, turn_cost) = start, all_turns
    edges = np.empty((len(turns) + 1, 3), np.int64)
    from_us, from_cm = at_us - pos_cm * pace[edge], odometer_cm - pos_cm
    edges[0, EDGE], edges[0, FROM_US], edges[0, FROM_CM] = edge, np.rint(from_us), from_cm
    for row, turn in enumerate(turns, 1):
        from_us, from_cm = from_us + turn_cost[turn] * us_per_cost, from_cm + turn_cm[turn]
        edges[row, EDGE], edges[row, FROM_US], edges[row, FROM_CM] = (
            turn_target[turn],
            np.rint(from_us),
            from_cm,
        )
    return edges
