// One rider: why they waited, each round's bids, and the messages. The words and the rounds come with the page.
import { bidsOf, roundOverlay, spreadSoFar } from "../replay/round.js";
import { byId, factList, html, linkButton } from "../dom.js";
import { SequenceDiagram } from "./sequence.js";
import { boundsOf } from "../data/streets.js";
import { SYMBOLS } from "../replay/symbols.js";
import { capitalised, counted, number, seconds, span } from "../words.js";

const [BIDS_SHOWN_FIRST, MOST_TAXIS_UNFOLDED] = [3, 8];
const MAIN_COLUMNS = ["#", "taxi", "cost", "detour", "pickup", "outcome"];
const [STEP_MS, LONGEST_SPREAD_MS] = [450, 3000];
const withItalics = (text) => text.split("`").map((part, n) => (n % 2 ? html("i", {}, part) : part));

export class RiderPanel {
  /** `index` is that of the round to open at, if not the one that decided. */
  constructor(run, rider, controls, index) {
    Object.assign(this, { run, rider, controls, showsAllRounds: false });
    this.rows = run.trace.rowsAbout(rider.id);
    this.story = { why: [], rounds: [], arrows: [], ...run.panelOf(`passenger:${rider.id}`) };
    this.rounds = this.story.rounds;
    const verdict = rider.kept === false ? ", not kept" : "";
    byId("detail-title").replaceChildren(`Rider ${rider.id} `, html("small", {}, rider.outcome + verdict));
    this.showRound(index in this.rounds ? index : this.story.decisive);
  }

  showRound(index) {
    const { run, rider, story, controls } = this;
    const round = this.rounds[index];
    this.booking = round ? this.rows[round.booking] : this.rows.find((row) => row.kind === "booked");
    this.overlay = roundOverlay(run, rider, story, round, this.booking);
    const { marks, lines } = this.overlay;
    const points = [...marks.map((mark) => mark.point), ...lines.flatMap((line) => line.points)].filter(Boolean);
    controls.goTo(round?.openedUs ?? rider.askedUs, points.length ? boundsOf(points) : undefined);
    const notice = !rider.hasAuction && [
      "This rider's auction was left out to keep the page small. To add it: ",
      html("code", {}, `taxibid view RUN --request ${rider.id}`),
    ];
    const blocks = [
      story.why.length > 0 && html("p", { id: "why" }, story.why.join(" ")),
      this.factsBlock(),
      html("p", { class: "soft", id: "sentences" }, story.sentences.join(" ")),
      notice && html("p", { class: "notice" }, notice),
      round && this.roundBlock(index),
      this.messagesBlock(round),
    ];
    byId("detail-body").replaceChildren(...blocks.filter(Boolean));
    this.spreadFrom(matchMedia("(prefers-reduced-motion)").matches ? this.overlay.steps : 0);
  }

  spreadFrom(steps, goesOn = true) {
    Object.assign(this, { steps, spreadsSinceMs: goesOn && steps < this.overlay.steps ? performance.now() : null });
    this.controls.redraw();
  }

  overlayAt(us) {
    const { steps: all, hops } = this.overlay;
    if (this.spreadsSinceMs !== null) {
      this.steps = Math.min((performance.now() - this.spreadsSinceMs) / Math.min(STEP_MS, LONGEST_SPREAD_MS / all), all);
      if (this.steps < all) this.controls.redraw();
      else this.spreadsSinceMs = null;
    }
    if (all) {
      const step = (byId("hops").value = Math.ceil(this.steps));
      byId("hop").textContent = step > hops ? `${counted(hops, "hop")}, and the bid back` : `hop ${step} of ${hops}`;
    }
    const overlay = spreadSoFar(this.overlay, this.steps);
    const taxi = this.booking && us > this.booking.us && this.run.taxiAt(this.booking.sender);
    if (taxi) overlay.marks.push({ symbol: SYMBOLS.halo, point: taxi.track.pointAt(us) });
    return overlay;
  }

  factsBlock() {
    const { rider } = this;
    const taxi = rider.taxi === null ? "" : [", taxi ", this.taxiLink(rider.taxi)];
    const promised = this.rows.filter((row) => row.kind === "booked").length > 1 ? "first promised" : "promised";
    return factList([
      [rider.stillWaits ? "Wait to the end" : "Wait", span(rider.waitUs), `limit ${span(rider.waitLimitUs)}`],
      [["Pickup", taxi], seconds(rider.pickupUs), rider.promisedUs === null ? "" : `${promised} ${seconds(rider.promisedUs)}`],
      ["Drop-off", seconds(rider.dropoffUs), rider.dropoffByUs === null ? "" : `limit ${seconds(rider.dropoffByUs)}`],
      ["Ridden", rider.ridden.replace("-", "–"), rider.direct === "-" ? "" : `direct ${rider.direct}`],
    ]);
  }

  taxiLink(taxi) {
    return linkButton(taxi, () => this.controls.choose({ taxi }));
  }

