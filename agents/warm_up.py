"""Compiling and loading ahead of a run, so that neither is counted as an agent's computing time."""

import numpy as np

from agents.routing.router import Router
from agents.search import Departure, StopRule, best_schedule
from broker.values import Place


def warm_up(router: Router) -> None:
    here, there = (Place(edge, 0) for edge in router.road_map.edge_ids[:2])
    router.route(here, there)
    router.distance_cm(here, here)
    router.distances_to_cm(np.zeros((1, 2), np.int64), there)
    best_schedule(router.legs(router.spots(here, there), 1.0), [StopRule(-1, 0)], Departure(0, 0, 0, 0))
