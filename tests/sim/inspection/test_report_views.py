"""What the report shows of each architecture and feature, and that it tells what `explain` does."""

import functools
import json
import re
import shutil
from itertools import pairwise
from pathlib import Path
from random import Random

import pytest

import sim
from sim.architectures.catalogue import ARCHITECTURES
from sim.report.building import PAGE
from tests.support.page import arrows, cells, click_on_map, expect, legend, queue, scrub, titled
from tests.support.town import bodies, ride

ROOT = Path(__file__).parents[3]
LOSSY = {"world": "graph", "duration_s": 240, "demand.count": 14, "link.loss": 0.2, "link.latency_ms": 150}
KINDS = {
    **{name: {"architecture": name} for name in ARCHITECTURES},
    "roadside": {"architecture": "roadside", "roadside.units": 5},
    "overlay": {"architecture": "overlay", "overlay.zones": 2, "overlay.term_s": 100},
    "own": {"architecture": f"{ROOT / 'examples/token_ring.py'}:TokenRing"},
    "rivals": {"operators": {"red": {"share": 0.5, "policy": "best"}, "blue": {"share": 0.5}}},
    "rival phones": {
        "operators": {name: {"share": 0.5, "architecture": name} for name in ("mesh", "peer")},
    },
}
EACH_ROUND = """(rider) => {
  history.replaceState(null, "", "#rider=" + rider);
  report.showChoice();
  const all = (selector, read = (node) => node.textContent, root = document) =>
    [...root.querySelectorAll(selector)].map(read);
  const [title, why, sentences] = ["detail-title", "why", "sentences"].map((id) => all("#" + id).join());
  const select = document.getElementById("round");
  const openedAt = select?.selectedIndex;
  const rounds = [...(select?.options ?? [])].map((_, n) => {
    Object.assign(document.getElementById("round"), { selectedIndex: n }).dispatchEvent(new Event("change"));
    document.querySelector(".queue + button")?.click();
    const cells = (bid) => all("[data-column]", (cell) => [cell.dataset.column, cell.textContent], bid);
    return {
      opening: all("#opening")[0], closing: all("#closing")[0], groups: all(".groups > *"),
      bids: all(".queue tbody", (bid) => Object.fromEntries(cells(bid))), lanes: all(".lanes text"),
    };
  });
  document.getElementById("all-rounds")?.click();
  return { title, why, sentences, openedAt, rounds, tally: all("#tally")[0] };
}"""
LINES = """(label) => report.panel.overlayAt(0).lines.filter((line) => line.symbol.label === label)
  .map(({ points }) => points.map(([x]) => Math.round(x / 10) * 10))"""
VIEWS = "(us) => report.map.viewsAt(us).marks.map(({ label, point }) => [label, point])"


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    @functools.cache
    def run(kind):
        return sim.run("tiny", overrides=LOSSY | KINDS[kind], out=tmp_path_factory.mktemp("lossy"))

    return run


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    """The scenario of the manual, with two operators, batteries, fares and walks."""
    manual, folder = (ROOT / "docs/how-to/operations.md").read_text(), tmp_path_factory.mktemp("rivals")
    (folder / "rivals.toml").write_text(re.search("```toml\n(.*?)```", manual, re.DOTALL)[1])
    return sim.run(folder / "rivals.toml", out=folder / "run")


def squeezed(text):
    return " ".join(text.split())


