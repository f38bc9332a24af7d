// The replay on the street map. The streets are drawn only when the view moves, and copied in for each frame.
import { byId, html, showTip } from "../dom.js";
import { BROKEN } from "../data/run.js";
import { apart } from "../data/streets.js";
import { AREA_COLOURS, INK, RIDER_SYMBOLS, SYMBOLS, sprite, stamp } from "./symbols.js";
import { Viewport } from "./viewport.js";
import { capitalised, counted, idAt, number, span } from "../words.js";

const REACH_PX = 11;
const MOST_NAMED_SITES = 24;

/**
 * An overlay is what a chosen rider or taxi adds: {lines, marks, keys}. A line is {symbol, points}, a mark
 * {symbol, point, text, label, tip, choice}, and a key of the legend [symbol, text, count]. One with no
 * keys leaves the fleet as it is.
 */
export class ReplayMap {
  constructor(run, { choose, redraw }) {
    this.run = run;
    this.canvas = byId("movers");
    this.backdrop = document.createElement("canvas");
    this.targets = [];
    this.hasBreakdowns = [...run.taxis.values()].some((taxi) => taxi.states.some((state) => state.isBroken));
    this.takeViews(redraw);
    this.viewport = new Viewport(this.canvas, run.streets.bounds, () => {
      this.viewHasMoved = true;
      redraw();
    });
    const fill = () => this.viewport.resize(this.canvas.clientWidth, this.canvas.clientHeight);
    fill();
    new ResizeObserver(fill).observe(byId("map"));
    byId("credit").textContent = run.facts.credit;
    byId("zoom-in").onclick = () => this.viewport.zoom(1.5);
    byId("zoom-out").onclick = () => this.viewport.zoom(1 / 1.5);
    byId("zoom-fit").onclick = () => this.viewport.frame();
    this.canvas.onclick = (event) => {
      const choice = !this.viewport.wasDragged && this.targetAt(event)?.choice;
      if (choice) choose(choice);
    };
    this.canvas.onmousemove = (event) => {
      const target = event.buttons ? null : this.targetAt(event);
      this.canvas.style.cursor = target?.choice ? "pointer" : "";
      showTip(event, target && (target.tip ?? this.describe(target)));
    };
    this.canvas.onmouseleave = (event) => showTip(event, null);
  }

  takeViews(redraw) {
    const { sites, badges, systems } = this.run.facts;
    const isCrowded = sites.length > MOST_NAMED_SITES;
    const siteSymbol = (label) => ({ ...(isCrowded ? SYMBOLS.smallSite : SYMBOLS.site), label, text: isCrowded ? "" : label.slice(0, 1).toUpperCase() });
    this.siteSymbols = new Map(sites.map(({ kind }) => [kind, siteSymbol(kind)]));
    this.badgeSymbols = new Map(badges.map(({ label }) => [label, { ...SYMBOLS.badge, label }]));
    this.operator = "";
    const [select, operators] = [byId("operator"), Object.keys(systems).filter(Boolean)];
    select.hidden = !operators.length;
    select.append(...operators.map((name) => html("option", { value: name }, `Only ${name}`)));
    select.onchange = () => {
      [this.operator, this.viewHasMoved] = [select.value, true];
      redraw();
    };
  }

  /** Two operators' areas would cover each other, so those of one are shown. */
  get areas() {
    const operator = this.operator || this.run.areas[0]?.operator;
    return this.run.areas.filter((area) => area.operator === operator);
  }

  /** The marks and keys of what the architectures and the features show. */
  viewsAt(us) {
    const { run } = this;
    const sites = [...run.sites.filter(({ kind }) => kind), ...this.areas].map(({ address, kind, name, point }) => {
      const [symbol, state] = [this.siteSymbols.get(kind) ?? SYMBOLS.areaName, run.labelAt(address, us)];
      const words = (name) => (state ? `${name}: ${state}` : name);
      const label = (state || symbol.text !== "") && words(name ?? idAt(address));
      return { symbol, point, label, text: symbol.text, tip: words(capitalised(name ?? run.nameOf(address))), choice: address && { agent: address } };
    });
    const badges = run.badgesAt(us).map(({ address, label, text }) => (
      { symbol: this.badgeSymbols.get(label), point: run.taxiAt(address)?.track.pointAt(us), label: text }
    ));
    const keys = [...this.siteSymbols.values(), ...this.badgeSymbols.values()].map((symbol) => [symbol, symbol.text]);
    return { marks: [...sites, ...badges], keys: keys.length ? ["Also on the map", ...keys] : [] };
  }

