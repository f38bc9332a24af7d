// A request's rounds, and how one of them looks on the map.
import { SYMBOLS } from "./symbols.js";
import { clock, idAt, metres, phrase, price, schedule } from "../words.js";

const MOST_LABELLED_BIDS = 12;

/** A re-auction's rows begin with the review that led to it. */
function firstRowOf(rows, start) {
  for (const kind of ["challenged", "standing", "review"]) if (rows[start - 1]?.kind === kind) start--;
  return start;
}

/** Each round has the rows from its beginning to the next one's; the first has the earlier ones too. */
export function roundsIn(rows) {
  const starts = rows.flatMap((row, n) => (row.kind === "filtered" ? [n] : []));
  const isReauction = (start) => rows[start].body.cause === "reauction";
  const firsts = starts.map((start, n) => n && (isReauction(start) ? firstRowOf(rows, start) : start));
  return starts.map((start, n) => {
    const opening = rows[start];
    const challenge = isReauction(start) && rows.findLast((row, at) => at < start && row.kind === "challenged")?.body;
    // Several auctioneers may run rounds at once: a cloud and a phone, or one phone for rival operators.
    const isOwn = (row) => row.sender === opening.sender && row.body.operator === opening.body.operator;
    const ownEnd = starts.find((later) => later > start && isOwn(rows[later]));
    const own = rows.slice(start, ownEnd);
    const closing = own.find((row) => row.kind === "ranked" && isOwn(row));
    const { bids = [], declines = [], silent = [] } = closing?.body ?? {};
    const booking = own.find((row) => row.kind === "booked" && bids.some((bid) => bid.taxi === idAt(row.sender)));
    const match = own.find((row) => row.kind === "matched")?.body;
    const shown = rows.slice(firsts[n], firsts[n + 1]);
    return { opening, closing, challenge, match, bids, declines, silent, booking, own, rows: shown };
  });
}

/** For a bid that its place in the queue does not account for. */
function whyNotOffered({ challenge, match, bids }, bid) {
  if (challenge && bid.pickup_us > challenge.beat_us) return "too late";
  if (challenge && challenge.cost !== null && (bid.cost ?? bid.detour_m) > challenge.cost) return "too costly";
  const isAhead = match && (match.taxi === null || bids.indexOf(bid) < bids.findIndex(({ taxi }) => taxi === match.taxi));
  return isAhead ? "not matched" : "";
}

export function outcomeOf(round, bid) {
  const { taxi } = bid;
  const did = (kind) => round.own.some((row) => row.kind === kind && row.sender === `taxi:${taxi}`);
  if (did("booked")) return "booked";
  if (did("refuse")) return "refused";
  if (round.own.some((row) => row.kind === "overrode" && row.body.taxi === taxi)) return "overridden";
  if (round.own.some((row) => row.kind === "dispatch" && row.receiver === `taxi:${taxi}`)) return "not booked";
  return whyNotOffered(round, bid);
}

export function objectionText({ reason, rider }, request, reasons) {
  return phrase(reasons, reason) + (rider === null ? "" : rider === request ? " (this rider)" : ` (rider ${rider})`);
}

/** What the booked taxi really drove, and where it stopped, until it had done with this rider. */
function journey(run, booking, fromUs) {
  const taxi = run.taxiAt(booking.sender);
  const later = taxi.states.filter((state) => state.us >= booking.us).map((state) => state.row);
  const since = later.slice(later.findIndex((row) => row.kind === "booked" && row.request === booking.request));
  const last = since.findIndex((row) => row.request === booking.request && ["alighted", "released"].includes(row.kind));
  const doings = last < 0 ? since : since.slice(0, last + 1);
  const untilUs = last < 0 ? run.endUs : since[last].us;
  const pickupUs = doings.find((row) => row.kind === "boarded" && row.request === booking.request)?.us ?? untilUs;
  const stops = doings.filter((row) => row.body.place && (row.request !== booking.request || row.body.delivered === false));
  return {
    lines: [
      { symbol: SYMBOLS.approach, points: taxi.track.lineBetween(fromUs, pickupUs) },
      { symbol: SYMBOLS.ride, points: taxi.track.lineBetween(pickupUs, untilUs) },
    ],
    stops: stops.map(({ kind, request, us, body }) => ({
      symbol: SYMBOLS.stop,
      point: run.streets.pointAt(body.place),
      text: kind === "boarded" ? "+" : "−",
      label: request,
      tip: `${kind === "boarded" ? "Picked up" : "Set down"} ${request} at ${clock(us)}`,
      choice: { rider: request },
    })),
  };
}

/** Taxis stand where they were when they were called. Later marks cover earlier ones. */
export function auctionOverlay(run, rider, round, booking) {
  const { bids = [], declines = [], silent = [] } = round ?? {};
  const mark = (symbol, taxi, text, says, label) => ({
    symbol, text, label, choice: { taxi }, tip: `Taxi ${taxi}\n${says}`,
    point: run.taxis.get(taxi)?.track.pointAt(round.opening.us),
  });
  const holder = round?.challenge?.taxi;
  const winner = booking && idAt(booking.sender);
  const bidMarks = bids.map((bid, n) => {
    const cost = bid.cost === undefined ? "" : `${price(bid)}, `;
    const says = `${cost}detour ${metres(bid.detour_m)}, pickup at ${clock(bid.pickup_us)}\n${schedule(bid.order)}`;
    const label = (n < MOST_LABELLED_BIDS || bid.taxi === winner) && `${bid.taxi}: ${price(bid)}`;
    return mark(bid.taxi === winner ? SYMBOLS.winner : SYMBOLS.bid, bid.taxi, String(n + 1), says, label);
  });
  const { lines, stops } = booking ? journey(run, booking, (round?.opening ?? booking).us) : { lines: [], stops: [] };
  const origin = round?.opening.body.rider.origin ?? rider.origin;
  const marks = [
    ...declines.map((d) => mark(SYMBOLS.decline, d.taxi, "", objectionText(d, rider.id, run.facts.phrases.reasons))),
    ...silent.map((taxi) => mark(SYMBOLS.silent, taxi, "?", "no answer came in time")),
    ...(holder ? [mark(SYMBOLS.holder, holder, "H", `held the booking, for ${clock(round.challenge.pickup_us)}`, holder)] : []),
    ...stops,
    ...bidMarks.filter(({ symbol }) => symbol === SYMBOLS.bid).reverse(),
    { symbol: SYMBOLS.destination, point: run.streets.pointAt(rider.destination), text: "B", tip: "Destination" },
    { symbol: SYMBOLS.origin, point: run.streets.pointAt(origin), text: "A", tip: "Origin" },
    ...bidMarks.filter(({ symbol }) => symbol === SYMBOLS.winner),
  ];
  const keys = [`Rider ${rider.id}`, [SYMBOLS.origin, "A"], [SYMBOLS.destination, "B"]];
  if (round?.closing) {
    keys.push("Taxis when called", [bids[0]?.cost === undefined ? SYMBOLS.bid : SYMBOLS.costed, "2", bids.length]);
    if (holder) keys.push([SYMBOLS.holder, "H"]);
    if (declines.length) keys.push([SYMBOLS.decline, "", declines.length]);
    if (silent.length) keys.push([SYMBOLS.silent, "?", silent.length]);
  }
  if (booking) keys.push(`Taxi ${winner}`, ...(round ? [[SYMBOLS.winner, ""]] : []), [SYMBOLS.approach], [SYMBOLS.ride]);
  if (stops.length) keys.push([SYMBOLS.stop, "+"]);
  return { lines, marks, keys };
}
