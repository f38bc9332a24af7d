"""What a taxi minimises over its schedules, and bids. A plug-in's cost is in plugin_steps.py."""

from agents.compiled import compiled
from agents.planning.search import ARRIVAL_US, DETOUR, ORDER, REACHED_CM, Longs, Records, Weights
from agents.policy.operator import Rules
from scenarios.units import CM_PER_M, US_PER_S


def weights_of(rules: Rules) -> Weights:
    """Every built-in cost is a weighted sum. A mix is in seconds, with distances at the v of Eq. 3."""
    if rules.bid_cost == "detour":
        return DETOUR
    detour, taxi_distance, taxi_time, rider_time, wait = (weight / US_PER_S for weight in rules.cost_weights)
    pace = rules.pace_us_per_cm
    return Weights(detour * pace, rider_time, wait, taxi_distance * pace, taxi_time)


@compiled
def detour_cm(legs: Longs, rules: Records, schedule: Longs) -> int:
    """D_T of Eq. 4: the sum of each rider's distance to the drop-off, less that if served alone (Eq. 5)."""
    total_cm = 0
    for turn, stop in enumerate(schedule[ORDER]):
        if rules[stop - 1]["seats"] < 0:
            pickup = rules[stop - 1]["pickup"]
            total_cm += schedule[REACHED_CM, turn] - legs[0, 0, pickup] - legs[0, pickup, stop]
    return total_cm


@compiled
def weighted_cost(legs: Longs, rules: Records, schedule: Longs, weights: Weights, now_us: int) -> float:
    """The cost of a whole plan. A bid is what the new rider adds to it."""
    if not len(schedule[ORDER]):
        return 0.0
    total = weights.end_cm * schedule[REACHED_CM, -1] + weights.end_us * (schedule[ARRIVAL_US, -1] - now_us)
    for turn, stop in enumerate(schedule[ORDER]):
        weight = weights.dropoff_us if rules[stop - 1]["seats"] < 0 else weights.pickup_us
        total += weight * (schedule[ARRIVAL_US, turn] - now_us)
    return float(total + weights.dropoff_cm * detour_cm(legs, rules, schedule))


def whole_metres(distance_cm: int) -> int:
    return (distance_cm + CM_PER_M // 2) // CM_PER_M
