"""Where idle taxis should wait, so that each stands amid an equal share of the recent requests."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from agents.computing import steps
from agents.routing.kernels import Longs
from agents.routing.router import Router
from broker.protocol.values import Place
from scenarios.units import US_PER_S

MOST_ORIGINS_EACH = 8
ENOUGH_ORIGINS = 500
MOST_TAXIS_TOGETHER = 32
FEW_TAXIS, LONG_PAUSE_INTERVALS = 10, 4


def pause_us(interval_us: int, idle_taxis: int, requests_per_s: float) -> int:
    """The time until the next rebalancing. It is long where that is much work and taxis are to spare."""
    long_us = LONG_PAUSE_INTERVALS * interval_us
    return long_us if idle_taxis > max(FEW_TAXIS, requests_per_s * long_us / US_PER_S) else interval_us


def better_places(
    router: Router, taxis: Sequence[Place], origins: Sequence[Place], least_gain_cm: float, cost: float = 0
) -> tuple[dict[int, Place], int]:
    """Where to send which of the taxis, and the steps that it took. The newest origins come last."""
    origins = origins[-max(ENOUGH_ORIGINS, len(taxis)) :]
    moves, work = moves_to_origins(
        router, router.numbered(*taxis), router.numbered(*origins), least_gain_cm, cost
    )
    return {taxi: origins[origin] for taxi, origin in moves.items()}, work


def moves_to_origins(
    router: Router, starts: Longs, goals: Longs, least_gain_cm: float, cost: float, only: int | None = None
) -> tuple[dict[int, int], int]:
    """The same by number. With `only`, it works out no more than that taxi's district and its move."""
    share = max(min(min(len(goals), ENOUGH_ORIGINS) // len(starts), MOST_ORIGINS_EACH), 1)
    origins, moves, cells = np.arange(len(goals))[-share * len(starts) :], dict[int, int](), 0
    for some, theirs in _districts(router, starts, goals, np.arange(len(starts)), origins, only):
        deciding = range(len(some)) if only is None else [some.tolist().index(only)]
        found = _share_out(router, starts[some], goals[theirs], share, deciding, least_gain_cm, cost)
        moves |= {some.item(taxi): theirs.item(origin) for taxi, origin in found.items()}
        cells += len(theirs) * len(some) * share
    return moves, steps.in_bulk(cells) + steps.covering(len(starts) if only is None else 1)


def _districts(
    router: Router, starts: Longs, goals: Longs, taxis: Longs, origins: Longs, only: int | None
) -> Iterator[tuple[Longs, Longs]]:
    """A large fleet and its demand are halved, and halved again, so that the work grows in proportion."""
    if len(taxis) <= MOST_TAXIS_TOGETHER or len(origins) < 2:
        yield taxis, origins
        return
    far_end = goals[origins[[router.distance_table_cm(goals[origins], goals[origins[:1]]).argmax()]]]
    halves = (
        np.array_split(
            numbers[router.distance_table_cm(places[numbers], far_end)[0].argsort(kind="stable")], 2
        )
        for numbers, places in ((taxis, starts), (origins, goals))
    )
    for some, theirs in zip(*halves, strict=True):
        if only is None or only in some:
            yield from _districts(router, starts, goals, some, theirs, only)


def _share_out(
    router: Router,
    starts: Longs,
    goals: Longs,
    share: int,
    deciding: Sequence[int],
    least_gain_cm: float,
    cost: float,
) -> dict[int, int]:
    """One step of Lloyd's method with equal shares: to which origin each taxi that moves should go.

    An optimal assignment deals the origins out, and a taxi moves to one of its own. That must shorten its
    mean way to them by `least_gain_cm`, and by the share `cost` of the move.
    """
    own = _deal(router.distance_table_cm(starts, goals).tobytes(), len(starts), share)
    moves = {}
    for taxi, pairs in [(taxi, own[taxi]) for taxi in deciding if taxi in own]:
        numbers, from_here_cm = (
            [origin for origin, _ in pairs],
            sum([to_cm for _, to_cm in pairs]) / len(pairs),
        )
        if from_here_cm < least_gain_cm + cost * min(to_cm for _, to_cm in pairs):
            continue
        candidates = goals[numbers]
        from_there_cm = router.distance_table_cm(candidates, candidates).sum(axis=0) / len(numbers)
        gains_cm = from_here_cm - from_there_cm - cost * np.array([to_cm for _, to_cm in pairs])
        if gains_cm.max() >= least_gain_cm:
            moves[taxi] = numbers[gains_cm.argmax()]
    return moves


@lru_cache(maxsize=32)
def _deal(distances: bytes, taxis: int, share: int) -> dict[int, list[tuple[int, int]]]:
    """Each taxi's origins, and the way to each. Taxis that gossip mostly ask this with the same places."""
    from scipy.optimize import linear_sum_assignment

    distance_cm = np.frombuffer(distances, np.int64).reshape(-1, taxis)
    # Squares make many short moves cheaper than one long one.
    dealt, seats = linear_sum_assignment(np.repeat(distance_cm.astype(np.float64) ** 2, share, axis=1))
    own: dict[int, list[tuple[int, int]]] = {}
    dealt_to = seats // share
    for origin, taxi, to_cm in zip(
        dealt.tolist(), dealt_to.tolist(), distance_cm[dealt, dealt_to].tolist(), strict=True
    ):
        own.setdefault(taxi, []).append((origin, to_cm))
    return own