def rounds_in_explain(story):
    """The rounds' openings; and their closings, each with its groups, and with its bids."""
    entries = re.split(r"\n(?= *[\d,]+\.\d s  )", story.split("\n\n")[1])
    openings = [squeezed(each) for each in entries if re.match(r" *\S+ s  Round \d+( of \w+)?,", each)]
    closings = []
    for entry in (each for each in entries if re.match(r" *\S+ s  Round .* closed with", each)):
        head, _, table = entry.partition("a drop-off):\n")
        headings, *rows = [re.split(" {2,}", line.strip()) for line in table.splitlines()] or [[]]
        bids = [{h: cell for h, cell in zip(headings, row, strict=True) if cell != "-"} for row in rows]
        closings.append((squeezed(re.split("`ahead`|Recommended Taxi Queue", head)[0]), bids))
    return openings, closings


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_has_the_rounds_bids_declines_winner_and_times_of_explain(show, lossy, kind):
    run, bids_seen, groups_seen = lossy(kind), 0, 0
    page, records, messages = show(run), run.records, run.messages.query("fate != 'duplicate'")
    page.evaluate("report.run.trace.unpackAll()")
    for row in Random(kind).sample([*run.requests.itertuples()], 8):
        shown, story = page.evaluate(EACH_ROUND, row.request_id), run.explain(row.request_id)
        head, rounds = squeezed(story.split("\n\n")[0]), shown["rounds"]
        outcome = shown["title"].removeprefix(f"Rider {row.request_id} ").removesuffix(", not kept")
        assert head.startswith(f"Request {row.request_id}: {outcome} Asked")
        assert shown["why"].startswith("Waited ")
        assert head.replace(f" {shown['why']}", "").endswith(shown["sentences"])
        openings, closings = rounds_in_explain(story)
        assert [each["opening"] for each in rounds] == openings
        closed = [each for each in rounds if "never closed" not in each["closing"]]
        on_page = [
            (
                " ".join([re.sub(r"(?<=\.) [^.]* matched a batch.*", "", each["closing"]), *each["groups"]]),
                [{name: cell for name, cell in bid.items() if cell} for bid in each["bids"]],
            )
            for each in closed
        ]
        assert sorted(on_page, key=str) == sorted(closings, key=str)
        # Both come from the same code, so they are held to the trace and the tables too.
        assert len(rounds) == len(bodies(records, "filtered", row.request_id))
        ranked = [[bid["taxi"] for bid in each["bids"]] for each in bodies(records, "ranked", row.request_id)]
        assert sorted([bid["taxi"] for bid in each["bids"]] for each in closed) == sorted(ranked)
        if row.status == "delivered":
            won = {bid["taxi"] for bid in rounds[shown["openedAt"]]["bids"] if bid["outcome"] == "booked"}
            assert row.taxi_id in won
        own = messages[messages.request == row.request_id]
        assert (
            shown["tally"]
            == f"{len(own):,} sent, {(~own.fate.isin(['delivered', 'in_flight'])).sum():,} lost"
        )
        bids_seen += sum(len(each["bids"]) for each in rounds)
        groups_seen += sum(len(each["groups"]) for each in rounds)
    assert bids_seen >= 8 and (groups_seen or kind == "own")


def test_the_script_names_no_architecture_and_none_of_their_kinds():
    script = "".join(file.read_text(encoding="utf-8") for file in PAGE.rglob("*.js"))
    kinds = {kind.__struct_config__.tag for each in ARCHITECTURES.values() for kind in each.kinds}
    assert not {*re.findall(r"""["'`](\w+)["'`]""", script)} & {*ARCHITECTURES, *kinds}
    # The other two names are also the page's own words, for a round of bidding and a layer of the map.
    assert not re.findall("|".join({*ARCHITECTURES} - {"auction", "overlay"}), script, re.IGNORECASE)


def test_a_rider_of_two_operators_opens_at_the_one_who_served_them(show, rivals):
    page, rider = show(rivals, "#rider=r03"), rivals.requests.set_index("request_id").loc["r03"]
    other = ({"red", "blue"} - {rider.operator}).pop()
    assert page.locator("#systems p").all_inner_texts() == [
        "blue: auction, policy paper",
        "red: auction, policy best",
    ]
    expect(page.locator("#opening")).to_contain_text(f"Round 1 of {rider.operator}")
    assert [rider.taxi_id, "booked"] in queue(page, "taxi", "outcome")
    assert all(re.fullmatch(r"\d+ m \+ \d+ m", walks) for (walks,) in queue(page, "walks"))
    expect(page.locator("#sentences")).to_contain_text(
        f"Walked {rider.walked_m:,.0f} m in all. Paid {rider.fare:.2f}"
    )
    expect(page.locator("#legend")).to_contain_text("walk")
    operator_of = rivals.taxis.set_index("taxi_id").operator
    for each in page.evaluate(EACH_ROUND, "r03")["rounds"]:
        operator = rider.operator if f"of {rider.operator}" in each["opening"] else other
        lanes = [lane.split() for lane in each["lanes"]]
        assert [lane[1] for lane in lanes if lane[0] == "cloud"] == [operator]
        taxis = [lane[1] for lane in lanes if lane[0] == "taxi"] + [bid["taxi"] for bid in each["bids"]]
        assert {*operator_of[taxis]} == {operator}


def test_each_operator_has_its_figures_and_can_be_shown_alone(show, rivals):
    page = show(rivals)
    page.click("#show-tables")
    figures = {label: values for label, *values in cells(page, titled("Operators"))}
    assert figures["revenue"] == [f"{rivals.summary[f'revenue_of_{name}']:.2f}" for name in ("blue", "red")]
    assert legend(page)["idle"] == 8
    page.select_option("#operator", "red")
    expect(page.locator("#legend li", has_text="idle").locator("b")).to_have_text("4")


