// One taxi at the replay's time: its plan, and its latest messages.
import { byId, factList, html, linkButton, plainTable } from "../dom.js";
import { SYMBOLS, TAXI_SYMBOLS } from "../replay/symbols.js";
import { countUpTo } from "../data/trace.js";
import { clock, counted, oneLine, idAt, number, phrase } from "../words.js";

const MESSAGES_SHOWN = 40;
const LEAST_REFRESH_MS = 200;

export class TaxiPanel {
  constructor(run, taxi, controls) {
    Object.assign(this, { run, taxi, controls, orders: new Map(), shown: "", shownAtMs: 0 });
    this.allMessages = run.trace.messageNumbersOf(taxi.address);
    this.showReports(false);
    this.planBox = html("div");
    this.messagesBox = html("div");
    const driven = taxi.drivenCm === null ? "" : `, ${number(taxi.drivenCm / 1e5, 1)} km`;
    const wholeRun = `${counted(taxi.delivered, "rider")} delivered${driven} in the whole run`;
    byId("detail-title").replaceChildren(`Taxi ${taxi.id} `, html("small", {}, wholeRun));
    const onchange = (event) => {
      this.showReports(event.target.checked);
      controls.redraw();
    };
    const hasReports = this.messages.length < this.allMessages.length;
    const bar = html(
      "div",
      { class: "bar" },
      html("h3", {}, "Messages ", html("small", {}, "newest first")),
      hasReports && html("label", { class: "soft" }, html("input", { type: "checkbox", id: "reports", onchange }), " status"),
      html("button", { type: "button", onclick: () => this.page(-1) }, "Earlier"),
      html("button", { type: "button", onclick: () => this.page(1) }, "Later"),
    );
    const notice = run.facts.auctions && html("p", { class: "notice" }, "Only the auctions kept in this page are listed.");
    const remarks = run.facts.taxiRemarks[run.facts.taxis.indexOf(taxi.id)].map((text) => html("p", { class: "soft" }, text));
    byId("detail-body").replaceChildren(this.planBox, ...remarks, html("div", { class: "block" }, bar, notice, this.messagesBox));
  }

  showReports(wanted) {
    const isReport = this.run.facts.kinds.map((kind) => ["status", "timings"].includes(kind));
    this.messages = this.allMessages.filter((n) => wanted || !isReport[this.run.trace.arrays.kind[n]]);
  }

  page(direction) {
    const { sentUs } = this.run.trace.arrays;
    const next = Math.min(Math.max(this.sentSoFar + direction * MESSAGES_SHOWN, 1), this.messages.length);
    if (!next) return;
    // Messages of one instant come into view together, so an earlier page must end before that instant.
    const us = sentUs[this.messages[next - 1]];
    this.controls.goTo(direction < 0 ? Math.min(us, sentUs[this.messages[this.sentSoFar - 1] ?? 0] - 1) : us, null);
  }

  /** The order of stops that the taxi took on with a booking: that of the dispatch, or else of its bid. */
  orderOf(booking) {
    if (!this.orders.has(booking)) {
      const rows = this.run.trace.rowsAbout(booking.request).filter((row) => row.us <= booking.us);
      const isHeard = (row) => row.delayMs !== null && row.us + row.delayMs * 1000 <= booking.us + 100;
      const dispatch = rows.findLast((row) => row.kind === "dispatch" && row.receiver === this.taxi.address && isHeard(row));
      const bids = rows.flatMap((row) => (row.kind === "ranked" ? row.body.bids : []));
      this.orders.set(booking, (dispatch?.body ?? bids.findLast((bid) => bid.taxi === this.taxi.id))?.order ?? null);
    }
    return this.orders.get(booking);
  }

  planIn(state) {
    const { states } = this.taxi;
    const now = states.indexOf(state);
    const bookings = states.slice(1, now + 1).map(({ row }) => row).filter((row) => row.kind === "booked");
    const order = state.booked.length ? this.orderOf(bookings.at(-1)) : [];
    const unordered = state.booked.flatMap((id) => [[id, true], [id, false]]);
    const isOpen = ([id, isPickup]) => state.booked.includes(id) && !(isPickup && state.aboard.includes(id));
    const stops = (order ?? unordered).filter(isOpen).map(([id, isPickup]) => {
      const { rider } = bookings.findLast((row) => row.request === id).body;
      const ends = ({ row }) => row.request === id && [isPickup ? "boarded" : "alighted", "released"].includes(row.kind);
      const end = states.slice(now + 1).find(ends)?.row;
      return {
        id,
        isPickup,
        point: this.run.streets.pointAt(isPickup ? rider.origin : rider.destination),
        limitUs: isPickup ? rider.pickup_by_us : rider.dropoff_by_us,
        madeUs: end && end.kind !== "released" && end.body.delivered !== false ? end.us : null,
      };
    });
    const change = states.slice(now + 1).find(({ row }) => !["teleport", "stuck"].includes(row.body.what));
    return { state, stops, isOrdered: order !== null, untilUs: change?.us ?? this.run.endUs };
  }

