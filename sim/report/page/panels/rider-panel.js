// One rider: what was promised and what happened, each round's bids, and the messages.
import { auctionOverlay, objectionText, outcomeOf, roundsIn } from "../replay/auction.js";
import { byId, factList, html, linkButton, plainTable } from "../dom.js";
import { sequenceDiagram } from "./sequence.js";
import { boundsOf } from "../data/streets.js";
import { SYMBOLS } from "../replay/symbols.js";
import { clock, counted, isCloud, metres, number, phrase, schedule, sentence, span } from "../words.js";

const BIDS_SHOWN_FIRST = 3;
const BID_FIELDS = ["kind", "request", "round", "taxi", "detour_m", "approach_m", "pickup_us", "dropoff_us", "order"];
const SHOWN_ELSEWHERE = [...BID_FIELDS, "cost", "own_detour_m"];

export class RiderPanel {
  constructor(run, rider, controls) {
    Object.assign(this, { run, rider, controls, phrases: run.facts.phrases, showsAllRounds: false });
    this.rows = run.trace.rowsAbout(rider.id);
    this.rounds = roundsIn(this.rows);
    const reason = rider.reason ? `: ${phrase(this.phrases.reasons, rider.reason)}` : "";
    const booked = rider.readyUs > rider.askedUs ? ` for ${clock(rider.readyUs)}` : "";
    const verdict = rider.kept === false ? ", not kept" : "";
    const story = `${rider.group && `${rider.group}, `}asked at ${clock(rider.askedUs)}${booked}, ${rider.status}${reason}${verdict}`;
    byId("detail-title").replaceChildren(`Rider ${rider.id} `, html("small", {}, story));
    const won = this.rounds.findLastIndex((r) => r.booking && r.booking.us <= (rider.pickupUs ?? Infinity));
    this.showRound(won < 0 ? this.rounds.length - 1 : won);
  }

  showRound(index) {
    const { run, rider, controls } = this;
    const round = this.rounds[index];
    this.booking = round ? round.booking : this.rows.find((row) => row.kind === "booked");
    this.overlay = auctionOverlay(run, rider, round, this.booking);
    const { marks, lines } = this.overlay;
    const points = [...marks.map((mark) => mark.point), ...lines.flatMap((line) => line.points)].filter(Boolean);
    controls.goTo(round?.opening.us ?? rider.askedUs, points.length ? boundsOf(points) : undefined);
    const notice = !rider.hasAuction && [
      "This rider's auction was left out to keep the page small. To add it: ",
      html("code", {}, `taxibid view RUN --request ${rider.id}`),
    ];
    const remarks = rider.remarks.map((text) => html("p", { class: "soft" }, text));
    const blocks = [this.factsBlock(), ...remarks, notice && html("p", { class: "notice" }, notice), round && this.roundBlock(index)];
    byId("detail-body").replaceChildren(...blocks.filter(Boolean), this.messagesBlock(round));
  }

  overlayAt(us) {
    const taxi = this.booking && us > this.booking.us && this.run.taxiAt(this.booking.sender);
    if (!taxi) return this.overlay;
    const halo = { symbol: SYMBOLS.halo, point: taxi.track.pointAt(us) };
    return { ...this.overlay, marks: [...this.overlay.marks, halo] };
  }

  factsBlock() {
    const { rider } = this;
    const taxi = rider.taxi === null ? "" : [", taxi ", this.taxiLink(rider.taxi)];
    const promised = this.rows.filter((row) => row.kind === "booked").length > 1 ? "first promised" : "promised";
    const ridden = rider.dropoffUs === null ? "–" : metres(rider.riddenCm / 100);
    return factList([
      [rider.pickupUs === null && rider.leftUs === null ? "Wait to the end" : "Wait", span(rider.waitUs), `limit ${span(rider.waitLimitUs)}`],
      [["Pickup", taxi], clock(rider.pickupUs), rider.promisedUs === null ? "" : `${promised} ${clock(rider.promisedUs)}`],
      ["Drop-off", clock(rider.dropoffUs), rider.dropoffByUs === null ? "" : `limit at dispatch ${clock(rider.dropoffByUs)}`],
      ["Ridden", ridden, rider.directCm === null ? "" : `direct ${metres(rider.directCm / 100)}`],
    ]);
  }

  taxiLink(taxi) {
    return linkButton(taxi, () => this.controls.choose({ taxi }));
  }

  roundBlock(index) {
    const round = this.rounds[index];
    const onchange = (event) => {
      this.showRound(event.target.selectedIndex);
      byId("round").focus();
    };
    const options = this.rounds.map(({ opening, challenge, bids }, n) => {
      const text = `Round ${opening.body.round} at ${clock(opening.us)}${challenge ? ", re-auction" : ""}: ${counted(bids.length, "bid")}`;
      return html("option", { selected: n === index }, text);
    });
    return html(
      "div",
      { class: "block" },
      html(
        "div",
        { class: "bar" },
        html("h3", {}, "Auction ", html("small", {}, counted(this.rounds.length, "round"))),
        html("select", { id: "round", "aria-label": "Round", onchange }, options),
      ),
      html("p", { class: "soft", id: "filtering" }, this.filteringText(round)),
      round.bids.length > 0 && this.queue(round),
      round.declines.length + round.silent.length > 0 && this.refusals(round),
    );
  }