  draw(us, overlay) {
    this.us = us;
    const { run, operator } = this;
    const movers = new Map([...RIDER_SYMBOLS.toReversed(), ...run.taxiSymbols].map((symbol) => [symbol, []]));
    for (const { rider, point, hasTaxi } of run.spellsAt(us)) {
      if (operator && rider.operator && rider.operator !== operator) continue;
      movers.get(RIDER_SYMBOLS[+hasTaxi]).push({ point, choice: { rider: rider.id } });
    }
    for (const taxi of run.taxis.values()) {
      if (operator && taxi.operator !== operator) continue;
      movers.get(run.taxiSymbols[taxi.loadAt(us)]).push({ point: taxi.track.pointAt(us), choice: { taxi: taxi.id } });
    }
    const keysOf = (symbols) => symbols.map((symbol) => [symbol, "", movers.get(symbol).length]);
    const fleet = keysOf(run.taxiSymbols.filter((_, load) => load !== BROKEN || this.hasBreakdowns));
    const views = this.viewsAt(us);
    this.showLegend([...(overlay?.keys ?? ["Taxis", ...fleet, "Waiting riders", ...keysOf(RIDER_SYMBOLS)]), ...views.keys]);
    if (this.viewHasMoved) this.drawStreets();
    const pen = this.canvas.getContext("2d", { alpha: false });
    pen.resetTransform();
    pen.drawImage(this.backdrop, 0, 0);
    this.targets = [];
    const covered = new Set(overlay?.marks.map((mark) => String(mark.point)));
    pen.scale(devicePixelRatio, devicePixelRatio);
    const beneath = this.drawMarks(pen, views.marks);
    pen.resetTransform();
    pen.globalAlpha = overlay?.keys ? 0.2 : 1;
    for (const [symbol, targets] of movers) {
      const shown = overlay?.keys ? targets.filter(({ point }) => !covered.has(String(point))) : targets;
      this.drawMovers(pen, this.sprites.get(symbol), shown);
    }
    pen.globalAlpha = 1;
    pen.scale(devicePixelRatio, devicePixelRatio);
    for (const { symbol, points } of overlay?.lines ?? []) stamp(pen, symbol, points.map((point) => this.viewport.pixel(point)));
    this.drawLabels(pen, [...beneath, ...this.drawMarks(pen, overlay?.marks ?? [])].reverse());
  }

  drawMovers(pen, picture, targets) {
    const [ratio, half] = [devicePixelRatio, picture.width / 2];
    const { width, height } = this.viewport;
    for (const target of targets) {
      if (!target.point) continue;
      const [x, y] = (target.pixel = this.viewport.pixel(target.point));
      if (x < -9 || y < -9 || x > width + 9 || y > height + 9) continue;
      pen.drawImage(picture, x * ratio - half, y * ratio - half);
      this.targets.push(target);
    }
  }

  drawMarks(pen, marks) {
    const placed = marks.filter((mark) => mark.point);
    const shown = placed.map((mark) => ({ ...mark, pixel: this.viewport.pixel(mark.point), isMark: true }));
    for (const mark of shown) stamp(pen, mark.symbol, [mark.pixel], mark.text);
    this.targets.push(...shown.filter((mark) => mark.tip));
    return shown;
  }

  /** Each label takes the first side of its mark that is free. One with no room is left to the tooltip. */
  drawLabels(pen, marks) {
    const taken = marks.filter((mark) => mark.text).map(({ pixel: [x, y] }) => [x - 8, y - 8, 16, 16]);
    taken.push([0, 0, ...this.viewport.corner]);
    const collide = (a, b) => a[0] < b[0] + b[2] && b[0] < a[0] + a[2] && a[1] < b[1] + b[3] && b[1] < a[1] + a[3];
    Object.assign(pen, { font: "bold 11.5px Arial, sans-serif", textAlign: "left", textBaseline: "middle" });
    for (const { label, symbol, pixel: [x, y] } of marks.filter((mark) => mark.label)) {
      const width = pen.measureText(label).width + 6;
      const corners = [[x + 11, y - 8], [x - 11 - width, y - 8], [x - width / 2, y - 27], [x - width / 2, y + 11]];
      const isArea = symbol === SYMBOLS.areaName;
      const box = (isArea ? [[x - width / 2, y - 8], ...corners] : corners)
        .map((corner) => [...corner, width, 16])
        .find((box) => box[0] > 0 && box[0] + width < this.viewport.width && !taken.some((t) => collide(box, t)));
      if (!box) continue;
      taken.push(box);
      Object.assign(pen, { fillStyle: isArea ? "#5a6675" : INK, strokeStyle: "#fff", lineWidth: 4 });
      pen.strokeText(label, box[0] + 3, box[1] + 8.5);
      pen.fillText(label, box[0] + 3, box[1] + 8.5);
    }
  }

