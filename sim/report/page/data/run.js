// The riders and the taxis through time, worked out from the records.
import { Streets } from "./streets.js";
import { Trace, countUpTo } from "./trace.js";
import { Track } from "./track.js";
import { TAXI_SYMBOLS, stateSymbol } from "../replay/symbols.js";
import { idAt, roleAt } from "../words.js";

const DOINGS = ["booked", "released", "boarded", "alighted", "incident"];
export const [IDLE, FETCHING, CARRYING_THREE, BROKEN] = [0, 1, 4, 5];

const isDuring = ({ from_us: fromUs, until_us: untilUs }, us) => fromUs <= us && us < (untilUs ?? Infinity);

class Taxi {
  constructor(id, operator, streets) {
    this.id = id;
    this.operator = operator;
    this.address = `taxi:${id}`;
    this.track = new Track(streets);
    this.states = [{ us: -1, booked: [], aboard: [], isBroken: false, load: IDLE, row: null }];
    /** When its symbol changes: its states, with the views' in place of idling. */
    this.phases = this.states;
    this.delivered = 0;
    this.drivenCm = null;
  }

  stateAt(us) {
    return this.states[countUpTo(this.states, us, (state) => state.us) - 1];
  }

  loadAt(us) {
    return this.phases[countUpTo(this.phases, us, (phase) => phase.us) - 1].load;
  }

  replaceIdling(spells, loadOf) {
    const times = [...this.states.map(({ us }) => us), ...spells.flatMap((spell) => [spell.from_us, spell.until_us ?? -1])];
    this.phases = [...new Set(times)].sort((a, b) => a - b).map((us) => {
      const { load } = this.stateAt(us);
      const spell = load === IDLE && spells.findLast((each) => isDuring(each, Math.max(us, 0)));
      return { us, load: spell ? loadOf(spell.label) : load };
    });
  }

  witness(row) {
    let { booked, aboard, isBroken } = this.states.at(-1);
    if (row.kind === "booked") booked = [...booked, row.request];
    else if (row.kind === "boarded") aboard = [...aboard, row.request];
    else if (row.kind === "incident") isBroken = { breakdown: true, repair: false }[row.body.what] ?? isBroken;
    else [booked, aboard] = [booked, aboard].map((ids) => ids.filter((id) => id !== row.request));
    if (row.body.delivered) this.delivered++;
    const working = booked.length ? Math.min(FETCHING + aboard.length, CARRYING_THREE) : IDLE;
    this.states.push({ us: row.us, booked, aboard, isBroken, load: isBroken ? BROKEN : working, row });
  }
}

export class Run {
  constructor({ arrays, facts }) {
    this.facts = facts;
    this.endUs = facts.endUs;
    this.trace = new Trace(arrays, facts);
    this.streets = new Streets(arrays, facts.edges);
    this.taxis = new Map(facts.taxis.map(([id, operator]) => [id, new Taxi(id, operator, this.streets)]));
    const auctions = facts.auctions && new Set(facts.auctions);
    this.riders = new Map(facts.riders.map((rider) => [rider.id, rider]));
    for (const rider of facts.riders) {
      rider.stillWaits = rider.pickupUs === null && rider.leftUs === null;
      rider.rideUs = rider.dropoffUs === null ? null : rider.dropoffUs - rider.pickupUs;
      rider.hasAuction = !auctions || auctions.has(rider.id);
    }
    /** Stretches in which a rider stands at one place, with a taxi booked or without. */
    this.spells = [];
    this.replayDoings();
    this.layTracks(arrays);
    this.takeViews();
  }

