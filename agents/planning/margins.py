"""The limits that a plan is held to: the riders' own, less what the taxi keeps in hand.

`legs` here has a pair of matrices for each way of routing, from the quickest to the shortest.
"""

from typing import NamedTuple

from agents.compiled import compiled
from agents.planning.search import ARRIVAL_US, ORDER, REACHED_CM, Departure, Longs, Records, follow
from agents.policy.operator import Rules

RIDE_MARGIN = 0.02
"""With a margin, a bid keeps this share of a distance limit in hand, as lanes are longer than routes say.

A taxi gives up a fastest route at half of it, so that a few metres' drift does not undo its plan.
"""


class Margins(NamedTuple):
    time_share: float
    time_us: int
    ride_share: float
    late_taxis_bid: bool

    @classmethod
    def of(cls, rules: Rules) -> "Margins":
        ride_share = RIDE_MARGIN if rules.margin or rules.margin_us else 0.0
        return cls(float(rules.margin), rules.margin_us, ride_share, rules.late_taxis_bid)


@compiled
def deadline_in_hand(share: float, least_us: int, deadline_us: int, now_us: int, soonest_us: int) -> int:
    """A deadline less its margin. That takes at most half the slack, so a tight limit can be met."""
    margin_us = least_us + int(share * (deadline_us - now_us))
    return deadline_us - max(min(margin_us, (deadline_us - max(now_us, soonest_us)) // 2), 0)


@compiled
def as_it_stands(
    legs: Longs, rules: Records, departure: Departure, order: Longs, margins: Margins
) -> tuple[int, Longs]:
    """The quickest routing that keeps the distance limits of this order, and the schedule on it."""
    for routing in range(len(legs) - 1):
        schedule = follow(legs[routing], rules, departure, order)
        if keeps_distances(rules, departure, schedule, margins):
            return routing, schedule
    return len(legs) - 1, follow(legs[-1], rules, departure, order)


@compiled
def keeps_distances(rules: Records, departure: Departure, schedule: Longs, margins: Margins) -> bool:
    for turn, stop in enumerate(schedule[ORDER]):
        limit_cm = rules[stop - 1]["ride_cm"] - int(
            rules[stop - 1]["whole_ride_cm"] * (margins.ride_share / 2)
        )
        if _ridden_cm(rules, departure, schedule, turn) > limit_cm:
            return False
    return True


@compiled
def keep_in_hand(
    legs: Longs,
    rules: Records,
    departure: Departure,
    held: Longs,
    margins: Margins,
    now_us: int,
    bidding: bool,
) -> None:
    """Take the margins off these rules for a bid, or next to nothing for a dispatch.

    A margin never rules out the schedule that is `held`. Nor does a broken limit, if late taxis may bid.
    """
    ride_share = margins.ride_share if bidding else margins.ride_share / 2
    for stop in range(1, len(rules) + 1):
        rule, turn = rules[stop - 1], _turn_of(held, stop)
        deadline_us, ride_cm, pickup = rule["deadline_us"], rule["ride_cm"], rule["pickup"]
        least_us = least_cm = soonest_us = 0
        if turn >= 0:
            least_us, least_cm = held[ARRIVAL_US, turn], _ridden_cm(rules, departure, held, turn)
            if not margins.late_taxis_bid:
                least_us, least_cm = min(least_us, deadline_us), min(least_cm, ride_cm)
        elif pickup:
            # No margin may cut off what an empty taxi at the door could do.
            soonest_us = max(now_us, rules[pickup - 1]["earliest_us"]) + departure.dwell_us
            soonest_us, least_cm = (
                soonest_us + legs[0, 1, pickup, stop],
                min(legs[-1, 0, pickup, stop], ride_cm),
            )
        else:
            soonest_us = rule["earliest_us"]
        if bidding:
            deadline_us = deadline_in_hand(
                margins.time_share, margins.time_us, deadline_us, now_us, soonest_us
            )
        rule["deadline_us"] = max(deadline_us, least_us)
        rule["ride_cm"] = max(ride_cm - int(rule["whole_ride_cm"] * ride_share), least_cm)


@compiled
def _turn_of(schedule: Longs, stop: int) -> int:
    for turn in range(len(schedule[ORDER])):
        if schedule[ORDER, turn] == stop:
            return turn
    return -1


@compiled
def _ridden_cm(rules: Records, departure: Departure, schedule: Longs, turn: int) -> int:
    """What the `ride_cm` of the stop that is made in this turn is compared with."""
    pickup = rules[schedule[ORDER, turn] - 1]["pickup"]
    from_cm = schedule[REACHED_CM, _turn_of(schedule, pickup)] if pickup else -departure.driven_cm
    return int(schedule[REACHED_CM, turn] - from_cm)
