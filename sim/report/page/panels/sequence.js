// A request's messages as a sequence diagram. An arrow is {label, fromCrowd, toCrowd, rows}.
import { html, showTip, svg } from "../dom.js";
import { counted, fieldText, fineSeconds, number, oneLine, phrase, roleAt } from "../words.js";

const [TIME_PX, ROW_PX, LEAST_LANE_PX, LETTER_PX] = [64, 21, 64, 5.7];
const MOST_PARTS = 60;

/** Every field of a message. Those with parts are built when they are opened. */
function fieldTree(body, reasons) {
  const entries = Object.entries(body);
  const items = entries.slice(0, Array.isArray(body) ? MOST_PARTS : undefined).map(([name, value]) => {
    const [label, text] = fieldText(Array.isArray(body) ? `${Number(name) + 1}.` : name, value, reasons);
    if (text !== null) return html("li", {}, html("small", {}, label), " ", text);
    const gist = Array.isArray(value) ? counted(value.length, "item") : (value.kind ?? "");
    return html("li", {}, unfolding([html("small", {}, label), " ", String(gist)], () => fieldTree(value, reasons), !Array.isArray(value)));
  });
  return html("ul", { class: "fields" }, items, entries.length > items.length && html("li", {}, `and ${number(entries.length - items.length)} more`));
}

function unfolding(summary, content, isOpen = false) {
  const node = html("details", { open: isOpen }, html("summary", {}, summary), isOpen && content());
  node.ontoggle = () => node.children.length === 1 && node.append(content());
  return node;
}

function arrowShape(x1, x2, y, isLost) {
  const way = Math.sign(x2 - x1);
  const tip = isLost ? x2 - way * 14 : x2;
  const head = isLost ? `M${tip - 4},${y - 4}l8,8m0,-8l-8,8` : `M${tip - way * 6},${y - 3}L${tip},${y}L${tip - way * 6},${y + 3}`;
  return [
    svg("line", { x1, x2: tip, y1: y, y2: y, stroke: "currentColor" }),
    svg("path", { d: head, fill: "none", stroke: "currentColor", "stroke-width": isLost ? 2 : 1.2 }),
  ];
}

export class SequenceDiagram {
  constructor(run, arrows, roomPx) {
    Object.assign(this, { run, arrows, phrases: run.facts.phrases, box: html("div", { id: "message", hidden: true }) });
    const members = new Map();
    const laneOf = (address, crowd) => {
      const lane = crowd ? `*${crowd}` : address;
      if (lane) members.set(lane, (members.get(lane) ?? new Set()).add(address));
      return lane;
    };
    for (const arrow of arrows) {
      for (const row of arrow.rows) [arrow.from, arrow.to] = [laneOf(row.sender, arrow.fromCrowd), laneOf(row.receiver, arrow.toCrowd)];
    }
    const rank = (lane) => ["passenger", "cloud", "*server", "taxi", "*taxi"].indexOf(roleAt(lane)) >>> 0;
    const lanes = [...members.keys()].sort((a, b) => rank(a) - rank(b));
    const lanePx = Math.max((roomPx - TIME_PX) / lanes.length, LEAST_LANE_PX);
    const [width, height] = [(this.width = TIME_PX + lanePx * lanes.length), ROW_PX * arrows.length + 8];
    this.xOf = (lane) => TIME_PX + lanePx * (lanes.indexOf(lane) + 0.5);
    const heads = lanes.map((lane) => {
      const whole = lane[0] === "*" ? counted(members.get(lane).size, lane.slice(1)) : run.nameOf(lane).replace(/^the /, "");
      const fits = Math.floor(lanePx / 6.6);
      const name = [whole, whole.split(" ").slice(-2).join(" ")].find(({ length }) => length <= fits) ?? `…${whole.slice(1 - fits)}`;
      return [
        svg("rect", { x: this.xOf(lane) - lanePx / 2 + 2, y: 2, width: lanePx - 4, height: 20, rx: 5, fill: "#e6eaef" }),
        svg("text", { x: this.xOf(lane), y: 16, "text-anchor": "middle" }, name),
      ];
    });
    const lines = lanes.map((lane) => svg("line", { x1: this.xOf(lane), x2: this.xOf(lane), y2: height, stroke: "#d5dbe2" }));
    this.drawn = arrows.map((_, n) => this.draw(n));
    const sized = (px) => ({ width, height: px, viewBox: `0 0 ${width} ${px}` });
    const picture = svg("svg", { ...sized(height), role: "group", "aria-label": "Messages" }, lines, this.drawn);
    const diagram = html("div", { class: lanePx > LEAST_LANE_PX ? "sequence fits" : "sequence" }, svg("svg", { class: "lanes", ...sized(24) }, heads), picture);
    this.nodes = html("div", { onkeydown: (event) => this.onKey(event) }, diagram, this.box);
  }