  takeViews() {
    const { facts, streets } = this;
    const lasting = facts.states.filter((spell) => spell.from_us < Math.min(spell.until_us ?? Infinity, this.endUs));
    this.statesOf = Map.groupBy(lasting.sort((a, b) => a.from_us - b.from_us), (spell) => spell.address);
    const colours = new Map(lasting.filter(({ address }) => this.taxiAt(address)).map(({ label, colour }) => [label, colour]));
    const labels = [...colours.keys()].sort();
    this.taxiSymbols = [...TAXI_SYMBOLS, ...labels.map((label) => stateSymbol(label, colours.get(label)))];
    for (const [address, spells] of this.statesOf) {
      this.taxiAt(address)?.replaceIdling(spells, (label) => TAXI_SYMBOLS.length + labels.indexOf(label));
    }
    this.places = new Map(facts.sites.map(({ address, place }) => [address, streets.pointAt(place)]));
    this.areas = facts.areas.map((area) => ({ ...area, ...streets.outline(area.edges) }));
    /** Whatever has a fixed mark: the agents that stand in the street, and the names of areas. */
    this.sites = [...facts.sites.map((site) => ({ ...site, point: this.places.get(site.address) })), ...this.areas];
  }

  /** What the page was given to show of an agent, or undefined. */
  panelOf(address) {
    return Object.hasOwn(this.facts.panels, address) ? this.trace.panels.valueAt(this.facts.panels[address]) : undefined;
  }

  nameOf(address) {
    if (Object.hasOwn(this.facts.names, address)) return this.facts.names[address];
    return roleAt(address) === "passenger" ? "the passenger" : address.replace(":", " ");
  }

  labelAt(address, us) {
    return this.statesOf.get(address)?.findLast((spell) => isDuring(spell, us))?.label;
  }

  badgesAt(us) {
    return this.facts.badges.filter((badge) => isDuring(badge, us));
  }

  taxiAt(address) {
    return address?.startsWith("taxi:") ? this.taxis.get(idAt(address)) : undefined;
  }

  spellsAt(us) {
    return this.spells.filter((spell) => spell.fromUs <= us && us < spell.untilUs);
  }

  replayDoings() {
    const [standing, holders] = [new Map(), new Map()];
    for (const n of this.trace.numbersOfKinds([...DOINGS, "asked", "left"])) {
      const row = this.trace.row(n);
      this.taxiAt(row.sender)?.witness(row);
      const rider = this.riders.get(row.request);
      if (!rider) continue;
      const change = { booked: 1, released: -1, alighted: -1 }[row.kind] ?? 0;
      holders.set(rider, (holders.get(rider) ?? 0) + change);
      const earlier = standing.get(rider);
      if (earlier) earlier.untilUs = row.us;
      let place = ["booked", "released"].includes(row.kind) ? earlier?.place : null;
      if (row.kind === "asked") place = rider.origin;
      if (row.kind === "alighted" && !row.body.delivered) place = row.body.place;
      const point = place && this.streets.pointAt(place);
      const fromUs = Math.max(row.us, rider.readyUs);
      const spell = point && { rider, place, point, hasTaxi: holders.get(rider) > 0, fromUs, untilUs: Infinity };
      standing.set(rider, spell);
      if (spell) this.spells.push(spell);
    }
  }

  layTracks({ seenTaxi, seenUs, seenEdge, seenCm }) {
    const nextSeen = new Map();
    for (let n = seenTaxi.length - 1; n >= 0; n--) nextSeen.set(seenTaxi[n], n);
    const catchUp = (sender, track, us) => {
      let n = nextSeen.get(sender);
      for (; seenTaxi[n] === sender && seenUs[n] <= us; n++) track.see(seenUs[n], seenEdge[n], seenCm[n]);
      nextSeen.set(sender, n);
    };
    for (const n of this.trace.numbersOfKinds(["routed", "boarded", "alighted", "finished"])) {
      const { us, sender, kind, body } = this.trace.row(n);
      const taxi = this.taxiAt(sender);
      catchUp(this.trace.arrays.sender[n], taxi.track, body.reading?.sensed_us ?? us);
      if (kind === "routed") taxi.track.follow(body);
      else if (kind === "finished") taxi.track.finish(us, (taxi.drivenCm = body.odometer_cm));
      else taxi.track.see(us, this.streets.numbers.get(body.place[0]), body.place[1]);
    }
    for (const sender of nextSeen.keys()) catchUp(sender, this.taxiAt(this.facts.addresses[sender]).track, Infinity);
  }
}
