// One taxi at the replay's time: its state and its plan, above what any agent's panel has.
import { AgentPanel } from "./agent-panel.js";
import { byId, factList, html, plainTable } from "../dom.js";
import { SYMBOLS } from "../replay/symbols.js";
import { counted, number, seconds } from "../words.js";

export class TaxiPanel extends AgentPanel {
  constructor(run, taxi, controls) {
    super(run, taxi.address, controls);
    Object.assign(this, { taxi, orders: new Map() });
    const driven = taxi.drivenCm === null ? "" : `, ${number(taxi.drivenCm / 1e5, 1)} km`;
    const operator = taxi.operator === null ? "" : `operator ${taxi.operator}, `;
    byId("detail-title").append(html("small", {}, `${operator}${counted(taxi.delivered, "rider")} delivered${driven} in the whole run`));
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
    const symbol = this.run.taxiSymbols[taxi.loadAt(us)];
    const badges = this.run.badgesAt(us).filter(({ address }) => address === taxi.address).map(({ text }) => text);
    this.refresh(us, isPlaying, [taxi.states.indexOf(state), symbol.label, badges], () => this.planNodes(symbol.label, badges));
    const point = taxi.track.pointAt(us);
    const ahead = stops.length ? taxi.track.lineBetween(us, untilUs) : [];
    const later = isOrdered ? [...ahead.slice(-1), ...stops.map((stop) => stop.point)] : [];
    const stopMarks = stops.map(({ id, isPickup, point }, n) => ({
      symbol: SYMBOLS.stop, point, text: isPickup ? "+" : "−", label: isOrdered ? `${n + 1}. ${id}` : id,
      tip: `${isPickup ? "Pick up" : "Set down"} ${id}`, choice: { rider: id },
    }));
    const own = [symbol, SYMBOLS.halo].map((symbol) => ({ symbol, point }));
    return {
      lines: [{ symbol: SYMBOLS.later, points: later }, { symbol: SYMBOLS.ahead, points: ahead }],
      marks: [...stopMarks.reverse(), ...own],
      keys: ["Plan", [SYMBOLS.halo], [SYMBOLS.ahead], [SYMBOLS.later], [SYMBOLS.stop, "+"]],
    };
  }

  planNodes(label, badges) {
    const { state, stops, isOrdered } = this.plan;
    const seats = state.aboard.reduce((total, id) => total + this.run.riders.get(id).seats, 0);
    const columns = [["#", "number"], ["Stop"], ["Rider"], ["Limit", "number"], ["Made at", "number"]];
    const rows = stops.map(({ id, isPickup, limitUs, madeUs }, n) => ({
      cells: [isOrdered ? n + 1 : "?", isPickup ? "pickup" : "drop-off", this.riderLink(id), seconds(limitUs), seconds(madeUs)],
    }));
    return [
      factList([
        ["State", state.aboard.length && !state.isBroken ? "carrying" : label, badges.join(", ")],
        ["Riders aboard", number(state.aboard.length)],
        ["Seats taken", number(seats)],
        ["To collect", number(state.booked.length - state.aboard.length)],
      ]),
      html("div", { class: "block" }, html("h3", {}, "Plan"),
        rows.length ? plainTable("plan", columns, rows) : html("p", { class: "soft" }, "No stops.")),
    ];
  }
}