@pytest.mark.parametrize("architecture", ["auction", "mesh"])
def test_taxis_queue_and_charge_at_a_station(show, in_town, tmp_path, architecture):
    """With 2 kWh, they come at 20 s and 30 s. A kilometre takes 1 kWh, and 10 s at the plug give 1 kWh."""
    (tmp_path / "stations.csv").write_text("id,edge,pos,plugs,power_kw\nhub,d0e0,50,1,360\n")
    battery = {"capacity_kwh": 10, "start": 0.2, "charge_below": 0.3, "charge_to": 0.8, "kwh_per_km": 1}
    settings = {
        "battery": battery,
        "charging.stations": tmp_path / "stations.csv",
        "architecture": architecture,
    }
    run = in_town(
        settings | {"duration_s": 200}, {"one": "b0c0", "two": "a0b0"}, [ride("r", 199, "a2b2", "c2d2")]
    )
    page = show(run, "#t=10")
    assert legend(page).items() >= {"idle": 0, "to a station": 2}.items()
    scrub(page, 50)
    assert legend(page).items() >= {"idle": 0, "charging": 1, "queueing for a plug": 1}.items()
    expect(page.locator("#occupancy .legend")).to_contain_text("charging")
    click_on_map(page, 350, 0)
    expect(page.locator("#detail-body")).to_contain_text("1 charging, 1 queueing")
    assert cells(page, titled("Visits")) == [["one", "20.0 s", "0.0 s"], ["two", "30.0 s", "52.0 s"]]
    page.locator(titled("Visits")).get_by_role("button", name="one").click()
    expect(page.locator(".facts b").first).to_have_text("charging")
    expect(page.locator(".curve polyline")).to_have_count(1)
    charge = dict(page.evaluate("report.panel.charts[0].spec.curve.points"))
    sampled_us = min(us for us in charge if us >= 40e6)
    assert charge[0] == 2 and charge[sampled_us] == pytest.approx(1.8 + (sampled_us - 20e6) / 1e7, abs=0.01)


def test_a_taxis_hours_prices_and_payments(show, in_town):
    group = {"share": 1, "from_s": 10, "until_s": 200, "strategy": 1.5}
    run = in_town(
        {"market.payment": "first_price", "fleet.groups.keen": group},
        {"t": "b0c0"},
        [ride("r", 20, "c0d0", "f0g0")],
    )
    page, rider = show(run, "#rider=r"), run.requests.iloc[0]
    [[strategy, group, cost]] = queue(page, "strategy", "group", "cost")
    assert (strategy, group, cost[-2:]) == ("1.5", "keen", " s")
    expect(page.locator("#detail-body")).to_contain_text("cost is the score in seconds of a rider's time")
    page = show(run, "#taxi=t&t=5")
    expect(page.locator(".facts b").first).to_have_text("off duty")
    expect(page.locator("#sentences")).to_contain_text("Its hours were from 10.0 s to 200.0 s.")
    money = [f"{amount:.2f}" for amount in (rider.true_cost, 1.5 * rider.true_cost, rider.payment)]
    assert cells(page, titled("Prices and payments")) == [["r", *money]]


def test_a_call_spreads_hop_by_hop_and_those_who_only_relay_share_a_lane(show, in_town):
    """The rider is at 50 m and needs two seats, which only `van` at 650 m has. A radio reaches 250 m."""
    taxis = {"first": ("c0d0", 1), "second": ("e0f0", 1), "van": "g0h0"}
    run = in_town(
        {"architecture": "mesh", "peer.range_m": 250}, taxis, [ride("r", 1, "a0b0", "c0d0", seats=2)]
    )
    page = show(run, "#rider=r")
    expect(page.locator("#hop")).to_have_text("3 hops, and the bid back")
    page.locator("#hops").fill("4")
    assert sorted(page.evaluate(LINES, "hop of the call")) == [[50, 250], [250, 450], [450, 650]]
    assert page.evaluate(LINES, "winning bid's way back") == [[650, 450], [450, 250], [250, 50]]
    page.locator("#hops").fill("1")
    assert page.evaluate(LINES, "hop of the call") == [[50, 250]]
    assert page.evaluate(LINES, "winning bid's way back") == []
    expect(page.locator(".groups")).to_have_text("2 declined, too few free seats now: first, second")
    assert page.locator(".lanes text").all_text_contents() == ["passenger", "taxi van", "2 taxis"]
    assert {"relayed_dispatch (dispatch)", "relayed (confirm)"} <= {*arrows(page)}


