"""Learning what taxis' time and places are worth, from the requests so far and from those of earlier days.

It goes by the demand alone, never by who was served, so turning riders away cannot feed on itself.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.computing import steps
from agents.features.look_ahead.prices import PERCENT, PriceTables
from agents.routing.atlas import Atlas
from agents.routing.timed_kernels import Floats
from broker.protocol.messages import LookAheadPrices
from broker.protocol.values import Amount, Place, RideLimits, TripRequest, Value
from scenarios.units import US_PER_S, to_us

PLACES_FADE_S, LOAD_FADES_S = 900, 300
"""A request counts 1/e as much after this long."""
REACH_S, RICHNESS_POWER = 280, 2 / 3
"""A request enriches the zones within about this drive, with diminishing returns."""
LIGHT_LOAD, FULL_LOAD = 0.5, 1.25
"""In direct ride time that is asked for in each second, over the taxis and the root of their seats."""
FULL_PRICE = 20.0
RIDER_S, RIDER_SHARE = 370, 0.25
"""Under full load a rider is worth this much of a taxi's time, and this share of their direct ride's."""
HORIZON_US, LASTS_US = to_us(1800), to_us(600)
NOTABLE_CHANGE = 0.1


class Tally(Value, frozen=True):
    """Some requests: how many began in each zone that had any, and the time that their direct rides take."""

    counts: dict[Amount, Amount]
    ride_s: float


class _Load(NamedTuple):
    """Some requests, the time that their direct rides take, and the time in which they were made."""

    requests: float
    ride_s: float
    over_s: float

    def plus(self, other: "_Load", weight: float) -> "_Load":
        return _Load(*(own + weight * others for own, others in zip(self, other, strict=True)))

    def taxis_needed(self) -> float:
        """To carry each alone. It errs low by two standard errors, as a few requests prove little."""
        return self.ride_s / self.over_s * (1 - 2 / math.sqrt(self.requests)) if self.requests > 4 else 0.0


class Supply(NamedTuple):
    """The fleet that the demand is set against."""

    taxis: int
    seats: int
    """That riders can share in one taxi."""
    share: float = 1.0
    """Of all operators' taxis."""
    tied_share: float = 0.0
    """Of the passengers, those who ask one operator alone."""


