"""What gossip carries: one table of whole numbers. Two tables merge by the larger number in each cell.

So news may come twice, late or never, and a request that many taxis hear is counted once. Demand is kept as
in Cohen's size estimation (1997): a request draws exponential numbers from its id, and a cell keeps the least
draw, as minus its logarithm. The time is added to that, which makes old requests fade.
"""

import math
import zlib
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from agents.policy.operator import Rules
from agents.routing.atlas import Atlas
from agents.routing.kernels import Longs
from agents.routing.locator import Locator
from agents.routing.roads import Roads
from agents.routing.zones import DEMAND_ZONES, zoning_by_distance
from broker.protocol.values import Place
from scenarios.streams import stream
from scenarios.units import US_PER_S

PLACES_FADE_S, LOAD_FADES_S = 900, 300
"""A request counts 1/e as much after this long."""
LEVELS = 32
"""The steps of a cell for each factor of e."""
CLOCKS, REQUESTS, RIDES, SAMPLE = slice(0, 16), slice(16, 48), slice(48, 176), slice(176, 688)
"""When some taxis last spoke; the count of requests; their ride time; and the zones of a sample of them."""
LOAD, IDLE = slice(REQUESTS.start, RIDES.stop), slice(SAMPLE.stop, None)
"""The last has a cell for each taxi: the round in which it last said where it idles, and that zone."""
BUSY, IDLE_LASTS_ROUNDS = DEMAND_ZONES, 10
EMPTY = -(2**40)
T = TypeVar("T")


class Load(NamedTuple):
    """Some requests, the time that their direct rides take, and the time in which they were made."""

    requests: float
    ride_s: float
    over_s: float

    def plus(self, other: "Load", weight: float) -> "Load":
        return Load(*(own + weight * others for own, others in zip(self, other, strict=True)))


