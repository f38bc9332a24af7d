"""Whole runs in a market. In the town, a second of a rider's time is worth 0.01 and a kilometre costs 1."""

import pytest

import sim
from agents.features.market.strategies import Adaptive, Result
from scenarios.errors import InputError, PluginError
from sim.architectures.catalogue import ARCHITECTURES
from sim.features.market import feature
from sim.metrics.showing import lines_of
from tests.support.program import ROOT
from tests.support.town import bodies, ride, rows, run_town

MARKET = {"market.payment": "second_price", "costs.per_km": 1, "passengers.value_per_hour": 36}
TAXIS = {"near": "a0b0", "far": "a2a1"}
ANN = ride("ann", 1, "c0d0", "h0i0")
"""She rides 500 m. `near` is 200 m from her, and `far` 400 m."""
DAY = {"world": "graph", "fleet.size": 8, "demand.count": 30, "duration_s": 400, "peer.range_m": 2000}


def money(run, request="ann"):
    row = rows(run)[request]
    return row.taxi_id, pytest.approx([row.true_cost, row.asked, row.payment], abs=1e-3)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(("rule", "payment"), [("first_price", 1.05), ("second_price", 1.55)])
def test_the_payment_by_hand(tmp_path, architecture, rule, payment):
    """`far` asks 1.5 x 0.9, and would come 20 s later."""
    settings = {
        "market.payment": rule,
        "market.strategy": 1.5,
        "architecture": architecture,
        "peer.range_m": 2000,
    }
    run = run_town(tmp_path, TAXIS, [ANN], MARKET | settings)
    row = rows(run)["ann"]
    assert (row.taxi_id, row.true_cost, row.asked) == ("near", 0.7, 1.05)
    # Under `mesh`, taxis bid at slightly different times.
    assert row.payment == pytest.approx(payment, abs=0.01 if architecture == "mesh" else 1e-4)


def test_the_accounts_and_the_story(tmp_path):
    settings = {"fares.base": 3, "costs.per_taxi_hour": 0.36, "fleet.groups.all.share": 1}
    run = run_town(tmp_path, TAXIS, [ANN], MARKET | settings)
    assert run.taxis[["income", "cost", "profit"]].values.ravel() == pytest.approx(
        [1.1, 0.8, 0.3, 0, 0.1, -0.1]
    )
    keys = "payments", "operator_profit", "mean_profit", "mean_profit_in_all", "profit_gini", "total_cost"
    assert [run.summary[key] for key in keys] == pytest.approx([1.1, 1.9, 0.1, 0.1, 0.5, 0.9 + 0.8])
    assert "mean profit of a taxi (all)" in [line.label for line in lines_of(run.summary)["Accounts"]]
    story = " ".join(run.explain("ann").split())
    assert "Taxi near asked 0.70, at a true cost of 0.70, and was paid 1.10." in story
    assert "it would have lost to taxi far, whose score was 1.90" in story and "bid_lost" not in story


def test_a_pooled_ride_costs_only_what_it_adds(tmp_path):
    """bob rides 100 m beyond ann's drop-off. The lone bidder gets the reserve: 5, and 1 for each km."""
    run = run_town(tmp_path, {"near": "a0b0"}, [ANN, ride("bob", 2, "e0f0", "i0j0")], MARKET)
    assert money(run, "bob") == ("near", [0.1, 0.1, 5.4])


def test_a_cheaper_taxi_wins_from_further_off(tmp_path):
    """The seed puts `far` into the group."""
    settings = {"fleet.groups.cheap": {"share": 0.5, "cost_per_km": 0.1}}
    runs = (run_town(tmp_path, TAXIS, [ANN], MARKET | settings, seed=seed) for seed in range(9))
    run = next(each for each in runs if each.taxis.group[1] == "cheap")
    assert money(run) == ("far", [0.09, 0.09, 0.5]) and run.summary["operating_cost"] == pytest.approx(0.09)


def test_nobody_takes_a_ride_above_the_reserve(tmp_path):
    run = run_town(tmp_path, TAXIS, [ANN], MARKET | {"market.strategy": 9, "drain": False})
    assert (rows(run)["ann"].reason, run.summary["payments"]) == ("too_dear", 0)