  filteringText({ opening, closing, challenge, match }) {
    const { cause, fleet, neighbours, called, passed_over: passedOver = 0, ruled_out: ruledOut = 0, unchanged = 0 } = opening.body;
    const { settings } = this.run.facts;
    let filtering = `${number(neighbours)} were near and ${number(called + unchanged + passedOver + ruledOut)} of those had room`;
    if (ruledOut) filtering += `; the plans of ${number(ruledOut)} ruled them out`;
    if (passedOver) filtering += `; the shortlist took ${number(called + unchanged)}`;
    if (unchanged) filtering += `; the answers of ${number(unchanged)} still stood`;
    if (opening.body.hops) filtering = `the call went to all within ${counted(opening.body.hops, "radio hop")}`;
    else if (!isCloud(opening.sender)) filtering = `${number(neighbours)} were in the phone's reach`;
    else if (settings["cloud.audience"] === "all") filtering = "none was filtered out";
    return [
      sentence(phrase(this.phrases.causes, cause)),
      challenge && this.challengeText(challenge),
      `Of ${challenge ? counted(fleet - 1, "other taxi") : counted(fleet, "taxi")}, ${filtering}.`,
      !closing && "The round never closed.",
      match && `A batch of ${counted(match.batch, "request")} gave this one ${match.taxi ?? "no taxi"}.`,
    ].filter(Boolean).join(" ");
  }

  challengeText({ taxi, pickup_us: pickupUs, beat_us: beatUs, cost }) {
    const most = cost === null ? "any cost" : `a cost of at most ${number(cost, 1)}`;
    return `Taxi ${taxi} expected the pickup at ${clock(pickupUs)}; another had to come by ${clock(beatUs)}, at ${most}.`;
  }

  queue(round, showsAll = false) {
    const extras = Object.keys(round.bids[0]).filter((name) => !SHOWN_ELSEWHERE.includes(name));
    const hasCosts = round.bids[0].cost !== undefined;
    const columns = [
      ["#", "number"], ["Taxi"], ...(hasCosts ? [["Cost", "number"]] : []), ["Detour", "number"], ["Pickup", "number"],
      ...extras.map((name) => [name, "number"]), ["Schedule"], ["", "tight"],
    ];
    const rows = round.bids.map((bid, n) => {
      const outcome = outcomeOf(round, bid);
      const cost = hasCosts ? [bid.cost === undefined ? "–" : number(bid.cost, 1)] : [];
      const figures = [...cost, metres(bid.detour_m), clock(bid.pickup_us), ...extras.map((name) => String(bid[name] ?? "–"))];
      const cells = [n + 1, this.taxiLink(bid.taxi), ...figures, schedule(bid.order), outcome];
      return { cells, outcome, class: outcome === "booked" ? outcome : null };
    });
    const wasTried = ({ outcome }) => ["booked", "refused", "overridden", "not booked"].includes(outcome);
    const shown = showsAll ? rows : rows.slice(0, Math.max(BIDS_SHOWN_FIRST, rows.findLastIndex(wasTried) + 1));
    const box = html("div", {}, plainTable("queue", columns, shown));
    if (shown.length < rows.length) {
      box.append(linkButton(`Show all ${rows.length} bids`, () => box.replaceWith(this.queue(round, true))));
    }
    return box;
  }

  refusals({ declines, silent }) {
    const groups = new Map(silent.length ? [["no answer came in time", silent]] : []);
    for (const decline of declines) {
      const why = objectionText(decline, this.rider.id, this.phrases.reasons);
      groups.set(why, [...(groups.get(why) ?? []), decline.taxi]);
    }
    const lines = [...groups]
      .sort((a, b) => b[1].length - a[1].length)
      .map(([why, taxis]) => html("p", {}, `${sentence(why)} `, taxis.map((taxi) => [this.taxiLink(taxi), " "])));
    const tally = `Why ${number(declines.length)} declined${silent.length ? `, and ${silent.length} silent` : ""}`;
    return html("details", {}, html("summary", {}, tally), lines);
  }

  messagesBlock(round) {
    const rows = round && !this.showsAllRounds ? round.rows : this.rows;
    const sent = rows.filter((row) => row.receiver && row.fate !== "duplicate");
    const tally = `${number(sent.length)} sent, ${number(sent.filter((row) => row.isLost).length)} lost`;
    const hasAll = this.rider.hasAuction && this.run.facts.keep !== "records";
    const onchange = (event) => {
      this.showsAllRounds = event.target.checked;
      block.replaceWith(this.messagesBlock(round));
      byId("all-rounds").focus();
    };
    const toggle = html("input", { type: "checkbox", id: "all-rounds", checked: this.showsAllRounds, onchange });
    const block = html(
      "div",
      { class: "block" },
      html(
        "div",
        { class: "bar" },
        html("h3", {}, "Messages ", html("small", { id: "tally" }, hasAll ? tally : "not all kept")),
        this.rounds.length > 1 && html("label", { class: "soft" }, toggle, " all rounds"),
      ),
      sequenceDiagram(rows, this.phrases, byId("detail").clientWidth - 40),
    );
    return block;
  }
}
