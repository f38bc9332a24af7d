"""A day of 1,000 s, written record by record, so that every figure of it can be worked out by hand.

Everyone may wait 100 s, must be delivered 200 s after that, and may ride 1,500 m.
"""

from broker.protocol import records
from broker.protocol.values import Place, RideLimits, TripRequest
from scenarios.settings.keys import validate
from sim.metrics.summary import ledger_figures
from sim.results.ledger import NO_PROMISE, Ledger
from sim.results.metric import Scope, TableContext

S, M = 1_000_000, 100
END_US = 1000 * S
AT_END = TableContext(END_US, validate({}))
HERE, THERE = Place("here", 250), Place("there", 7525)
OF_THE_ACCOUNTS = (
    *("revenue", "mean_fare", "operating_cost", "co2_kg", "mean_walked_m"),
    *("used_kwh", "charged_kwh", "station_visits", "mean_plug_wait_s", "stranded_taxis"),
    *("payments", "operator_profit", "mean_profit", "profit_gini", "total_cost"),
)


def figures(ledger, end_us=END_US, settings=None):
    return ledger_figures(Scope(ledger, end_us, validate(settings or {})))


class Day:
    """Times are seconds, and `odometer` is metres."""

    def __init__(self, taxis):
        self.ledger = Ledger(list(taxis))

    def note(self, at, record, taxi=None):
        self.ledger.witness(at * S, f"taxi:{taxi}" if taxi else "cloud", record)

    def ask(self, at, request, direct_m=None, earliest=0, seats=1, group=""):
        wish = TripRequest(HERE, THERE, seats, at * S, 100 * S, None, 0.5, earliest_us=earliest * S)
        self.note(at, records.Asked(request, wish, direct_m and direct_m * M, group))

    def book(self, at, request, taxi, odometer, limits_from, promised=None):
        rider = RideLimits(
            request, HERE, THERE, 1, (limits_from + 100) * S, (limits_from + 300) * S, 1500 * M
        )
        promised_us = NO_PROMISE if promised is None else promised * S
        self.note(at, records.Booked(request, rider, promised_us, odometer * M), taxi)

    def release(self, at, request, taxi, odometer, reason):
        self.note(at, records.Released(request, reason, odometer * M), taxi)

    def board(self, at, request, taxi, odometer):
        self.note(at, records.Boarded(request, HERE, odometer * M), taxi)

    def alight(self, at, request, taxi, odometer, delivered=True):
        self.note(at, records.Alighted(request, THERE, odometer * M, delivered), taxi)

    def leave(self, at, request, reason, status="abandoned"):
        self.note(at, records.Left(request, status, reason))


def busy_day():
    """The ledger of 21 requests and 4 taxis. The records are in order for each taxi and each rider."""
    day = Day("abcd")
    # ann and bob share taxi a, and bob rides too far.
    day.ask(10, "ann", 1000, seats=2, group="early")
    day.book(11, "ann", "a", 100, limits_from=10, promised=40)
    day.ask(20, "bob", 600)
    day.book(23, "bob", "a", 200, limits_from=20, promised=55)
    day.board(30, "ann", "a", 300)
    day.board(60, "bob", "a", 600)
    day.alight(130, "ann", "a", 1300)
    day.alight(260, "bob", "a", 2200)
    # cy turns two offers down, and is on time only by the limits of a rematch.
    day.ask(100, "cy", 800)
    day.note(100, records.Overrode("cy", "a"))
    day.note(100, records.Overrode("cy", "b"))
    day.note(100, records.Queued("cy", "overridden"))
    day.book(242, "cy", "b", 0, limits_from=240, promised=290)
    day.board(310, "cy", "b", 500)
    day.alight(400, "cy", "b", 1400)
    # dee books ahead, is collected late, is set down by a breakdown, and arrives late.
    day.ask(5, "dee", 400, earliest=500)
    day.book(450, "dee", "b", 1400, limits_from=500, promised=520)
    day.board(610, "dee", "b", 2000)
    day.note(650, records.Incident("breakdown"), "b")
    day.alight(650, "dee", "b", 2100, delivered=False)
    day.book(660, "dee", "a", 2500, limits_from=600, promised=700)
    day.board(700, "dee", "a", 2900)
    day.alight(810, "dee", "a", 3400)
    # Four give up or cancel. Taxi c is called off twice, and three times finds nobody.
    for request in ("lee", "max", "ned", "oz"):
        day.ask(300, request, 500)
    day.book(305, "max", "c", 0, limits_from=300, promised=390)
    day.leave(320, "ned", "cancelled")
    day.leave(330, "max", "cancelled")
    day.release(330, "max", "c", 0, "cancelled")
    day.leave(360, "lee", "out_of_patience")
    day.note(360, records.Queued("lee", "no_bid"))
    day.leave(420, "oz", "cancelled")
    for request, reason in (("ned", "cancelled"), *((gone, "nobody_there") for gone in ("lee", "max", "oz"))):
        day.book(430, request, "c", 0, limits_from=300, promised=440)
        day.release(440, request, "c", 0, reason)
    # A re-auction moves eve from c to d.
    day.ask(600, "eve", 1200)
    day.book(602, "eve", "c", 0, limits_from=600, promised=690)
    day.book(630, "eve", "d", 0, limits_from=600, promised=650)
    day.release(631, "eve", "c", 200, "reassigned")
    day.board(650, "eve", "d", 100)
    day.alight(750, "eve", "d", 1300)
    # Open at the end: fay rides, gus and hal wait for c, and three have no taxi.
    day.ask(900, "fay", 700)
    day.book(904, "fay", "a", 3400, limits_from=900, promised=950)
    day.board(980, "fay", "a", 3700)
    day.ask(850, "gus", 500)
    day.book(856, "gus", "c", 500, limits_from=850, promised=940)
    day.ask(990, "hal", 500)
    day.book(997, "hal", "c", 600, limits_from=990, promised=1050)
    day.ask(700, "ida", 500)
    day.note(700, records.Queued("ida", "no_bid"))
    day.ask(800, "jon", 500, earliest=2000)
    day.note(800, records.Held("jon", "booked_ahead", 1400 * S))
    day.ask(900, "kim", 500)
    for number in range(6):
        day.ask(50, f"x{number}")
        day.leave(51, f"x{number}", "unreachable_origin", "rejected")
    for _ in range(4):
        day.note(999, records.Incident("teleport"), "d")
    for _ in range(2):
        day.note(999, records.Incident("stuck"), "d")
    for taxi, odometer in (("a", 4000), ("b", 2100), ("c", 600)):
        day.note(1000, records.Finished(odometer * M), taxi)
    return day.ledger
