"""report.html in a real browser. Each test also fails on any console error or network request."""

import json
import shutil

import pytest

from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from sim.report import extract, positions
from tests.support.town import ride, run_town

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all the tests, because a new one costs more than most of them."""
    page, complaints, requests = browser.new_page(viewport={"width": 1440, "height": 810}), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    return page, complaints, requests


@pytest.fixture
def show(tab):
    (page, complaints, requests), opened = tab, []
    complaints.clear()
    requests.clear()

    def open_report(run, fragment=""):
        opened.append((getattr(run, "folder", run) / "report.html").as_uri())
        page.goto(opened[-1] + fragment)
        page.wait_for_selector("body.ready")
        return page

    yield open_report
    page.mouse.move(0, 0)
    page.goto("about:blank")
    assert complaints == []
    assert requests == opened


def scrub(page, time_s):
    page.locator("#scrubber").fill(str(time_s))
    expect(page.locator("#clock small")).to_have_text(f"{time_s:,} s")


def click_on_map(page, x_m, y_m):
    """The town's corner is drawn 1.6 m from its lanes, which is well within a click's reach."""
    x, y = page.evaluate("(point) => report.map.viewport.pixel(point)", [x_m + 1.6, y_m + 1.6])
    page.locator("#movers").click(position={"x": x, "y": y})


def cells(page, table):
    script = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return page.locator(f"{table} tbody tr").evaluate_all(script)


def legend(page):
    entries = page.locator("#legend li:has(b:not(:empty))").all_inner_texts()
    return {label: int(count) for label, count in (entry.rsplit("\n", 1) for entry in entries)}


def test_figures_and_charts_agree_with_the_summary(show, rough_run):
    result = rough_run("auction")
    page, summary = show(result), result.summary
    expect(page.locator("#figures dd").first).to_have_text(f"{summary['kept_rate']:.1%}")
    expect(page.locator("#mean_wait_s")).to_contain_text(f"leaves out {45 - summary['delivered']}")
    expect(page.locator("#notes")).to_contain_text("cut off with")
    expect(page.locator("#delivered")).to_have_text(f"delivered{summary['delivered']}")
    expect(page.locator("#mean_wait_s dd")).to_have_text(f"{summary['mean_wait_s']:,.1f} s")
    expect(page.locator("#empty_rate dd")).to_have_text(f"{summary['empty_rate']:.1%}")
    expect(page.locator("#messages_lost dd")).to_have_text(f"{summary['messages_lost']:,}")
    expect(page.locator("#waits polygon")).to_have_count(2)
    assert sum(page.evaluate("report.run.facts.load.lost")) == summary["messages_lost"]


@pytest.mark.filterwarnings("ignore:.*nowhere to charge")
def test_features_add_to_the_figures_and_to_the_panels_of_a_rider_and_a_taxi(show, tmp_path):
    """The taxi drives 300 m, and uses 1 kWh for each kilometre."""
    settings = {"fares.base": 2.5, "battery.capacity_kwh": 10, "battery.kwh_per_km": 1, "duration_s": 100}
    run = run_town(tmp_path, {"t1": "a0b0"}, [ride("ann", 1, "b0c0", "d0e0")], settings, out=tmp_path / "run")
    page = show(run, "#rider=ann")
    expect(page.locator("#revenue dd")).to_have_text("2.50")
    expect(page.locator("#detail-body")).to_contain_text("Paid 2.50, and was quoted 2.50.")
    page.goto("about:blank")
    page = show(run, "#taxi=t1")
    expect(page.locator("#detail-body")).to_contain_text("Used 0.3 kWh and charged 0.0 kWh.")


def test_the_charts_read_out_their_bins(show, town):
    page = show(town)

    def tip(chart, share):
        box = page.locator(f"#{chart} .plot").bounding_box()
        page.mouse.move(box["x"] + 38 + share * (box["width"] - 48), box["y"] + 40)
        return page.locator("#tip").inner_text().splitlines()

    # From second 20 to 30, `near` drives to the pair. That takes 12 messages, besides the reports.
    assert tip("occupancy", 25 / 400) == [
        "Mean from 0:00:20 to 0:00:30",
        "1 rider: 0.0",
        "to a pickup: 1.0",
        "idle: 3.0",
    ]
    sent = len(town.messages.query("20 <= sent_s < 30"))
    assert sum(float(line.split(": ")[1]) for line in tip("load", 25 / 400)[1:]) == pytest.approx(sent / 10)
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#clock")).to_contain_text("0:00:2")


def test_playing_scrubbing_and_keys(show, town):
    page = show(town)
    page.click("#play")
    expect(page.locator("#clock small")).not_to_have_text("0 s")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play")
    scrub(page, 25)
    assert legend(page) == {
        **{"idle": 3, "to a pickup": 1, "1 rider": 0, "2 riders": 0, "3+ riders": 0},
        **{"no taxi yet": 0, "taxi on its way": 1},
    }
    page.keyboard.press("ArrowRight")
    expect(page.locator("#clock")).to_have_text("0:00:35 35 s")
    assert legend(page).items() >= {"1 rider": 1, "no taxi yet": 1, "taxi on its way": 0}.items()
    for key in "]]]] ":
        page.keyboard.press(key)
    expect(page.locator("#speed")).to_have_value("600")
    expect(page.locator("#clock")).to_have_text("0:06:40 400 s")
    expect(page.locator("#play")).to_have_text("Play")


def test_panning_and_zooming(show, town):
    page = show(town)
    span = "[[0, 0], [100, 0]].map((point) => report.map.viewport.pixel(point)[0])"
    (left, right), box = page.evaluate(span), page.locator("#movers").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 560)
    page.mouse.down()
    page.mouse.move(box["x"] + 340, box["y"] + 560)
    page.mouse.up()
    assert page.evaluate(span) == pytest.approx([left + 40, right + 40])
    page.keyboard.press("+")
    zoomed_left, zoomed_right = page.evaluate(span)
    assert zoomed_right - zoomed_left == pytest.approx(1.5 * (right - left))
    page.keyboard.press("0")
    assert page.evaluate(span) == pytest.approx([left, right])


def test_clicking_a_rider_shows_the_auction(show, town):
    page = show(town)
    scrub(page, 21)
    click_on_map(page, 250, 0)
    expect(page.locator("#detail-title")).to_have_text("Rider pair asked at 0:00:20, delivered")
    expect(page.locator("#clock")).to_have_text("0:00:20 20 s")
    expect(page.locator("#filtering")).to_contain_text("Of 4 taxis, 3 were near and 2 of those had room.")
    assert cells(page, ".queue") == [
        ["1", "near", "0 m", "0:00:30", "+pair −pair", "booked"],
        ["2", "second", "0 m", "0:00:40", "+pair −pair", ""],
    ]
    assert page.locator(".facts b").all_inner_texts() == ["10 s", "0:00:30", "0:01:10", "300 m"]
    arrows = page.locator(".sequence g.delivered text:not(.time)").all_text_contents()
    assert " ".join(arrow.split()[0] for arrow in arrows) == (
        "request call call bid bid offer accept dispatch confirm assigned pickup dropoff"
    )
    ends = page.evaluate("report.panel.overlay.lines.map(({ points }) => [points[0][0], points.at(-1)[0]])")
    assert [*ends[0], *ends[1]] == pytest.approx([150, 250, 250, 550], abs=3)
    click_on_map(page, 50, 0)
    expect(page.locator("#detail-title")).to_contain_text("Taxi second")
    page.go_back()
    expect(page.locator("#detail-title")).to_contain_text("Rider pair")


def test_clicking_a_taxi_shows_its_plan_and_messages(show, town):
    page = show(town)
    scrub(page, 24)
    click_on_map(page, 190, 0)
    expect(page.locator("#detail-title")).to_contain_text("Taxi near")
    expect(page.locator(".plan tbody tr")).to_have_count(2)
    assert cells(page, ".plan") == [
        ["1", "pickup", "pair", "0:01:20", "0:00:30"],
        ["2", "drop-off", "pair", "0:02:05", "0:01:10"],
    ]
    assert [row[2] for row in cells(page, ".messages")] == ["confirm", "dispatch", "bid", "call"]
    scrub(page, 36)
    assert [row[1] for row in cells(page, ".plan")] == ["drop-off"]
    says = "would exceed a rider's distance limit, rider pair"
    assert cells(page, ".messages")[0] == ["0:00:35", "to cloud", "decline", "aside", says]
    page.check("#reports")
    expect(page.locator(".messages")).to_contain_text("status")
    page.keyboard.press("Escape")
    expect(page.locator("#lists")).to_be_visible()


def test_the_table_sorts_and_finds_and_lost_messages_are_marked(show, rough_run):
    result = rough_run("auction")
    page, requests = show(result), result.requests.set_index("request_id")
    rides_s = (requests["dropoff_s"] - requests["pickup_s"]).dropna().sort_values()
    for expected in (rides_s.index[::-1], rides_s.index):
        page.get_by_role("button", name="Ride", exact=False).filter(has_not_text="Rider").click()
        assert [row[0] for row in cells(page, "#riders")][: len(rides_s)] == list(expected)
    lost = result.trace(lost=True, request=requests.index)["request"].value_counts()
    page.keyboard.press("/")
    page.keyboard.type(f"{lost.index[0]}\n")
    page.check("#all-rounds")
    expect(page.locator("#tally")).to_contain_text(f"{lost.iloc[0]} lost")
    labels = page.locator(".sequence g.lost text:not(.time)").all_text_contents()
    assert sum(int(label.split()[0]) if "×" in label else 1 for label in labels) == lost.iloc[0]


VISIT_ALL = """async () => {
  await report.run.trace.unpackAll();
  for (const rider of report.run.riders.keys()) {
    history.replaceState(null, "", "#" + new URLSearchParams({ rider }));
    report.showChoice();
    if (report.panel.rounds.length > 1) report.panel.showRound(0);
  }
}"""
PLANS = """(moments) => moments.map(([taxi, us]) => {
  if (report.panel?.taxi?.id !== taxi) {
    history.replaceState(null, "", "#taxi=" + taxi);
    report.showChoice();
  }
  return report.panel.planIn(report.panel.taxi.stateAt(us)).stops.map(({ id, isPickup }) => [id, isPickup]);
})"""


def test_every_rider_opens_and_plans_are_those_that_taxis_reported(show, rough):
    page, records = show(rough), rough.records
    page.evaluate(VISIT_ALL)
    eventful = {*zip(records["sender"], records["sent_s"], strict=True)}
    reports = rough.trace(kind="status").sort_values("sender", kind="stable")
    reports = [row for row in reports.itertuples() if (row.sender, row.sent_s) not in eventful]
    moments = [[row.sender.removeprefix("taxi:"), round(row.sent_s * 1e6)] for row in reports]
    assert reports or rough.summary["architecture"] == "peer"
    assert page.evaluate(PLANS, moments) == [json.loads(row.body)["state"]["stops"] for row in reports]


def test_the_replay_puts_taxis_where_sumo_had_them(show, in_sumo, cli, tmp_path, monkeypatch):
    """The page is given one report in three, and is held to all of them."""
    road_map, reports = load_map(load_scenario("tiny", {}).settings), in_sumo.trace(kind="status")
    monkeypatch.setattr(positions, "MOST_POSITIONS", len(reports) // 3 + 1)
    folder = shutil.copytree(in_sumo.folder, tmp_path / "run")
    cli("view", folder, "--no-open", "--rebuild")
    readings = [json.loads(body)["state"]["reading"] for body in reports["body"]]
    moments = [
        [sender, reading["sensed_us"]] for sender, reading in zip(reports["sender"], readings, strict=True)
    ]
    drawn = show(folder).evaluate(
        "(m) => m.map(([taxi, us]) => report.run.taxiAt(taxi).track.pointAt(us))", moments
    )
    true = [road_map.point_m(road_map.edge_index[reading["at"][0]], reading["at"][1]) for reading in readings]
    errors_m = abs((true - road_map.points_m.min(axis=0)) - drawn).max(axis=1)
    assert errors_m[reports["sent_s"] // 10 % 3 == 0].max() < 0.1
    assert errors_m.max() < 150  # Of the 400 m that a taxi can drive between two of the page's positions.


def test_ids_that_look_like_markup_show_as_text(show, markup_town):
    page = show(markup_town)
    page.get_by_role("button", name="<b>x</b>").click()
    expect(page.locator("#detail-title")).to_contain_text("Rider <b>x</b>")
    expect(page.locator("#legend")).to_contain_text("Taxi </script>")
    assert [row[1] for row in cells(page, ".queue")] == ["</script>", "<img src=x>;#"]
    page.locator(".queue").get_by_role("button", name="<img src=x>;#").click()
    expect(page.locator("#detail-title")).to_contain_text("Taxi <img src=x>;#")
    assert page.locator("img, b:text-is('x')").count() == 0
    assert str(markup_town.folder.parent) not in page.evaluate("JSON.stringify(report.run.facts)")


def test_a_large_run_says_what_it_left_out(show, cli, rough_run, tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "MOST_AUCTION_ROWS", 1000)
    monkeypatch.setattr(extract, "MOST_REPORT_ROWS", 100)
    folder = shutil.copytree(rough_run("auction").folder, tmp_path / "run")
    cli("view", folder, "--no-open", "--request", "r09")
    page = show(folder, "#rider=r09")
    expect(page.locator("#filtering")).to_be_visible()
    page.click("#back")
    left_out = [row[0] for row in cells(page, "#riders") if row[-1] != "kept"]
    expect(page.locator("#notes")).to_contain_text(
        f"leaves out the auctions of {len(left_out)} of the 45 riders"
    )
    expect(page.locator("#notes")).to_contain_text("status reports")
    page.get_by_role("button", name=left_out[0]).click()
    expect(page.locator("#detail .notice")).to_contain_text(f"taxibid view RUN --request {left_out[0]}")


def test_a_killed_run_shows_no_figures_that_it_never_had(show, cli, killed):
    cli("view", killed, "--no-open")
    page = show(killed)
    expect(page.locator("#notes")).to_contain_text("The run was killed")
    assert page.locator("#figures dd").all_inner_texts() == []
    page.evaluate(VISIT_ALL)


def test_unknown_kinds_are_drawn(show, cli, from_the_future):
    cli("view", from_the_future, "--no-open")
    page = show(from_the_future, "#rider=pair")
    expect(page.locator(".sequence g.lost")).to_contain_text("haggle, lost")
    expect(page.locator("#filtering")).to_contain_text("Batch window.")
    assert cells(page, ".queue")[0][4] == "4242"


@pytest.mark.parametrize(
    "change",
    [
        {"taxis": {}},
        {"settings": {"trace.keep": "records"}},
        {"rides": [ride("r", 0, "a0b0", "c0d0")], "settings": {"duration_s": 0.5}},
    ],
)
def test_thin_runs_open(show, in_town, change):
    result = in_town(**change)
    page = show(result)
    expect(page.locator("#riders p")).to_have_text("{0} of {0}".format(result.summary["requests"]))
    page.evaluate(VISIT_ALL)


def test_a_batch_is_shown_with_its_costs_and_its_choice(show, batch_town):
    page = show(batch_town, "#rider=p")
    expect(page.locator("#filtering")).to_contain_text("A batch of 3 requests gave this one west.")
    assert cells(page, ".queue") == [
        ["1", "mid", "40.0", "0 m", "0:00:20", "+p −p", "not matched"],
        ["2", "west", "60.0", "0 m", "0:00:40", "+p −p", "booked"],
    ]
    assert "west: cost 60.0" in page.evaluate("report.panel.overlay.marks.map((mark) => mark.label)")


def test_a_booked_rider_waits_only_from_the_earliest_pickup(show, batch_town):
    page = show(batch_town)
    scrub(page, 200)
    assert legend(page).items() >= {"no taxi yet": 0, "taxi on its way": 0}.items()
    waits = {row[0]: row[3] for row in cells(page, "#riders")}
    assert (waits["later"], waits["tomorrow"], waits["p"]) == ("0 s", "–", "39 s")


def test_a_reauction_names_the_holder(show, reauction_town):
    page = show(reauction_town, "#rider=r")
    expect(page.locator("#filtering")).to_have_text(
        "A re-auction. Taxi far expected the pickup at 0:01:30; another had to come by 0:01:00, at a cost of "
        "at most 100.0. Of 2 other taxis, 1 were near and 1 of those had room."
    )
    expect(page.locator(".facts")).to_contain_text("first promised 0:01:28")
    expect(page.locator("#legend")).to_contain_text("held the booking")
    arrows = page.locator(".sequence g.delivered text:not(.time)").all_text_contents()
    assert arrows[:2] == ["review", "standing 0:01:30"]
    assert "cancel: reassigned" in arrows


def test_every_rider_of_a_best_run_opens_with_the_wait_of_the_table(show, best_run):
    page = show(best_run)
    page.evaluate(VISIT_ALL)
    waits_us = page.evaluate("Object.fromEntries(report.run.facts.riders.map((r) => [r.id, r.waitUs]))")
    for row in best_run.requests.dropna(subset="wait_s").itertuples():
        assert waits_us[row.request_id] == round(row.wait_s * 1e6)
    mean_s = sum(waits_us.values()) / len(waits_us) / 1e6
    assert mean_s == pytest.approx(best_run.summary["mean_wait_all_s"])
