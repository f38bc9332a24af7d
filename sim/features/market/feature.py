"""The market in the results: its columns, figures and lines in `explain`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from random import Random
from statistics import fmean
from typing import Any, TypeVar

from broker.protocol.records import Agreed, Awarded, Enrolled
from broker.protocol.values import taxi_address
from scenarios.settings.features import FeatureSettings
from scenarios.settings.market import MarketSettings
from scenarios.settings.parts import label_of
from scenarios.settings.run import Settings
from sim.features.accounts.feature import US_PER_HOUR, cost_of, operating_cost
from sim.features.accounts.settings import CostSettings
from sim.features.fares.feature import paid as fare_paid
from sim.features.feature import CostMeaning, Feature, PastRun
from sim.results.ledger import Ride, Shift
from sim.results.metric import NUMBER, Column, Metric, Scope, TableContext, ratio
from sim.view import View

R = TypeVar("R", Agreed, Awarded)
MATCHERS = ("sequential", "batch")
"""Those that set one price for each ride."""
_SCORE = CostMeaning(
    "s",
    "`cost` is the score in seconds of a rider's time: the time that the ride adds for riders, plus the "
    "`price` at passengers.value_per_hour.",
)
_BASES = {
    "asked": "That is what it asked",
    "reserve": "With more, it would have lost to the reserve price, which stood at a score of {to_beat:,.2f}",
    "rival": "With more, it would have lost to taxi {rival}, whose score was {to_beat:,.2f}",
    "holder": "With more, it would have lost to the holder, taxi {rival}, whose score was {to_beat:,.2f}",
    "batch": "At a score above {to_beat:,.2f}, the batch would have done better without it",
}


def _of_its_taxi(ride: Ride, kind: type[R]) -> list[R]:
    """The records about the taxi that delivered the rider, the latest first."""
    records = reversed(ride.recorded(kind) if ride.status == "delivered" else [])
    return [each for _, each in records if each.taxi == ride.taxi]


def _agreed(ride: Ride) -> Agreed | None:
    return next(iter(_of_its_taxi(ride, Agreed)), None)


def _deal(ride: Ride) -> Awarded | Agreed | None:
    """The award that the taxi took up. A protocol of the user's own may have recorded none."""
    awards, agreed = _of_its_taxi(ride, Awarded), _agreed(ride)
    taken = [
        each for each in awards if agreed and (each.asked, each.payment) == (agreed.asked, agreed.payment)
    ]
    return next(iter(taken or awards), agreed)


def payment(ride: Ride) -> float | None:
    """Only the taxi that delivers a rider is paid for them."""
    return deal.payment if (deal := _deal(ride)) else None


def _total(amounts: Iterable[float | None]) -> float:
    return round(math.fsum(filter(None, amounts)), 4)


def income(shift: Shift) -> float:
    return _total(map(payment, shift.delivered))


def _cost(shift: Shift, run: Scope | TableContext) -> float:
    return cost_of(shift, run.end_us, run.settings.section(CostSettings))


def _profit(shift: Shift, run: Scope | TableContext) -> float:
    return income(shift) - _cost(shift, run)


def _payments(run: Scope) -> float:
    return _total(map(payment, run.delivered))


def _mean_profit(run: Scope, group: str | None = None) -> float | None:
    shifts = (each for each in run.shifts if group in (None, each.enrolled.group))
    profits = [_profit(shift, run) for shift in shifts if shift.on_duty_us(run.end_us)]
    return ratio(math.fsum(profits), len(profits))


def _profit_gini(run: Scope) -> float | None:
    """Divided by the absolute profits, so that it stays between 0 and 1 when some taxis make a loss."""
    profits = sorted(_profit(shift, run) for shift in run.shifts if shift.on_duty_us(run.end_us))
    gaps = math.fsum((2 * rank + 1 - len(profits)) * profit for rank, profit in enumerate(profits))
    return ratio(gaps, len(profits) * math.fsum(map(abs, profits)))


def _total_cost(run: Scope) -> float:
    riders = (ride for ride in run.rides if ride.status != "rejected")
    time_us = sum(max(ride.home_us(run.end_us) - ride.wish.ready_us, 0) for ride in riders)
    return operating_cost(run) + time_us / US_PER_HOUR * run.settings.passengers.value_per_hour


def _taxi_column(
    name: str, formula: Callable[[Shift, TableContext], Any], dtype: str = "float64"
) -> Column[Shift]:
    def in_a_market(shift: Shift, run: TableContext) -> Any:
        return (
            formula(shift, run)
            if run.settings.section(MarketSettings).payment
            else ""
            if dtype == "str"
            else None
        )

    return Column(name, in_a_market, dtype)


def _strategy(enrolled: Enrolled, settings: FeatureSettings) -> str:
    usual = settings.section(MarketSettings).strategy
    return enrolled.strategy or label_of(1.0 if usual is None else usual)