  overlayAt(us, isPlaying) {
    const { taxi } = this;
    const state = taxi.stateAt(us);
    if (state !== this.plan?.state) this.plan = this.planIn(state);
    const { stops, isOrdered, untilUs } = this.plan;
    this.sentSoFar = countUpTo(this.messages, us, (n) => this.run.trace.arrays.sentUs[n]);
    const showing = [taxi.states.indexOf(state), this.sentSoFar, this.messages.length].join();
    if (showing !== this.shown && (!isPlaying || performance.now() - this.shownAtMs > LEAST_REFRESH_MS)) {
      [this.shown, this.shownAtMs] = [showing, performance.now()];
      this.showPlan();
      this.showMessages();
    }
    const point = taxi.track.pointAt(us);
    const ahead = stops.length ? taxi.track.lineBetween(us, untilUs) : [];
    const later = isOrdered ? [...ahead.slice(-1), ...stops.map((stop) => stop.point)] : [];
    const stopMarks = stops.map(({ id, isPickup, point }, n) => ({
      symbol: SYMBOLS.stop, point, text: isPickup ? "+" : "−", label: isOrdered ? `${n + 1}. ${id}` : id,
      tip: `${isPickup ? "Pick up" : "Set down"} ${id}`, choice: { rider: id },
    }));
    const own = [TAXI_SYMBOLS[state.load], SYMBOLS.halo].map((symbol) => ({ symbol, point }));
    return {
      lines: [{ symbol: SYMBOLS.later, points: later }, { symbol: SYMBOLS.ahead, points: ahead }],
      marks: [...stopMarks.reverse(), ...own],
      keys: ["Plan", [SYMBOLS.halo], [SYMBOLS.ahead], [SYMBOLS.later], [SYMBOLS.stop, "+"]],
    };
  }

  riderLink(rider) {
    return this.run.riders.has(rider) ? linkButton(rider, () => this.controls.choose({ rider })) : (rider ?? "");
  }

  showPlan() {
    const { state, stops, isOrdered } = this.plan;
    const seats = state.aboard.reduce((total, id) => total + this.run.riders.get(id).seats, 0);
    const columns = [["#", "number"], ["Stop"], ["Rider"], ["Limit", "number"], ["Made at", "number"]];
    const rows = stops.map(({ id, isPickup, limitUs, madeUs }, n) => ({
      cells: [isOrdered ? n + 1 : "?", isPickup ? "pickup" : "drop-off", this.riderLink(id), clock(limitUs), clock(madeUs)],
    }));
    this.planBox.replaceChildren(
      factList([
        ["State", state.isBroken ? "broken down" : state.aboard.length ? "carrying" : TAXI_SYMBOLS[state.load].label],
        ["Riders aboard", number(state.aboard.length)],
        ["Seats taken", number(seats)],
        ["To collect", number(state.booked.length - state.aboard.length)],
      ]),
      html("div", { class: "block" }, html("h3", {}, "Plan"),
        rows.length ? plainTable("plan", columns, rows) : html("p", { class: "soft" }, "No stops.")),
    );
  }

  showMessages() {
    const { trace, facts } = this.run;
    const latest = this.messages.slice(Math.max(this.sentSoFar - MESSAGES_SHOWN, 0), this.sentSoFar).reverse();
    const rows = latest.map((n) => {
      const row = trace.row(n);
      const isSent = row.sender === this.taxi.address;
      const other = isSent ? row.receiver : row.sender;
      const party = other.startsWith("passenger:") ? "phone" : idAt(other);
      const fate = row.fate !== "delivered" && html("b", {}, `${phrase(facts.phrases.fates, row.fate)} `);
      const says = [fate, oneLine(row.body, facts.phrases.reasons)];
      const cells = [clock(row.us), `${isSent ? "to" : "from"} ${party}`, row.kind, this.riderLink(row.request), says];
      return { cells, class: row.isLost ? "lost" : null };
    });
    const columns = [["Sent", "tight"], ["Way", "tight"], ["Kind", "tight"], ["Rider", "tight"], ["Says"]];
    const none = facts.keep === "records" ? "The trace kept no messages." : "None so far.";
    this.messagesBox.replaceChildren(rows.length ? plainTable("messages", columns, rows) : html("p", { class: "soft" }, none));
  }
}