class Layout:
    """The zones and the cells, which follow from the map and the rules, so all agents have the same."""

    def __init__(self, atlas: Atlas, rules: Rules) -> None:
        assert rules.gossip
        self.atlas, self.rules, self.gossip_rules = atlas, rules, rules.gossip
        self._road_map = atlas.router.road_map
        self.zones = zoning_by_distance(self._road_map)
        self.empty = np.full(IDLE.start + len(rules.directory.taxis), EMPTY)
        self._growth = np.ones(len(self.empty))
        """By how much the fresh value of each cell rises in a second."""
        self._growth[LOAD], self._growth[SAMPLE] = (
            LEVELS / LOAD_FADES_S,
            LEVELS * DEMAND_ZONES / PLACES_FADE_S,
        )
        self._growth[IDLE] = (BUSY + 1) * US_PER_S / self.gossip_rules.interval_us
        self.draws, self.ride_s = lru_cache(4096)(self._draws), lru_cache(4096)(self._ride_s)
        self.fresh, self.unpack = lru_cache(8)(self._fresh), lru_cache(64)(self._unpack)
        self.host_of = lru_cache(2)(self._host_of)
        self._made: dict[object, Any] = {}

    def one(self, make: Callable[["Layout"], T]) -> T:
        """What a feature's learners share. It must hold nothing that one of them has learnt."""
        if make not in self._made:
            self._made[make] = make(self)
        made: T = self._made[make]
        return made

    def zones_m(self) -> tuple[tuple[float, float], ...]:
        """Each zone's middle as a point. It needs a map with shapes."""
        places = [self.middle_of(zone) for zone in range(len(self.middles))]
        return tuple((point.real, point.imag) for point in Locator(self._road_map).points_m(places).tolist())

    def zone_of(self, place: Place) -> int:
        return int(self.zones.zone_of[self._road_map.edge_index[place.edge]])

    @cached_property
    def middles(self) -> Longs:
        """For each zone, the nearest kerb after its centre, as an edge's number and a position."""
        road_map, router = self._road_map, self.atlas.router
        kerbs = road_map.kerb_edges
        edges = [int(kerbs[router.distances_from(centre)[kerbs].argmin()]) for centre in self.zones.centres]
        return np.array([(e, road_map.stopping_position(e, int(road_map.length_cm[e]) // 2)) for e in edges])

    def middle_of(self, zone: int) -> Place:
        edge, pos_cm = self.middles[zone].tolist()
        return Place(self._road_map.edge_ids[edge], pos_cm)

    def pack(self, table: Longs, known: Longs, at_s: int) -> tuple[int, ...]:
        """The cells that are news beside `known`, as small numbers: a step to each, and then their ages."""
        cells = np.flatnonzero(table > known)
        ages = self.fresh(at_s)[cells] - table[cells]
        steps = cells.copy()
        steps[1:] -= cells[:-1]
        return (*steps.tolist(), *ages.tolist())

    def _unpack(self, packed: tuple[int, ...], at_s: int) -> Longs:
        """Numbers that fit no table, as a faulty host's may, give an empty one."""
        table, (steps, ages) = self.empty.copy(), np.array(packed[: len(packed) // 2 * 2], int).reshape(2, -1)
        if len(cells := steps.cumsum()) and steps.min() >= 0 and cells[-1] < len(table):
            table[cells] = self.fresh(at_s)[cells] - ages
        return table

    def _host_of(self, round_: int) -> str:
        taxis, shifts, at_us = (
            self.rules.directory.taxis,
            self.rules.shifts,
            round_ * self.gossip_rules.interval_us,
        )
        on_duty = [taxi for taxi in taxis if taxi not in shifts or at_us in range(*shifts[taxi])]
        return stream(self.rules.seed, f"host {round_}").choice(on_duty or taxis)

    def _fresh(self, at_s: int) -> Longs:
        return (self._growth * at_s).astype(np.int64)

    def _ride_s(self, roads: Roads, origin: Place, destination: Place) -> float:
        return (roads.least_us(origin, destination) + 2 * self.rules.dwell_us) / US_PER_S

    def _draws(self, request: str, ride_s: float, at_s: int) -> tuple[Longs, int, int]:
        """A request's values for the cells of the load, its cell of the sample, and its level there."""
        rng = np.random.default_rng([self.rules.seed, zlib.crc32(request.encode())])
        draws = rng.exponential(size=LOAD.stop - LOAD.start + 1)
        draws[RIDES.start - LOAD.start : -1] /= max(ride_s, 1)
        levels = -LEVELS * np.log(draws)
        load = np.rint(levels[:-1] + LEVELS * at_s / LOAD_FADES_S).astype(np.int64)
        cell = int(rng.integers(SAMPLE.start, SAMPLE.stop))
        return load, cell, round(levels[-1] + LEVELS * at_s / PLACES_FADE_S)


class Counts:
    """One agent's table."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.table = layout, layout.empty.copy()

    def merge(self, other: Longs) -> None:
        np.maximum(self.table, other, out=self.table)

    def count(self, request: str, origin: Place, ride_s: float, now_us: int) -> None:
        """One that is heard again counts from the later time."""
        table, (load, cell, level) = self.table, self._layout.draws(request, ride_s, now_us // US_PER_S)
        np.maximum(table[LOAD], load, out=table[LOAD])
        table[cell] = max(table[cell], level * DEMAND_ZONES + self._layout.zone_of(origin))

    def note_clock(self, number: int, now_us: int) -> bool:
        """Returns whether this taxi is one of those by which the others tell how old their news is."""
        if keeps_time := number < CLOCKS.stop:
            self.table[number] = now_us // US_PER_S
        return keeps_time

    def note_taxi(self, number: int, zone: int, now_us: int) -> bool:
        """Where it idles, or `BUSY`. Returns whether that was news, as it is again half way to its expiry."""
        this_round, cell = now_us // self._layout.gossip_rules.interval_us, IDLE.start + number
        said_in, said = divmod(self.table.item(cell), BUSY + 1)
        stands = said == zone and this_round - said_in < IDLE_LASTS_ROUNDS // 2
        if stands or (zone == BUSY and (said == BUSY or said_in < 0)):
            return False
        self.table[cell] = max(this_round, said_in + 1) * (BUSY + 1) + zone
        return True

    def forget_silent_taxis(self, now_us: int) -> None:
        cells, this_round = self.table[IDLE], now_us // self._layout.gossip_rules.interval_us
        cells[cells < (this_round - IDLE_LASTS_ROUNDS) * (BUSY + 1)] = EMPTY

    def idle_taxis(self) -> tuple[Longs, Longs]:
        """Their numbers, and their zones."""
        cells = self.table[IDLE]
        numbers = np.flatnonzero((cells >= 0) & (cells % (BUSY + 1) != BUSY))
        return numbers, cells[numbers] % (BUSY + 1) % len(self._layout.zones.centres)

    def sample(self) -> Longs:
        """The zones of up to 512 requests, in which the recent ones are more likely to be."""
        cells = self.table[SAMPLE]
        return np.asarray(cells[cells > EMPTY] % DEMAND_ZONES % len(self._layout.zones.centres))

    def load(self, now_us: int) -> Load:
        """As it was when the usual news of now set out, or slow gossip would pass for less demand."""
        now_s = now_us / US_PER_S
        spoken_s = sorted([at_s for at_s in self.table[CLOCKS].tolist() if at_s > now_s - LOAD_FADES_S])
        as_of = (spoken_s[len(spoken_s) // 2] if spoken_s else now_s) / LOAD_FADES_S
        if self.table[LOAD].min() == EMPTY:
            return Load(0.0, 0.0, 0.0)
        requests, ride_s = (
            (len(cells) - 1) / float(np.exp(as_of - cells / LEVELS).sum())
            for cells in (self.table[REQUESTS], self.table[RIDES])
        )
        return Load(requests, ride_s, LOAD_FADES_S * -math.expm1(-as_of))
