import functools
import shutil

import pytest
from msgspec.msgpack import encode
from typer.testing import CliRunner

import sim
from broker.trace import TRACE_FILE, Trace, TraceWriter
from sim.cli.program import build_app
from tests.support.town import ride, run_town
from tests.support.traces import write

WIDE = {"width": 1440, "height": 810}
ROUGH = {
    "world": "graph",
    "duration_s": 1200,
    "drain": False,
    "demand.count": 45,
    "link.loss": 0.2,
    "link.duplicate": 0.2,
    "link.latency_ms": 300,
    "link.jitter_ms": 900,
    "passengers.override_rate": 0.2,
    "passengers.cancel_rate": 0.1,
    "faults.breakdowns_per_taxi_hour": 4,
    "faults.repair_s": 90,
    "faults.cloud_outages": [{"from_s": 300, "until_s": 340}],
}
ROUGH_KINDS = {
    "auction": {},
    "central": {"architecture": "central"},
    "peer": {"architecture": "peer"},
    "fallback": {"peer.fallback": True, "link.loss": 0.4},
}
TOWN_TAXIS = {"near": "b0c0", "second": "a0b0", "far": "j2i2", "small": ("b1c1", 1)}
TOWN_RIDES = [
    # `near` is 100 m from the pair, and `second` 200 m. They ride 300 m, and at most 450 m.
    ride("pair", 20, "c0d0", "f0g0", seats=2, wait_limit_s=60),
    # `near` would be late if it set the pair down first, and would carry them 500 m if not.
    ride("aside", 35, "d0d1", "d1e1", seats=2, wait_limit_s=30),
    ride("crowd", 50, "c0d0", "f0g0", seats=9),
]


@pytest.fixture(scope="session")
def cli():
    app = build_app()

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
        assert done.exit_code == status, done.stderr
        return done

    return invoke


@pytest.fixture(scope="session")
def in_town(tmp_path_factory):
    def run(settings=None, taxis=TOWN_TAXIS, rides=TOWN_RIDES):
        folder = tmp_path_factory.mktemp("town")
        return run_town(folder, taxis, rides, {"duration_s": 400} | (settings or {}), out=folder / "run")

    return run


@pytest.fixture(scope="session")
def town(in_town):
    return in_town()


@pytest.fixture(scope="session")
def batch_town(in_town):
    """`mid` is the cheaper for all three, and the only one in time for `q`. `s` needs a second round."""
    rides = [
        ride("p", 1, "d0e0", "f0g0"),
        ride("q", 1, "e0f0", "f0g0", wait_limit_s=35),
        ride("s", 1, "g0h0", "h0i0"),
        ride("later", 2, "a2b2", "c2d2", earliest_pickup_s=300),
        ride("tomorrow", 2, "a2b2", "c2d2", earliest_pickup_s=90_000),
    ]
    parts = {"matcher": "batch", "bid_cost": "rider_time", "booking_lead_s": 200}
    return in_town({"dispatch": parts}, {"west": "a0b0", "mid": "c0d0"}, rides)


@pytest.fixture(scope="session")
def reauction_town(in_town):
    """`near` misses the call, so `far` gets the rider. At second 30 `near` is 100 m away, and `far` 600 m."""
    settings = {
        "dispatch": {"reauction": True, "bid_cost": "rider_time"},
        "faults.taxi_outages": [{"taxi": "near", "from_s": 5, "until_s": 20}],
    }
    return in_town(settings, {"near": "a0b0", "far": "i0h0", "off": "j2i2"}, [ride("r", 18, "b0c0", "e0f0")])


@pytest.fixture(scope="session")
def best_run(tmp_path_factory):
    """Every part of the policy at work, in traffic and on a poor link."""
    settings = {
        "dispatch.reauction": True,
        **{"policy": "best", "fleet.size": 20, "demand.count": 70, "duration_s": 700},
        **{"dispatch.shortlist": 2, "demand.booked_share": 0.15, "passengers.choice": "logit"},
        **{"link.loss": 0.05, "link.latency_ms": 200},
    }
    return sim.run("tiny", overrides=settings, out=tmp_path_factory.mktemp("best"))