@pytest.mark.parametrize("broken_s", [10, 50], ids=["on its way", "with the rider aboard"])
def test_only_the_taxi_that_delivers_is_paid(tmp_path, broken_s):
    run = run_town(
        tmp_path, TAXIS, [ANN], MARKET | {"faults.breakdowns": [{"taxi": "near", "from_s": broken_s}]}
    )
    assert len(bodies(run.records, "payment_awarded")) == 2
    assert run.taxis.income.tolist() == [0, run.summary["payments"]] and run.summary["payments"] > 5


def test_a_cancelled_ride_is_not_paid(tmp_path):
    run = run_town(tmp_path, TAXIS, [ANN | {"wait_limit_s": 21}], MARKET | {"passengers.cancel_rate": 1})
    assert rows(run)["ann"].reason == "cancelled" and bodies(run.records, "payment_awarded")
    assert run.summary["payments"] == run.taxis.income.sum() == 0


def test_a_takeover_pays_the_new_taxi_what_would_have_matched_the_holder(tmp_path):
    """At 30 s `old` could still save 990 m, at twice its rate. It would take 70 s longer than `new`."""
    settings = {
        "dispatch.reauction": True,
        "market.strategy": 2,
        "faults.breakdowns": [{"taxi": "new", "from_s": 0, "until_s": 20}],
    }
    ann = ride("ann", 0, "i0j0", "j1i1@50")
    run = run_town(tmp_path, {"old": "a2a1", "new": "h0i0"}, [ann | {"time_s": 10}], MARKET | settings)
    assert money(run) == ("new", [0.3, 0.6, 2 * 0.99 + 0.7]) and run.taxis.income[0] == 0


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_truthful_taxis_decide_as_a_cloud_that_knows_their_rates(policy):
    settings = DAY | MARKET | {"policy": policy, "dispatch.reauction": True}
    settings |= {"fleet.reports": "periodic", "fleet.report_interval_s": 1}
    settings["fleet.groups"] = {"a": {"share": 0.3, "cost_per_km": 0.2}, "b": {"share": 0.3, "until_s": 500}}
    auction, central = (
        sim.run("tiny", 1, settings | {"architecture": each}) for each in ("auction", "central")
    )
    assert auction.requests.equals(central.requests) and auction.summary["delivered"] == 30
    assert not any("cost_per_km" in each["state"] for each in bodies(auction.messages, "status"))


def test_a_strategy_is_told_what_came_of_its_bids(tmp_path):
    log = []

    class Listening:
        def ask(self, job):
            log.append((job.taxi, "asked", job.request, job.true_cost, job.added_m, job.reserve))
            return job.true_cost + 1

        def hear(self, result):
            log.append(
                (result.taxi, "won" if result.won else "lost", result.true_cost, result.asked, result.payment)
            )

        def paid(self, result):
            log.append((result.taxi, "paid", result.payment))

    run_town(tmp_path, TAXIS, [ANN], MARKET | {"market.strategy": Listening})
    assert sorted(log) == [
        ("far", "asked", "ann", 0.9, 900, 5.5),
        ("far", "lost", 0.9, 1.9, 0),
        ("near", "asked", "ann", 0.7, 700, 5.5),
        ("near", "paid", 2.1),
        ("near", "won", 0.7, 1.7, 2.1),
    ]
    log.clear()
    run_town(tmp_path, TAXIS, [ANN], MARKET | {"market.strategy": Listening, "link.duplicate": 0.99})
    assert [entry[1] for entry in log if entry[1] != "asked"] == ["won", "lost", "paid"]


@pytest.mark.parametrize("architecture", ["auction", "central"])
def test_the_adaptive_taxi_asks_more_after_a_win_that_gained_nothing(tmp_path, architecture):
    settings = {"market.strategy": "adaptive", "market.payment": "first_price", "architecture": architecture}
    run = run_town(tmp_path, {"near": "a0b0"}, [ANN, ride("bob", 200, "i0j0", "j0j1")], MARKET | settings)
    assert (run.requests.asked / run.requests.true_cost).tolist() == pytest.approx([1, 1.5])


