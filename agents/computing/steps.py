"""The steps that each piece of work is charged. docs/reference/network.md lists the main ones.

A schedule search counts its own steps as it goes, in agents/planning/search.py, and so does each feature.
"""

import math

DECLINE = 1
"""Turning a call down without a search."""
SEARCH = 15
"""Setting a search up, and putting its result into a message."""
ROUND = 100
"""Keeping the books of one round of an auction, from its call to its dispatch."""
CONSULTATION, PULSE = 75, 50
"""Answering another cloud about one request; and looking over the other clouds and sending them a pulse."""
CELLS_PER_STEP = 8


def in_bulk(cells: int) -> int:
    """Working through a matrix, whose cells are far cheaper than a search's steps."""
    return -(-cells // CELLS_PER_STEP)


def multiplying(cells: int) -> int:
    """Multiplying a matrix by a vector, which is cheaper still."""
    return 50 + cells // 1000


def filtering(looked_at: int, neighbours: int) -> int:
    """The neighbour filter looks at taxis or at zones, and the capacity filter at every neighbour."""
    return math.ceil((looked_at + neighbours) / 3)


def sorting(fleet: int) -> int:
    """Putting each taxi into its zone of the map."""
    return fleet


def covering(idle: int) -> int:
    """Weighing a move for each idle taxi, beside the matrix that deals the demand out."""
    return 6 * idle


def screening(stops: int) -> int:
    """Trying a stop before, within and after a new ride."""
    return 3 * stops


def merging(candidates: int) -> int:
    """Taking in the taxis that other clouds name."""
    return candidates


def tidying(taxis: int, requests: int) -> int:
    """Looking through a region's taxis and requests for those that are silent, or are now another's."""
    return taxis + requests


def ranking(answers: int) -> int:
    return answers


def reviewing(stops: int) -> int:
    """Timing a plan with and without one rider, before a re-auction."""
    return stops**2


def checking(stops: int) -> int:
    """Timing a dispatch's order of stops, and the plan as it was; and taking the booking on."""
    return 250 + stops**2


def following(turns: int) -> int:
    """Laying a route out, to drive it or to follow a taxi along it."""
    return 10 + turns


def routing(edges: int) -> int:
    """Searching the fastest ways to a new ride's two ends, where times change too often for a table."""
    return edges // 4


def matching(requests: int, taxis: int) -> int:
    """Assigning a batch: the cells of its matrix."""
    return in_bulk(requests * taxis)


def timing(stops: int) -> int:
    """Reading each rider's times off a bundle's schedule."""
    return stops


def finding_movable_riders(open_requests: int, fresh_reports: int) -> int:
    """Looking through the bookings, and through the plans that have been reported since the last time."""
    return open_requests + fresh_reports


def choosing_bundles(entries: int, rows: int, iterations: int) -> int:
    """A step for each entry of the integer program's matrix, and one for each row in a simplex iteration."""
    return entries + rows * iterations