def _deal_cells(ride: Ride) -> list[str] | None:
    if not (deal := _deal(ride)):
        return None
    true_cost = NUMBER.show(agreed.true_cost) if (agreed := _agreed(ride)) else "-"
    return [ride.request, true_cost, NUMBER.show(deal.asked), NUMBER.show(deal.payment)]


def _award_line(fields: dict[str, Any]) -> str:
    asked, time_cost = fields["asked"], fields["time_cost"]
    return (
        f"awarded the ride to taxi {fields['taxi']}, which asked {asked:,.2f}; with {time_cost:,.2f} for the "
        f"riders' time, its score was {asked + time_cost:,.2f}. It is to be paid {fields['payment']:,.2f} on "
        f"delivery. {_BASES[fields['basis']].format(**fields)}"
    )


class Market(Feature):
    """Taxis ask prices, and the operator pays the one that delivers."""

    heading = "Accounts"
    metrics = (
        Metric("payments", "paid to taxis", NUMBER, _payments, headline=True),
        Metric(
            "operator_profit",
            "revenue less payments",
            NUMBER,
            lambda run: _total(map(fare_paid, run.delivered)) - _payments(run),
        ),
        Metric("mean_profit", "mean profit of a taxi", NUMBER, _mean_profit, "Of those that were on duty."),
        Metric(
            "mean_profit_in_GROUP",
            "the same in one of `fleet.groups`",
            NUMBER,
            lambda run: {group: _mean_profit(run, group) for group in run.settings.fleet.groups},
        ),
        Metric("profit_gini", "Gini index of profits", NUMBER, _profit_gini, "It counts a loss by its size."),
        Metric(
            "total_cost",
            "operating cost plus riders' time",
            NUMBER,
            _total_cost,
            "A rider's time runs until they arrive or give up, or the run ends.",
        ),
    )
    request_columns = (
        Column("true_cost", lambda ride, _: agreed.true_cost if (agreed := _agreed(ride)) else None),
        Column("asked", lambda ride, _: deal.asked if (deal := _deal(ride)) else None),
        Column("payment", lambda ride, _: payment(ride)),
    )
    taxi_columns = (
        _taxi_column("strategy", lambda shift, run: _strategy(shift.enrolled, run.settings), "str"),
        _taxi_column("income", lambda shift, _: income(shift)),
        _taxi_column("cost", _cost),
        _taxi_column("profit", _profit),
    )
    phrases = {"no_price": "its strategy named no price", "too_dear": "every bid was above the reserve price"}
    story_lines = {"payment_awarded": _award_line, "payment_agreed": lambda _: "", "bid_lost": lambda _: ""}

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return bool(settings.section(MarketSettings).payment)

    @staticmethod
    def describe_ride(ride: Ride, settings: FeatureSettings) -> Iterator[str]:
        if deal := _deal(ride):
            cost = f", at a true cost of {agreed.true_cost:,.2f}" if (agreed := _agreed(ride)) else ""
            yield f"Taxi {deal.taxi} asked {deal.asked:,.2f}{cost}, and was paid {deal.payment:,.2f}."

    @staticmethod
    def describe_bidder(enrolled: Enrolled, settings: FeatureSettings) -> dict[str, str]:
        if not settings.section(MarketSettings).payment:
            return {}
        return {"strategy": _strategy(enrolled, settings)} | (
            {"group": enrolled.group} if enrolled.group else {}
        )

    @staticmethod
    def describe_cost(settings: FeatureSettings) -> CostMeaning | None:
        return _SCORE if settings.section(MarketSettings).payment else None

    @staticmethod
    def show(view: View, run: PastRun) -> None:
        if not run.context.settings.section(MarketSettings).payment:
            return
        by_strategy: defaultdict[tuple[str, str], list[list[float]]] = defaultdict(list)
        for shift in run.ledger.shifts.values():
            address, strategy = taxi_address(shift.taxi), _strategy(shift.enrolled, run.context.settings)
            money = [income(shift), _cost(shift, run.context), _profit(shift, run.context)]
            paid, cost, profit = map(NUMBER.show, money)
            view.note(
                address,
                f"Bid by the strategy {strategy}. Was paid {paid} and spent {cost}: a profit of {profit}.",
            )
            if deals := [*filter(None, map(_deal_cells, shift.delivered))]:
                view.table("Prices and payments", [["rider", "true cost", "asked", "paid"], *deals], address)
            if shift.on_duty_us(run.context.end_us):
                by_strategy[strategy, shift.enrolled.group or "-"].append(money)
        means = [
            [*key, str(len(taxis)), *(NUMBER.show(fmean(each)) for each in zip(*taxis, strict=True))]
            for key, taxis in sorted(by_strategy.items())
        ]
        view.table(
            "The mean taxi on duty", [["strategy", "group", "taxis", "paid", "spent", "profit"], *means]
        )

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        rule, strategy = rng.choice(["first_price", "second_price"]), rng.choice([1, 1.3, "adaptive"])
        is_possible = given.get("dispatch.matcher") in (None, *MATCHERS) and "dispatch.bid_cost" not in given
        return {"market.payment": rule, "market.strategy": strategy} if is_possible else {}


FEATURE = Market
