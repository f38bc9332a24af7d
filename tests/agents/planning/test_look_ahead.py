import numpy as np
import pytest

from agents.features.look_ahead.prices import Prospects, seconds_lost
from agents.planning.search import Departure, StopRule, rule_table

S = 1_000_000
# Edge 0 is in a zone of usual demand, edge 1 in one with none, and edge 2 in one twice as rich.
PROSPECTS = Prospects(np.arange(3, dtype=np.int32), np.array([1.0, 0.0, 2.0]))


def lost(stops, times_s, free_seats=4, start=0):
    schedule = np.array([range(1, len(stops) + 1), [s * S for s in times_s], [0] * len(stops)], np.int64)
    return seconds_lost(rule_table(stops), Departure(0, 0, 0, free_seats), start, schedule, 0, PROSPECTS)


def test_a_taxi_with_no_plan_has_the_worth_of_its_place():
    assert [lost([], [], start=edge) for edge in range(3)] == [-280, 0, -560]


def test_a_plan_by_hand():
    """It fetches a party of three with 80 s to spare, and sets them down with 240 s to spare."""
    stops = [StopRule(3, 180 * S, edge=2), StopRule(-3, 540 * S, pickup=1, edge=1)]
    empty = (0.2 + 0.75 * 1 * (0.4 + 0.6 * 80 / 160)) * (1 + 2) / 2
    with_one_seat = (0.2 + 0.75 * (1 / 4) ** 1.5 * (0.4 + 0.6 * 240 / 320)) * (2 + 0) / 2
    assert lost(stops, [100, 300]) == pytest.approx(100 * (1 - empty) + 200 * (1 - with_one_seat) - 0)


def test_seats_slack_and_a_rich_end_each_lose_less():
    def dropping(seats=1, deadline_s=400, edge=0):
        return lost([StopRule(-seats, deadline_s * S, edge=edge)], [300], free_seats=4 - seats)

    assert dropping(seats=4) > dropping(seats=2) > dropping() > dropping(deadline_s=900)
    assert dropping(edge=1) > dropping() > dropping(edge=2)
    assert dropping(deadline_s=100) == dropping(deadline_s=300)