  draw(n) {
    const arrow = this.arrows[n];
    const [{ label, rows: [row] }, y] = [arrow, ROW_PX * (n + 1) - 3];
    const half = (label.length * LETTER_PX) / 2 + 5;
    const inside = (x) => Math.min(Math.max(x, TIME_PX + half), this.width - half);
    const text = (x, y) => svg("text", { x: inside(x), y, "text-anchor": "middle" }, label);
    const within = arrow.from === arrow.to ? 24 : 0;
    const [from, to] = [this.xOf(arrow.from) - within, this.xOf(arrow.to) + within];
    const shapes = arrow.to
      ? [arrowShape(from, to, y, row.isLost), text((from + to) / 2, y - 4)]
      : [svg("rect", { x: inside(from) - half, y: y - 13, width: 2 * half, height: 16, rx: 8, fill: "#e3f4ee" }), text(from, y - 1.5)];
    const attributes = {
      class: row.isLost ? "lost" : ["delivered", "record"].includes(row.fate) ? row.fate : "unusual",
      role: "button",
      tabindex: n ? -1 : 0,
      "aria-label": `${fineSeconds(row.us)}, ${label}`,
      onclick: () => this.open(n),
      onmousemove: (event) => showTip(event, this.tipOf(arrow)),
      onmouseleave: (event) => showTip(event, null),
    };
    const isNewTime = !n || fineSeconds(row.us) !== fineSeconds(this.arrows[n - 1].rows[0].us);
    const time = isNewTime && svg("text", { class: "time", x: 2, y: y - 1.5 }, fineSeconds(row.us));
    return svg("g", attributes, svg("rect", { class: "row", y: y - ROW_PX + 5, width: this.width, height: ROW_PX }), time, shapes);
  }

  wayOf(row) {
    const sender = this.run.nameOf(row.sender);
    if (!row.receiver) return `a record of ${sender}`;
    const delay = row.delayMs ? ` after ${number(row.delayMs, 1)} ms` : "";
    return `${sender} → ${this.run.nameOf(row.receiver)}, ${row.bytes} bytes, ${phrase(this.phrases.fates, row.fate)}${delay}`;
  }

  tipOf({ label, rows: [row, ...alike] }) {
    return [label, `${alike.length ? "The first: " : ""}${this.wayOf(row)}`, oneLine(row.body, this.phrases.reasons)].join("\n");
  }

  /** Only one arrow is a stop of the Tab key. Up and Down move between them. */
  focus(n) {
    this.drawn.forEach((node, at) => node.setAttribute("tabindex", at === n ? 0 : -1));
    this.drawn[n].focus();
  }

  open(n) {
    const { label, rows } = this.arrows[(this.opened = n)];
    const { reasons } = this.phrases;
    const heading = (row) => `${fineSeconds(row.us)}: ${this.wayOf(row)}`;
    const content = rows.length === 1
      ? [html("p", {}, heading(rows[0])), fieldTree(rows[0].body, reasons)]
      : rows.map((row) => unfolding([heading(row), html("br"), html("small", {}, oneLine(row.body, reasons))], () => fieldTree(row.body, reasons)));
    const close = html("button", { type: "button", onclick: () => this.close() }, "Close");
    this.box.replaceChildren(html("div", { class: "bar" }, html("h3", {}, label), close), ...content);
    this.box.hidden = false;
    this.box.scrollTop = 0;
    this.drawn.forEach((node, at) => node.classList.toggle("open", at === n));
    this.focus(n);
    this.drawn[n].style.scrollMargin = `30px 0 ${this.box.offsetHeight + 10}px`;
    this.drawn[n].scrollIntoView({ block: "nearest" });
    showTip(null, null);
  }

  close() {
    this.box.hidden = true;
    this.drawn[this.opened].classList.remove("open");
    this.focus(this.opened);
  }

  onKey(event) {
    const n = this.drawn.indexOf(event.target);
    const next = { ArrowDown: n + 1, ArrowUp: n - 1, Home: 0, End: this.drawn.length - 1 }[event.key];
    if (event.key === "Escape" && !this.box.hidden) this.close();
    else if (n >= 0 && ["Enter", " "].includes(event.key)) this.open(n);
    else if (n >= 0 && next in this.drawn) this[this.box.hidden ? "focus" : "open"](next);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
