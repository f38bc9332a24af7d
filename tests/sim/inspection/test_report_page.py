"""report.html in a real browser."""

import json
import re
import shutil

import pytest

from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from sim.inspection import wording
from sim.report import extract, positions
from sim.report.building import PAGE
from tests.support.page import arrows, cells, click_on_map, expect, legend, queue, scrub
from tests.support.town import ride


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


def test_the_charts_read_out_their_bins(show, town):
    page = show(town)

    def tip(chart, share):
        box = page.locator(f"#{chart} .plot").bounding_box()
        page.mouse.move(box["x"] + 38 + share * (box["width"] - 48), box["y"] + 40)
        return page.locator("#tip").inner_text().splitlines()

    # From second 20 to 30, `near` drives to the pair. That takes 12 messages, besides the reports.
    assert tip("occupancy", 25 / 400) == [
        "Mean from 20.0 s to 30.0 s",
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
    expect(page.locator("#clock b")).not_to_have_text("0.0 s")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play")
    scrub(page, 25)
    assert legend(page) == {
        **{"idle": 3, "to a pickup": 1, "1 rider": 0, "2 riders": 0, "3+ riders": 0},
        **{"no taxi yet": 0, "taxi on its way": 1},
    }
    page.keyboard.press("ArrowRight")
    expect(page.locator("#clock")).to_have_text("35.0 s 0:00:35")
    assert legend(page).items() >= {"1 rider": 1, "no taxi yet": 1, "taxi on its way": 0}.items()
    for key in "]]]] ":
        page.keyboard.press(key)
    expect(page.locator("#speed")).to_have_value("600")
    expect(page.locator("#clock")).to_have_text("400.0 s 0:06:40")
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
    expect(page.locator("#detail-title")).to_have_text("Rider pair delivered, taxi near")
    expect(page.locator("#clock")).to_have_text("20.0 s 0:00:20")
    expect(page.locator("#opening")).to_contain_text(
        "The cloud ran it. Of 4 taxis, the neighbour filter removed 1"
    )
    assert queue(page, "taxi", "detour", "pickup", "schedule", "outcome") == [
        ["near", "0 m", "30.0 s", "+pair -pair", "booked"],
        ["second", "0 m", "40.0 s", "+pair -pair", ""],
    ]
    expect(page.locator("#detail-body > :first-child")).to_have_text(
        "Waited 10.0 s (limit 1 min 00 s): 0.0 s without a taxi (1 round of bidding), and 10.0 s with a taxi "
        "on its way."
    )
    assert page.locator(".facts b").all_inner_texts() == ["10.0 s", "30.0 s", "70.0 s", "300 m"]
    assert " ".join(arrow.split()[0] for arrow in arrows(page, "g.delivered")) == (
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
        ["1", "pickup", "pair", "80.0 s", "30.0 s"],
        ["2", "drop-off", "pair", "125.0 s", "70.0 s"],
    ]
    assert [row[2].split()[0] for row in cells(page, ".messages")] == ["confirm", "dispatch", "bid", "call"]
    scrub(page, 36)
    assert [row[1] for row in cells(page, ".plan")] == ["drop-off"]
    says = "decline taxi near, would exceed a rider's distance limit, rider pair"
    assert cells(page, ".messages")[0] == ["35.0 sto cloud", "aside", says]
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
    labels = arrows(page, "g.lost")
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
    assert queue(page, "taxi") == [["</script>"], ["<img src=x>;#"]]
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
    expect(page.locator("#opening")).to_be_visible()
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
    expect(page.locator("#opening")).to_contain_text("batch window")
    assert queue(page, "fare")[0] == ["4242"]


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
    expect(page.locator("#closing")).to_contain_text("a batch of 3 requests, and gave this one taxi west.")
    assert queue(page, "taxi", "cost", "outcome") == [
        ["mid", "40", "not the batch's choice"],
        ["west", "60", "booked"],
    ]
    assert "west: cost 60" in page.evaluate("report.panel.overlay.marks.map((mark) => mark.label)")


def test_a_booked_rider_waits_only_from_the_earliest_pickup(show, batch_town):
    page = show(batch_town)
    scrub(page, 200)
    assert legend(page).items() >= {"no taxi yet": 0, "taxi on its way": 0}.items()
    waits = {row[0]: row[3] for row in cells(page, "#riders")}
    assert (waits["later"], waits["tomorrow"], waits["p"]) == ("0.0 s", "–", "39.0 s")


def test_a_reauction_names_the_holder(show, reauction_town):
    page = show(reauction_town, "#rider=r")
    expect(page.locator("#opening")).to_contain_text(
        "30.0 s Round 2, a re-auction: taxi far expects the pickup"
    )
    expect(page.locator(".facts")).to_contain_text("first promised 88.0 s")
    expect(page.locator("#legend")).to_contain_text("held the booking")
    assert arrows(page, "g.delivered")[:2] == ["review", "standing 90.0 s"]
    assert "cancel: reassigned" in arrows(page)


def test_every_rider_of_a_best_run_opens_with_the_wait_of_the_table(show, best_run):
    page = show(best_run)
    page.evaluate(VISIT_ALL)
    waits_us = page.evaluate("Object.fromEntries(report.run.facts.riders.map((r) => [r.id, r.waitUs]))")
    for row in best_run.requests.dropna(subset="wait_s").itertuples():
        assert waits_us[row.request_id] == round(row.wait_s * 1e6)
    mean_s = sum(waits_us.values()) / len(waits_us) / 1e6
    assert mean_s == pytest.approx(best_run.summary["mean_wait_all_s"])


def test_times_and_lengths_are_rounded_as_in_explain(show, town):
    """Halves, which Python rounds to the even digit or by the binary value, and the ends of a minute."""
    values = [*range(0, 3_000_000, 50_000), 59_500_000, 59_949_999, 60_500_000, 61_500_000, 1_234_250_000]
    words = re.sub("^export ", "", (PAGE / "words.js").read_text(encoding="utf-8"), flags=re.MULTILINE)
    script = f"(values) => {{ {words} return values.map((n) => [seconds(n), span(n), metres(n / 1e6)]); }}"
    expected = [[wording.seconds(n), wording.span(n), wording.metres(n // 10_000)] for n in values]
    assert show(town).evaluate(script, values) == expected


def test_a_bookmark_keeps_the_time_and_the_round(show, town):
    page = show(town, "#taxi=near")
    scrub(page, 36.5)
    expect(page).to_have_url(re.compile(r"#taxi=near&t=36\.5$"))
    expect(show(town, "#taxi=near&t=36.5").locator(".facts b").first).to_have_text("carrying")
    show(town, "#rider=aside").select_option("#round", index=0)
    expect(page).to_have_url(re.compile("#rider=aside&t=35&round=1$"))
    expect(show(town, "#rider=aside&t=35&round=1").locator("#opening")).to_contain_text("35.0 s Round 1,")


@pytest.mark.parametrize("name", ["rider", "taxi", "agent"])
def test_an_unknown_name_in_the_address_is_told(show, town, name):
    page = show(town, f"#{name}=<b>nobody&t=nonsense")
    expect(page.locator("#unknown")).to_contain_text(f'This run has no {name} "<b>nobody"')
    page.get_by_role("button", name="pair").click()
    page.keyboard.press("Escape")
    expect(page.locator("#unknown")).to_be_hidden()


def test_the_search_finds_taxis_and_riders_who_were_not_kept(show, town):
    page = show(town)
    page.keyboard.press("/")
    page.keyboard.type("not kept")
    assert [row[0] for row in cells(page, "#riders")] == ["aside"]
    page.keyboard.press("Escape")
    expect(page.locator("#search")).not_to_be_focused()
    for query, taxi in (("sma", "small"), ("near", "near"), ("Taxi far", "far")):
        page.keyboard.press("/")
        page.keyboard.type(f"{query}\n")
        expect(page.locator("#detail-title")).to_contain_text(f"Taxi {taxi}")


def test_the_keyboard_opens_arrows_and_leaves_the_replay_alone_meanwhile(show, town):
    page = show(town, "#rider=pair")
    page.locator("#detail :is(button, select, input):visible").last.focus()
    page.keyboard.press("Tab")
    for key in ("ArrowDown", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#message")).to_contain_text("the passenger → the cloud")
    expect(page.locator("#message")).to_contain_text("origin edge c0d0 at 50 m")
    page.keyboard.press("Escape")
    expect(page.locator("#message")).to_be_hidden()
    expect(page.locator(".sequence g:focus")).to_contain_text("request")
    page.focus("#movers")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#clock b")).to_have_text("30.0 s")


BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.querySelector("aside"), NodeFilter.SHOW_TEXT);
  const broken = [];
  while (texts.nextNode()) {
    for (const { 0: word, index } of texts.currentNode.data.matchAll(/\\w+/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, index);
      range.setEnd(texts.currentNode, index + word.length);
      if (new Set([...range.getClientRects()].map(({ top }) => top)).size > 1) broken.push(word);
    }
  }
  return broken;
}"""


@pytest.mark.parametrize("width", [360, 700, 900])
def test_a_narrow_window_shows_the_panel_with_the_map_and_breaks_no_word(show, rough_run, width):
    page = show(rough_run("auction"))
    page.set_viewport_size({"width": width, "height": 700})
    assert page.evaluate(BROKEN_WORDS) == []
    for choice, part in (("rider=r07", "#why"), ("taxi=t1&t=400", ".facts")):
        page.evaluate("(hash) => { location.hash = hash; }", choice)
        expect(page.locator("#detail-title")).to_contain_text(choice[:4].title())
        for shown in (part, "#movers"):
            expect(page.locator(shown)).to_be_in_viewport(ratio=0.99)
        assert page.evaluate(BROKEN_WORDS) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
