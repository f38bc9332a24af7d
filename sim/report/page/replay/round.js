// How one of a rider's rounds looks on the map.
import { SYMBOLS } from "./symbols.js";
import { between } from "../data/streets.js";
import { idAt, roleAt, seconds } from "../words.js";

const MOST_LABELLED_BIDS = 12;

/** The round's queue, with each bid's cells by their headings. */
export function bidsOf({ queue: [headings, ...rows] }) {
  return rows.map((cells) => Object.fromEntries(headings.map((heading, n) => [heading, cells[n]])));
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
      tip: `${kind === "boarded" ? "Picked up" : "Set down"} ${request} at ${seconds(us)}`,
      choice: { rider: request },
    })),
  };
}

/** The hops of the call and of the winning bid, as lines. Each has the `step` by whose end it is drawn. */
function spread(run, round, phone) {
  const pointOf = (address) =>
    roleAt(address) === "passenger" ? phone : (run.taxiAt(address)?.track.pointAt(round.openedUs) ?? run.places.get(address));
  const linesOf = (hops, symbolOf) => hops
    .map(([from, to, step]) => ({ symbol: symbolOf(step), points: [pointOf(from), pointOf(to)], step, to }))
    .filter(({ points }) => points.every(Boolean));
  const out = linesOf(round.hops, (step) => (step ? SYMBOLS.hop : SYMBOLS.wire));
  const hops = out.reduce((most, { step }) => Math.max(most, step), 0);
  const back = linesOf(round.wayBack.map(([from, to]) => [from, to, hops + 1]), () => SYMBOLS.wayBack);
  return { lines: hops ? [...out, ...back] : [], hops, steps: hops && hops + (back.length > 0) };
}

/** Taxis stand where they were when they were called. Later marks cover earlier ones. */
export function roundOverlay(run, rider, story, round, booking) {
  const pointAt = (place) => run.streets.pointAt(place);
  const [bids, groups] = round ? [bidsOf(round), round.groups] : [[], []];
  const meeting = story.meetingPoints?.map(pointAt);
  const [origin, destination] = [meeting ? rider.origin : (round?.origin ?? rider.origin), rider.destination].map(pointAt);
  const radio = round ? spread(run, round, origin) : { lines: [], hops: 0, steps: 0 };
  const stepOf = new Map(radio.lines.toReversed().map(({ to, step }) => [to, step]));
  const mark = (symbol, taxi, text, says, label) => ({
    symbol, text, label, choice: { taxi }, tip: `Taxi ${taxi}\n${says}`,
    point: run.taxis.get(taxi)?.track.pointAt(round.openedUs), step: stepOf.get(`taxi:${taxi}`),
  });
  const winner = booking && idAt(booking.sender);
  const bidMarks = bids.map((bid, n) => {
    const price = bid.cost ? `cost ${bid.cost}` : bid.detour;
    const says = `${bid.cost ? `${price}, ` : ""}detour ${bid.detour}, pickup at ${bid.pickup}\n${bid.schedule}`;
    const label = (n < MOST_LABELLED_BIDS || bid.taxi === winner) && `${bid.taxi}: ${price}`;
    return mark(bid.taxi === winner ? SYMBOLS.winner : SYMBOLS.bid, bid.taxi, bid["#"], says, label);
  });
  const others = groups.filter(([kind]) => kind in SYMBOLS).flatMap(([kind, heading, taxis]) =>
    Object.keys(taxis).map((taxi) => mark(SYMBOLS[kind], taxi, SYMBOLS[kind].text, heading)));
  const { lines, stops } = booking ? journey(run, booking, round?.openedUs ?? booking.us) : { lines: [], stops: [] };
  const walks = meeting && booking ? [[origin, meeting[0]], [meeting[1], destination]] : [];
  const afterwards = (shapes) => shapes.map((shape) => ({ ...shape, step: radio.steps, appears: true }));
  const marks = [
    { symbol: SYMBOLS.siteHalo, point: run.places.get(round?.auctioneer), label: round && run.nameOf(round.auctioneer) },
    ...others,
    ...(round?.holder ? [mark(SYMBOLS.holder, round.holder, "H", "held the booking", round.holder)] : []),
    ...afterwards(stops),
    ...bidMarks.filter(({ symbol }) => symbol === SYMBOLS.bid).reverse(),
    { symbol: SYMBOLS.destination, point: destination, text: "B", tip: "Destination" },
    { symbol: SYMBOLS.origin, point: origin, text: "A", tip: "Origin" },
    ...bidMarks.filter(({ symbol }) => symbol === SYMBOLS.winner),
  ];
  const keys = [`Rider ${rider.id}`, [SYMBOLS.origin, "A"], [SYMBOLS.destination, "B"], ...(walks.length ? [[SYMBOLS.walk]] : [])];
  if (round && round.closedUs !== null) {
    keys.push("Taxis when called", [bids[0]?.cost ? SYMBOLS.costed : SYMBOLS.bid, "2", bids.length]);
    if (round.holder) keys.push([SYMBOLS.holder, "H"]);
    for (const symbol of new Set(others.map((other) => other.symbol))) {
      keys.push([symbol, symbol.text, others.filter((other) => other.symbol === symbol).length]);
    }
  }
  keys.push(...[...new Set(radio.lines.map((line) => line.symbol))].map((symbol) => [symbol]));
  if (booking) keys.push(`Taxi ${winner}`, ...(round ? [[SYMBOLS.winner, ""]] : []), [SYMBOLS.approach], [SYMBOLS.ride]);
  if (stops.length) keys.push([SYMBOLS.stop, "+"]);
  const walked = walks.map((points) => ({ symbol: SYMBOLS.walk, points }));
  return { ...radio, lines: [...radio.lines, ...afterwards([...lines, ...walked])], marks, keys };
}

/** The overlay as far as the call has spread after so many steps, of which the last may be a part. */
export function spreadSoFar(overlay, steps) {
  const lines = overlay.lines.filter(({ step, appears }) => (appears ? step <= steps : step < steps + 1));
  const growing = ({ points, step, ...line }) =>
    ({ ...line, points: step > steps ? [points[0], between(...points, 1 - step + steps)] : points });
  return { ...overlay, lines: lines.map(growing), marks: overlay.marks.filter(({ step = 0 }) => step <= steps) };
}