  roundBlock(index) {
    const round = this.rounds[index];
    const onchange = (event) => {
      this.showRound(event.target.selectedIndex);
      this.controls.remember({ round: event.target.selectedIndex + 1 });
      byId("round").focus();
    };
    const options = this.rounds.map(({ name, openedUs, holder, queue, booking }, n) => {
      const traits = [holder && "re-auction", counted(queue.length - 1, "bid"), booking !== null && "booked"];
      return html("option", { selected: n === index }, `${name} at ${seconds(openedUs)}: ${traits.filter(Boolean).join(", ")}`);
    });
    const told = (id, us, sentences) => html("p", { id }, us !== null && html("b", {}, `${seconds(us)} `), sentences.join(" "));
    return html(
      "div",
      { class: "block" },
      html(
        "div",
        { class: "bar" },
        html("h3", {}, "Auction ", html("small", {}, counted(this.rounds.length, "round"))),
        html("select", { id: "round", "aria-label": "Round", onchange }, options),
      ),
      told("opening", round.openedUs, round.opening),
      this.overlay.steps > 0 && this.spreadBar(),
      told("closing", round.closedUs, round.closing),
      round.queue.length > 1 && this.queue(round),
      round.remarks.map((remark) => html("p", { class: "soft" }, withItalics(remark))),
      html("div", { class: "groups" }, round.groups.map((group) => this.group(group))),
    );
  }

  spreadBar() {
    const oninput = (event) => this.spreadFrom(event.target.valueAsNumber, false);
    return html(
      "div",
      { class: "bar spread" },
      html("button", { type: "button", onclick: () => this.spreadFrom(0) }, "Replay the call"),
      html("input", { type: "range", id: "hops", min: 0, max: this.overlay.steps, "aria-label": "Hops of the call", oninput }),
      html("small", { id: "hop" }),
    );
  }

  /** A bid takes two lines, so that any number of columns fits the panel. */
  queue(round, showsAll = false) {
    const [bids, [headings]] = [bidsOf(round), round.queue];
    const main = MAIN_COLUMNS.filter((name) => headings.includes(name));
    const rest = headings.filter((name) => !main.includes(name));
    const type = (name) => (["taxi", "outcome"].includes(name) ? null : "number");
    const lastTried = bids.findLastIndex(({ outcome }) => /^(booked|refused|overridden$|dispatched|offered)/.test(outcome));
    const shown = showsAll ? bids : bids.slice(0, Math.max(BIDS_SHOWN_FIRST, lastTried + 1));
    const cell = (bid, name) => html("td", { class: type(name), "data-column": name },
      name === "taxi" ? this.taxiLink(bid.taxi) : bid[name] === "-" ? "" : bid[name]);
    // A line may break between two stops, but not behind a minus.
    const words = (text) => text.split(/(?<= )/).map((word) => [html("span", { class: "tight" }, word), html("wbr")]);
    const detail = (bid, name) =>
      bid[name] !== "-" && [html("span", { class: name === "schedule" ? null : "tight" }, `${name} `,
        html("span", { "data-column": name }, name === "schedule" ? words(bid[name]) : bid[name])), " "];
    const bodies = shown.map((bid) => html(
      "tbody",
      { class: bid.outcome === "booked" ? "booked" : null },
      html("tr", {}, main.map((name) => cell(bid, name))),
      html("tr", { class: "more" }, html("td"), html("td", { colspan: main.length - 1 }, rest.map((name) => detail(bid, name)))),
    ));
    const head = html("thead", {}, html("tr", {}, main.map((name) => html("th", { class: type(name) }, capitalised(name)))));
    const box = html("div", {}, html("table", { class: "queue" }, head, bodies));
    const showAll = () => {
      const whole = this.queue(round, true);
      box.replaceWith(whole);
      whole.querySelectorAll("tbody button")[shown.length].focus();
    };
    if (shown.length < bids.length) box.append(linkButton(`Show all ${bids.length} bids`, showAll));
    return box;
  }

  group([, heading, taxis]) {
    const entries = Object.entries(taxis);
    const links = entries.map(([taxi, rider], n) => [n ? ", " : "", this.taxiLink(taxi), rider === null ? "" : ` (${rider})`]);
    const words = `${entries.length} ${heading}: `;
    return entries.length > MOST_TAXIS_UNFOLDED ? html("details", {}, html("summary", {}, words), links) : html("p", {}, words, links);
  }

  messagesBlock(round) {
    const all = () => [...this.story.arrows, ...this.rounds.flatMap((each) => each.arrows)];
    // What the passenger did for themselves stands in the rounds of every operator.
    const byFirstRow = new Map((round && !this.showsAllRounds ? round.arrows : all()).map((arrow) => [arrow[3][0], arrow]));
    const arrows = [...byFirstRow].sort(([a], [b]) => a - b).map(([, [label, fromCrowd, toCrowd, places]]) => (
      { label, fromCrowd, toCrowd, rows: places.map((place) => this.rows[place]) }
    ));
    const sent = arrows.flatMap(({ rows }) => rows).filter((row) => row.receiver && row.fate !== "duplicate");
    const tally = `${number(sent.length)} sent, ${number(sent.filter((row) => row.isLost).length)} lost`;
    const hasAll = this.rider.hasAuction && this.run.facts.keep !== "records";
    const onchange = (event) => {
      this.showsAllRounds = event.target.checked;
      block.replaceWith(this.messagesBlock(round));
      byId("all-rounds").focus();
    };
    const toggle = html("input", { type: "checkbox", id: "all-rounds", checked: this.showsAllRounds, onchange });
    const hasMore = round && (this.rounds.length > 1 || this.story.arrows.length > 0);
    const block = html(
      "div",
      { class: "block" },
      html(
        "div",
        { class: "bar" },
        html("h3", {}, "Messages ", html("small", { id: "tally" }, hasAll ? tally : "not all kept")),
        Boolean(hasMore) && html("label", { class: "soft" }, toggle, " all rounds"),
      ),
      arrows.length > 0 && new SequenceDiagram(this.run, arrows, byId("detail").clientWidth - 40).nodes,
    );
    return block;
  }
}