def test_every_lost_arrow_opens_and_shows_what_was_lost(show, lossy):
    run = lossy("auction")
    page, lost = show(run), run.trace(lost=True).dropna(subset="request")
    page.evaluate("report.run.trace.unpackAll()")
    open_each = """() => [...document.querySelectorAll(".sequence g.lost")].flatMap((arrow) => {
      arrow.dispatchEvent(new Event("click"));
      const parts = [...document.querySelectorAll("#message > details small, #message > ul")];
      return parts.map((part) => part.textContent);
    })"""
    said = []
    for request in lost.request.unique():
        page.evaluate(EACH_ROUND, request)
        said += page.evaluate(open_each)
    assert len(said) == len(lost) and all(said)
    call = next(lost[lost.kind == "call"].itertuples())
    assert any(
        f"pickup by {json.loads(call.body)['rider']['pickup_by_us'] / 1e6:,.1f} s" in each for each in said
    )


def test_regions_are_named_on_the_map_and_open_their_cloud(show, in_town):
    outage = {"region": "2", "from_s": 100, "until_s": 150}
    run = in_town({"architecture": "regional", "cloud.regions": 2, "faults.cloud_outages": [outage]})
    page = show(run)
    (west, at), (east, _) = page.evaluate(VIEWS, 120e6)
    assert (west, east) == ("region 1", "region 2: down")
    assert sum(page.evaluate("report.run.areas.map((area) => area.edges.length)")) == 94
    click_on_map(page, *at)
    ran = [each for each in bodies(run.records, "filtered") if each["sender"] == "cloud:1"]
    expect(page.locator("#sentences")).to_contain_text(f"Ran {len(ran)} round")
    expect(show(run, "#rider=pair").locator("#opening")).to_contain_text("Cloud 1 ran it.")


def test_roadside_units_stand_on_the_map_and_are_named_in_their_rounds(show, lossy):
    run = lossy("roadside")
    first = bodies(run.records, "filtered")[0]
    page = show(run, f"#rider={first['request']}&round=1")
    expect(page.locator("#opening")).to_contain_text(f"Roadside unit {first['sender'][6:]} ran it.")
    expect(page.locator("#legend")).to_contain_text("roadside unit")
    assert len({tuple(point) for _, point in page.evaluate(VIEWS, 0)}) == 5
    stories = [*map(run.explain, run.requests.request_id)]
    assert any("passed the dispatch on to" in story for story in stories)
    for story in stories:
        assert {*re.findall(r"unit (\d+) dispatched", story)} <= {*re.findall(r"unit (\d+) ran it", story)}


def test_the_stewards_on_the_map_are_those_who_answered_the_phones(show, in_town):
    rides = [ride(f"r{n}", 47 + 50 * n, "c0d0", "d0e0") for n in range(6)]
    run = in_town({"architecture": "overlay", "overlay.zones": 1, "overlay.term_s": 100}, rides=rides)
    page, answers = show(run), bodies(run.messages, "candidates")
    expect(page.locator("#legend")).to_contain_text("steward")
    stewards = "(us) => report.run.badgesAt(us).map((badge) => badge.address)"
    assert all(page.evaluate(stewards, each["sent_s"] * 1e6) == [each["sender"]] for each in answers)
    assert sum(one["sender"] != other["sender"] for one, other in pairwise(answers)) >= 2


