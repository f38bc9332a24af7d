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
from agents.features.gossip.counts import LOAD_FADES_S, PLACES_FADE_S, Load
from agents.features.look_ahead.prices import FULL_PRICE, PERCENT, PriceTables, worth_s
from agents.routing.timed_kernels import Floats
from broker.protocol.messages import LookAheadPrices
from broker.protocol.values import Amount, Place, RideLimits, TripRequest, Value
from scenarios.units import US_PER_S, to_us

REACH_S, RICHNESS_POWER = 280, 2 / 3
"""A request enriches the zones within about this drive, with diminishing returns."""
LIGHT_LOAD, FULL_LOAD = 0.5, 1.25
"""In direct ride time that is asked for in each second, over the taxis and the root of their seats."""
HORIZON_US, LASTS_US = to_us(1800), to_us(600)
NOTABLE_CHANGE = 0.1


class Tally(Value, frozen=True):
    """Some requests: how many began in each zone that had any, and the time that their direct rides take."""

    counts: dict[Amount, Amount]
    ride_s: float


class Supply(NamedTuple):
    """The fleet that the demand is set against."""

    taxis: int
    seats: int
    """That riders can share in one taxi."""
    share: float = 1.0
    """Of all operators' taxis."""
    tied_share: float = 0.0
    """Of the passengers, those who ask one operator alone."""


class PriceModel:
    """From counts of requests to prices. It keeps no counts, so agents may share one."""

    def __init__(self, tables: PriceTables, supply: Supply, history: Sequence[Sequence[TripRequest]]) -> None:
        """`history` is the requests of each earlier day."""
        self.tables, self._supply, self._days = tables, supply, history

    def prices(self, places: Floats, load: Load, now_us: int) -> tuple[int, LookAheadPrices]:
        """The steps that it took, and the prices. `places` is the faded count of requests in each zone."""
        # Of those who ask every operator, it can expect to carry its share.
        taxis, seats, share, tied = self._supply
        load, work = load._replace(ride_s=load.ride_s * share / (1 - tied + tied * share)), 0
        if days := len(self._days):
            times_us, zones, rides_s = self._history
            soon = slice(bisect_left(times_us, now_us), bisect_left(times_us, now_us + HORIZON_US))
            # The coming half hour of earlier days weighs as much as all of this day's past.
            work, recalled_s = soon.stop - soon.start, days * HORIZON_US / US_PER_S
            places = places + np.bincount(zones[soon], minlength=len(places)) * PLACES_FADE_S / recalled_s
            load = load.plus(
                Load(work, float(rides_s[soon].sum()) * share, recalled_s), LOAD_FADES_S / recalled_s
            )
        # The taxis to carry each alone, less two standard errors, as a few requests prove little.
        needed = load.ride_s / load.over_s * (1 - 2 / math.sqrt(load.requests)) if load.requests > 4 else 0.0
        scarcity = (needed / (taxis * math.sqrt(seats)) - LIGHT_LOAD) / (FULL_LOAD - LIGHT_LOAD)
        if not (price := round(FULL_PRICE * min(max(scarcity, 0.0), 1.0) ** 2, 1)):
            return work, LookAheadPrices(now_us, now_us, 0.0, ())
        near = self._nearness @ places
        richness = np.rint((near / (near @ places / places.sum())) ** RICHNESS_POWER * PERCENT).astype(int)
        work += steps.multiplying(len(places) ** 2)
        return work, LookAheadPrices(now_us, now_us + LASTS_US, price, tuple(richness.tolist()))

    @cached_property
    def _nearness(self) -> Floats:
        """From each zone to each: 1 for no drive at all, and next to nothing for twice `REACH_S`."""
        roads, centres = self.tables.atlas.first, self.tables.zones.centres
        names, starts = roads.router.road_map.edge_ids, np.stack([centres, 0 * centres], 1).astype(np.int64)
        drives_us = np.stack([roads.approaches(starts, Place(names[edge], 0))[1] for edge in centres], 1)
        return np.exp(-((drives_us / to_us(REACH_S)) ** 2))

    @cached_property
    def _history(self) -> tuple[list[int], np.ndarray, Floats]:
        """The requests of all the earlier days in order of time, with their zones and ride times."""
        wishes = sorted((wish for day in self._days for wish in day), key=lambda wish: wish.ready_us)
        zones = np.array([self.tables.zone_of(wish.origin) for wish in wishes], np.intp)
        rides_s = np.array([self.tables.ride_s(wish, 0) for wish in wishes])
        return [wish.ready_us for wish in wishes], zones, rides_s


class DemandModel:
    """A cloud's exact count of requests, and the prices that it has issued from them."""

    def __init__(self, model: PriceModel, now_us: int) -> None:
        self._model, self._tables = model, model.tables
        self._counts: dict[int, int] = {}
        self._ride_s, self._counted_us = 0.0, now_us
        self._places, self._load = np.zeros(len(model.tables.zones.centres)), Load(0.0, 0.0, 0.0)
        self.issued = LookAheadPrices(-1, 0, 0.0, ())
        """The prices that the taxis bid by."""

    def appraise(self, rider: RideLimits, now_us: int) -> int | None:
        """Count a new request. Returns the most of its time that a taxi should give for it, if any limit."""
        zone, ride_s = self._tables.zone_of(rider.origin), self._tables.ride_s(rider, now_us)
        self._counts[zone], self._ride_s = self._counts.get(zone, 0) + 1, self._ride_s + ride_s
        return round(worth_s(ride_s, self.issued.price)) if now_us < self.issued.until_us else None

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
        news = Load(sum(tally.counts.values()), tally.ride_s, passed_s)
        self._load = news.plus(self._load, math.exp(-passed_s / LOAD_FADES_S))
        work, prices = self._model.prices(self._places, self._load, now_us)
        is_news = self._is_news(prices) if prices.price else now_us < self.issued.until_us
        return work + len(tally.counts), prices if is_news else None

    def _is_news(self, values: LookAheadPrices) -> bool:
        """Half way through their life, prices are sent again, which also makes up for lost ones."""
        old = self.issued
        if not (old.richness and values.issued_us < old.until_us - LASTS_US // 2):
            return True
        change = np.abs(np.subtract(values.richness, old.richness)).mean() / PERCENT
        return bool(change > NOTABLE_CHANGE or abs(values.price - old.price) > NOTABLE_CHANGE * FULL_PRICE)