@pytest.fixture(scope="session")
def markup_town(in_town):
    rides = [
        ride("<b>x</b>", 20, "c0d0", "f0g0"),
        ride("=1+1", 25, "d0e0", "f0g0"),
        ride("007", 90, "a1b1", "c1d1"),
    ]
    return in_town(taxis={"</script>": "b0c0", "<img src=x>;#": "a2b2"}, rides=rides)


@pytest.fixture(scope="session")
def rough_run(tmp_path_factory):
    @functools.cache
    def run(kind):
        return sim.run("tiny", overrides=ROUGH | ROUGH_KINDS[kind], out=tmp_path_factory.mktemp(kind))

    return run


@pytest.fixture(params=ROUGH_KINDS)
def rough(request, rough_run):
    """A run with every fault at once."""
    return rough_run(request.param)


@pytest.fixture(scope="session")
def in_sumo(tmp_path_factory):
    return sim.run("tiny", overrides={"drain": False}, out=tmp_path_factory.mktemp("sumo"))


@pytest.fixture
def town_copy(town, tmp_path):
    return shutil.copytree(town.folder, tmp_path / "copy")


@pytest.fixture
def killed(rough_run, tmp_path):
    """What a kill leaves: the first summary, and a trace that ends within a block."""
    folder = shutil.copytree(rough_run("auction").folder, tmp_path / "killed")
    for name in ("requests.csv", "taxis.csv", "report.html"):
        (folder / name).unlink()
    (folder / "summary.json").write_text('{"format_version": 1, "complete": false}')
    data = (folder / TRACE_FILE).read_bytes()
    (folder / TRACE_FILE).write_bytes(data[: len(data) * 2 // 3])
    return folder


@pytest.fixture
def from_the_future(town_copy):
    """The town's run, with kinds, fields, reasons, causes and fates that this version does not know."""
    rows = list(Trace(town_copy / TRACE_FILE).rows())
    trace = TraceWriter(town_copy / TRACE_FILE)
    for row in rows:
        fields = row.fields()
        if row.kind == "filtered":
            fields["cause"] = "batch_window"
            haggle = encode(
                {"kind": "haggle", "request": row.request, "price": -1.5, "terms": [1, {"a": b"x"}]}
            )
            write(trace, row.sent_us, None, "depot:1", ("cloud",), "haggle", row.request, "jammed", haggle)
            mused = encode({"kind": "mused", "request": row.request, "mood": "calm"})
            write(trace, row.sent_us, None, "cloud", (None,), "mused", row.request, "record", mused)
        elif row.kind == "ranked":
            fields["bids"] = [bid | {"fare": 4242} for bid in fields["bids"]]
            fields["declines"] = [decline | {"reason": "flat_battery"} for decline in fields["declines"]]
        write(trace, *row[:3], (row.receiver,), row.kind, row.request, row.fate, encode(fields))
    trace.close()
    (town_copy / "report.html").unlink()
    return town_copy


@pytest.fixture(scope="module")
def tab(browser):
    """One for all the tests, because a new one costs more than most of them."""
    page, complaints, requests = browser.new_page(viewport=WIDE), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    return page, complaints, requests


@pytest.fixture
def show(tab):
    """Opens a report. The test also fails on any console error or network request."""
    (page, complaints, requests), opened = tab, []
    complaints.clear()
    requests.clear()

    def open_report(run, fragment="", ready="body.ready"):
        page.goto("about:blank")
        opened.append((getattr(run, "folder", run) / "report.html").as_uri())
        page.goto(opened[-1] + fragment)
        page.wait_for_selector(ready)
        return page

    yield open_report
    page.mouse.move(0, 0)
    page.goto("about:blank")
    page.set_viewport_size(WIDE)
    assert complaints == []
    assert {*requests} <= {*opened}