def test_the_adaptive_taxi_settles_on_the_markup_that_pays_best():
    """Each ride costs it 1, and a rival always asks 2.5."""
    taxi, factors = Adaptive(), []
    for _ in range(50):
        factors.append(asked := taxi.factor)
        taxi.hear(Result("t", "r", asked < 2.5, 1, asked, asked * (asked < 2.5)))
    assert factors[:2] == [1, 1.5] and set(factors[10:]) == {2}


STRATEGY = "class Mine:\n    def ask(self, job):\n        return {}\n"


@pytest.mark.parametrize(
    ("price", "fault", "hosts"),
    [
        ("1 / 0", "raised ZeroDivisionError at line 3 of mine.py", 0),
        ("float('nan')", "returned nan, and should return a finite number", 0),
        ("'3'", "returned '3', and should", 0),
        ("float('inf')", "returned inf", 1),
    ],
)
def test_a_faulty_strategy_is_named_and_the_run_is_kept(tmp_path, price, fault, hosts):
    (tmp_path / "mine.py").write_text(STRATEGY.format(f"1 if job.request == 'ann' else {price}"))
    settings = MARKET | {"market.strategy": f"{tmp_path}/mine.py:Mine", "fleet.hosts": hosts}
    with pytest.raises(sim.RunError, match=f"mine.py:Mine, in taxi near for request bob, {fault}") as error:
        run_town(
            tmp_path,
            {"near": "a0b0"},
            [ANN, ride("bob", 200, "i0j0", "j0j1")],
            settings,
            out=tmp_path / "run",
        )
    assert hosts or isinstance(error.value, PluginError)
    with pytest.warns(UserWarning, match="stopped early"):
        assert sim.load(tmp_path / "run").summary["payments"] == 5.5


@pytest.mark.parametrize("architecture", ["auction", f"{ROOT}/examples/token_ring.py:TokenRing"])
def test_hosts_change_no_payment(tmp_path, architecture):
    (tmp_path / "mine.py").write_text(STRATEGY.format("job.true_cost * job.rng.uniform(1, 2)"))
    own = {"share": 0.5, "strategy": f"{tmp_path}/mine.py:Mine", "cost_per_km": 0.5, "until_s": 600}
    settings = (
        DAY
        | MARKET
        | {"market.payment": "first_price", "fleet.groups.own": own, "architecture": architecture}
    )
    here, there = (sim.run("tiny", 1, settings | {"fleet.hosts": hosts}) for hosts in (0, 1))
    assert here.requests.equals(there.requests) and here.taxis.equals(there.taxis)
    assert here.requests.payment.count() == 30 and (here.requests.asked > here.requests.true_cost).any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"market.strategy": "adaptiv"}, "did you mean 'adaptive'"),
        ({"market.strategy": -1}, "a factor from 0"),
        ({"market.strategy": lambda job: 1}, "should be a class"),
        ({"market.strategy": type("Mine", (), {"ask": max}), "architecture": "central"}, "a method declare"),
        ({"dispatch.matcher": "bundles"}, "sequential or batch"),
        ({"dispatch.bid_cost": "detour"}, "leave dispatch.bid_cost out"),
        ({"fleet.groups.a.strategy": 2}, "fleet.groups.a.share is missing"),
        ({"fleet.groups.a": {"share": 1, "from_s": 9, "until_s": 9}}, "later than its from_s"),
        ({"fleet.groups": {"a": {"share": 0.6}, "b": {"share": 0.6}}}, "add up to 1.2"),
        ({"fleet.groups.a": {"share": 0.5, "battery_kwh": 9}}, "set battery.capacity_kwh"),
    ],
)
def test_what_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        sim.run("tiny", 1, DAY | MARKET | settings)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_fault_check_finds_each_ride_paid_once(architecture):
    assert sim.stress(architecture, [1, 2], overrides={"market.payment": "second_price"}).problems == ()


def test_the_fault_check_sees_a_ride_that_is_paid_twice(monkeypatch):
    monkeypatch.setattr(feature, "_total", lambda amounts: 2 * sum(filter(None, amounts)))
    assert "has counted an income" in str(
        sim.stress("auction", [1], overrides={"market.payment": "first_price"}).problems
    )