  drawStreets() {
    this.viewHasMoved = false;
    const { width, height, scale } = this.viewport;
    const ratio = devicePixelRatio;
    const size = [width, height].map((px) => Math.max(Math.round(px * ratio), 1));
    for (const canvas of [this.backdrop, this.canvas]) [canvas.width, canvas.height] = size;
    const pen = this.backdrop.getContext("2d", { alpha: false });
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, ...size);
    const [x, y] = this.viewport.pixel([0, 0]);
    pen.setTransform(scale * ratio, 0, 0, -scale * ratio, x * ratio, y * ratio);
    // Square ends reach into the junctions, which have no shapes of their own.
    Object.assign(pen, { strokeStyle: "#c9cfd7", lineWidth: Math.max(7, 0.9 / scale), lineCap: "square" });
    pen.stroke(this.run.streets.path);
    pen.lineWidth = Math.max(12, 1.8 / scale);
    this.areas.forEach(({ path }, n) => {
      pen.strokeStyle = AREA_COLOURS[n % AREA_COLOURS.length];
      pen.stroke(path);
    });
    const { west, east, south, north } = this.run.streets.bounds;
    const roomPx = Math.sqrt(((east - west) * (north - south)) / (this.run.taxis.size || 1)) * scale;
    const symbolSize = Math.min(Math.max(Math.sqrt(roomPx / 36), 0.45), 1.4);
    const symbols = [...this.run.taxiSymbols, ...RIDER_SYMBOLS];
    this.sprites = new Map(symbols.map((symbol) => [symbol, sprite(symbol, ratio, symbolSize)]));
    const power = 10 ** Math.floor(Math.log10(90 / scale));
    const barM = [5, 2, 1].map((step) => step * power).find((m) => m * scale <= 90);
    byId("scale").style.width = `${barM * scale}px`;
    byId("scale").textContent = barM < 1000 ? `${barM} m` : `${barM / 1000} km`;
  }

  showLegend(keys) {
    const legend = byId("legend");
    const layout = keys.map((key) => key[0].label ?? key).join();
    const isNew = layout !== this.legendLayout;
    if (isNew) {
      this.legendLayout = layout;
      const icon = (symbol, text) => html("span", {}, sprite(symbol, 2, symbol.radius > 7 ? 0.8 : 1, text));
      const entry = (key) =>
        typeof key === "string"
          ? html("li", { class: "heading" }, key)
          : html("li", {}, icon(key[0], key[1]), key[0].label, html("b"));
      legend.replaceChildren(...keys.map(entry));
    }
    keys.forEach((key, n) => {
      const [count, text] = [legend.children[n].querySelector("b"), typeof key[2] === "number" ? number(key[2]) : ""];
      if (count && count.textContent !== text) count.textContent = text;
    });
    if (isNew) this.viewport.keepClearOf([legend.offsetWidth + 12, legend.offsetHeight + 12]);
  }

  targetAt(event) {
    let [nearest, least] = [null, Infinity];
    for (const target of this.targets) {
      const distance = apart(target.pixel, [event.offsetX, event.offsetY]);
      const rank = distance - (target.isMark ? REACH_PX : 0);
      if (distance <= REACH_PX && rank <= least) [nearest, least] = [target, rank];
    }
    return nearest;
  }

  describe({ choice }) {
    if ("rider" in choice) {
      return `Rider ${choice.rider}\nasked ${span(this.us - this.run.riders.get(choice.rider).askedUs)} ago`;
    }
    const taxi = this.run.taxis.get(choice.taxi);
    const { aboard, booked } = taxi.stateAt(this.us);
    const riders = `${counted(aboard.length, "rider")} aboard, ${booked.length - aboard.length} to collect`;
    const state = booked.length ? riders : this.run.taxiSymbols[taxi.loadAt(this.us)].label;
    return `Taxi ${taxi.id}${taxi.operator === null ? "" : ` of ${taxi.operator}`}\n${state}`;
  }
}