class DemandModel:
    """Counts requests, and works out prices from them. It sends nothing, so any agent can hold one."""

    def __init__(
        self,
        atlas: Atlas,
        tables: PriceTables,
        supply: Supply,
        history: Sequence[Sequence[TripRequest]],
        now_us: int,
    ) -> None:
        """`history` is the requests of each earlier day."""
        self._atlas, self._tables, self._supply, self._days = atlas, tables, supply, history
        self._counts: dict[int, int] = {}
        self._ride_s, self._counted_us = 0.0, now_us
        self._places = np.zeros(len(tables.zones.centres))
        self._load = _Load(0.0, 0.0, 0.0)
        self.issued = LookAheadPrices(-1, 0, 0.0, ())
        """The prices that the taxis bid by."""

    def appraise(self, rider: RideLimits, now_us: int) -> int | None:
        """Count a new request. Returns the most of its time that a taxi should give for it, if any limit."""
        zone, busy_s = self._zone(rider.origin), self._busy_s(rider.origin, rider.destination, now_us)
        self._counts[zone], self._ride_s = self._counts.get(zone, 0) + 1, self._ride_s + busy_s
        if now_us >= self.issued.until_us:
            return None
        scarcity = math.sqrt(self.issued.price / FULL_PRICE)
        return round((RIDER_S + RIDER_SHARE * busy_s) / scarcity)

    def give_away_tally(self) -> Tally:
        """The requests since the last giving or learning."""
        tally, self._counts, self._ride_s = Tally(self._counts, self._ride_s), {}, 0.0
        return tally

    def take_tally(self, tally: Tally) -> None:
        for zone, count in tally.counts.items():
            self._counts[zone] = self._counts.get(zone, 0) + count
        self._ride_s += tally.ride_s

    def learn(self, now_us: int) -> tuple[int, LookAheadPrices | None]:
        """The steps that it took, and new prices if those that the taxis have are no longer good enough."""
        tally, passed_s = self.give_away_tally(), (now_us - self._counted_us) / US_PER_S
        self._counted_us = now_us
        self._places *= math.exp(-passed_s / PLACES_FADE_S)
        self._places[list(tally.counts)] += list(tally.counts.values())
        # Of those who ask every operator, it can expect to carry its share.
        share, tied = self._supply.share, self._supply.tied_share
        news = _Load(sum(tally.counts.values()), tally.ride_s * share / (1 - tied + tied * share), passed_s)
        self._load = news.plus(self._load, math.exp(-passed_s / LOAD_FADES_S))

        places, price, recalled = self._expected(now_us)
        work = len(tally.counts) + recalled
        if not price:
            return work, LookAheadPrices(now_us, now_us, 0.0, ()) if now_us < self.issued.until_us else None
        near = self._nearness @ places
        richness = (near / (near @ places / places.sum())) ** RICHNESS_POWER
        values = LookAheadPrices(
            now_us, now_us + LASTS_US, price, tuple(np.rint(richness * PERCENT).astype(int).tolist())
        )
        work += steps.in_bulk(len(places) * int(np.count_nonzero(places)))
        return work, values if self._is_news(values) else None

    def _expected(self, now_us: int) -> tuple[Floats, float, int]:
        """Requests by zone, the price, and how many requests of earlier days were looked at."""
        places, load, recalled = self._places, self._load, 0
        if days := len(self._days):
            times_us, zones, rides_s = self._history
            soon = slice(bisect_left(times_us, now_us), bisect_left(times_us, now_us + HORIZON_US))
            # The coming half hour of earlier days weighs as much as all of this day's past.
            recalled, recalled_s = soon.stop - soon.start, days * HORIZON_US / US_PER_S
            places = places + np.bincount(zones[soon], minlength=len(places)) * PLACES_FADE_S / recalled_s
            load = load.plus(
                _Load(recalled, float(rides_s[soon].sum()) * self._supply.share, recalled_s),
                LOAD_FADES_S / recalled_s,
            )
        each = load.taxis_needed() / (self._supply.taxis * math.sqrt(self._supply.seats))
        scarcity = min(max((each - LIGHT_LOAD) / (FULL_LOAD - LIGHT_LOAD), 0.0), 1.0)
        return places, round(FULL_PRICE * scarcity**2, 1), recalled

    def _is_news(self, values: LookAheadPrices) -> bool:
        """Half way through their life, prices are sent again, which also makes up for lost ones."""
        old = self.issued
        if not (old.richness and values.issued_us < old.until_us - LASTS_US // 2):
            return True
        change = np.abs(np.subtract(values.richness, old.richness)).mean() / PERCENT
        return bool(change > NOTABLE_CHANGE or abs(values.price - old.price) > NOTABLE_CHANGE * FULL_PRICE)

    @cached_property
    def _nearness(self) -> Floats:
        """From each zone to each: 1 for no drive at all, and next to nothing for twice `REACH_S`."""
        roads, centres = self._atlas.first, self._tables.zones.centres
        names, starts = roads.router.road_map.edge_ids, np.stack([centres, 0 * centres], 1).astype(np.int64)
        drives_us = np.stack([roads.approaches(starts, Place(names[edge], 0))[1] for edge in centres], 1)
        return np.exp(-((drives_us / to_us(REACH_S)) ** 2))

    @cached_property
    def _history(self) -> tuple[list[int], np.ndarray, Floats]:
        """The requests of all the earlier days in order of time, with their zones and ride times."""
        wishes = sorted((wish for day in self._days for wish in day), key=lambda wish: wish.ready_us)
        zones = np.array([self._zone(wish.origin) for wish in wishes], np.intp)
        rides_s = np.array([self._busy_s(wish.origin, wish.destination, 0) for wish in wishes])
        return [wish.ready_us for wish in wishes], zones, rides_s

    def _zone(self, place: Place) -> int:
        return int(self._tables.zones.zone_of[self._tables.road_map.edge_index[place.edge]])

    def _busy_s(self, origin: Place, destination: Place, now_us: int) -> float:
        """How long the ride alone would take a taxi."""
        drive_us = self._atlas.expected(now_us).least_us(origin, destination)
        return (drive_us + 2 * self._tables.dwell_us) / US_PER_S