SHOUTING = """
from sim import architectures as kit


class Shout(kit.Message, frozen=True):
    request: str
    call: kit.messages.Call


class Reply(kit.Message, frozen=True):
    request: str
    answer: kit.messages.Bid | kit.messages.Decline


class Taxi(kit.TaxiProtocol):
    def on_message(self, sender, shout):
        self.bid(shout.call, lambda answer: self.terminal.send(Reply(shout.request, answer), sender))


class Phone(kit.Phone):
    def solicit(self, filtering):
        call, taxis, self.answers = filtering.auction.call_for_bids(), self.limits.rules.directory.taxis, []
        filtering.note(len(taxis), len(taxis), len(taxis))
        self.terminal.send(Shout(call.request, call), *map(kit.taxi_address, taxis))
        self.terminal.timer(lambda: filtering.rank(self.answers)).set(self.terminal.now_us + 10**6)

    def on_message(self, sender, message):
        self.answers.append(message.answer) if type(message) is Reply else super().on_message(sender, message)


class Shouting(kit.Architecture):
    app = type("App", (kit.PhoneApp,), {"phone": Phone})
    taxi_protocol, kinds = Taxi, (Shout, Reply)
    links = {(kit.PASSENGER, kit.TAXI): kit.MOBILE}

    def show(self, view, road_map, rules):
        view.site("cloud:1", kit.Place(EDGE, 5000), "<b>mast</b>")
        view.area("the south", ["a0b0", "b0c0"])
        replies = [row for row in view.rows("reply") if row.sender == "taxi:t0"]
        for row in replies:
            view.note(kit.passenger_address(row.request), "Taxi t0 replied.")
            view.badge(row.sender, "replying", row.sent_us, row.sent_us + 10**7)
        view.state("taxi:t1", "resting", 0, 5 * 10**6)
        view.curve("taxi:t0", "Replies", "in all", [(row.sent_us, n) for n, row in enumerate(replies, 1)])
        view.table("Replies", [["taxi", "replies"], ["t0", len(replies)]])
"""


@pytest.fixture
def shouting(in_town, tmp_path):
    def run(edge):
        (tmp_path / "mine.py").write_text(f"EDGE = {edge!r}{SHOUTING}")
        taxis = {f"t{number}": f"b0c0@{60 - number}" for number in range(12)}
        return in_town(
            {"architecture": f"{tmp_path}/mine.py:Shouting"}, taxis, [ride("r", 20, "c0d0", "f0g0")]
        )

    return run


def test_a_users_architecture_is_folded_and_shown_without_its_file(show, cli, shouting, tmp_path):
    folder = shutil.copytree(shouting("e1f1").folder, tmp_path / "copy")
    (tmp_path / "mine.py").unlink()
    story = cli("explain", folder, "r").stdout
    assert story.count("shout") == story.count("reply") == 1
    assert "The passenger to 12 taxis: shout carries call (round 1: pickup by 620.0 s" in squeezed(story)
    assert "12 reply messages went from 12 taxis to the passenger, the last at 20.0 s." in story
    cli("view", folder, "--no-open", "--rebuild")
    page = show(folder)
    assert legend(page)["resting"] == 1
    assert [label for label, _ in page.evaluate(VIEWS, 25e6)] == ["1", "the south", "replying"]
    expect(page.locator("#legend")).to_contain_text("<b>mast</b>")
    page.click("#show-tables")
    page.locator(titled("Replies")).get_by_role("button", name="t0").click()
    expect(page.locator(".curve")).to_contain_text("Replies in all")
    page = show(folder, "#rider=r")
    expect(page.locator("#sentences")).to_contain_text("Taxi t0 replied.")
    assert "11 \N{MULTIPLICATION SIGN} shout (call)" in arrows(page)
    expect(page.locator("#hop")).to_have_text("1 hop, and the bid back")


def test_a_fault_in_a_view_is_named_before_the_run(shouting):
    with pytest.raises(sim.PluginError, match=r"mine\.py:Shouting.* names the edge 'nowhere'"):
        shouting("nowhere")


def test_a_killed_run_keeps_its_operators_and_its_sites(show, cli, rivals, tmp_path):
    folder = shutil.copytree(
        rivals.folder, tmp_path / "killed", ignore=shutil.ignore_patterns("*.csv", "*.html")
    )
    (folder / "summary.json").write_text('{"format_version": 1, "complete": false}')
    cli("view", folder, "--no-open")
    page, rider = show(folder, "#rider=r03"), rivals.requests.set_index("request_id").loc["r03"]
    assert [rider.taxi_id, "booked"] in queue(page, "taxi", "outcome")
    expect(page.locator("#legend")).to_contain_text("station")
    (folder / "view.json").write_text("{")
    assert "view.json is damaged" in cli("explain", folder, "r03", status=2).stderr


def test_a_studys_page_is_headed_by_its_title_alone(show, tmp_path):
    (tmp_path / "sizes.toml").write_text(
        'scenario = "tiny"\nseeds = 1\nmetrics = ["delivered"]\ngrid = { fleet.size = [2] }\n'
        'settings = { world = "graph", duration_s = 30, demand.count = 2 }'
    )
    study = sim.sweep(tmp_path / "sizes.toml", out=tmp_path / "study", workers=0)
    assert show(study, ready="h1").locator("h1, h2").all_inner_texts() == ["sizes"]
    assert "<!-- main -->" not in (study.folder / "figures/main.svg").read_text()
