// The sortable tables of riders and of taxis, and the views' tables of figures.
import { byId, html } from "../dom.js";
import { viewTable } from "./agent-panel.js";
import { number, seconds, span } from "../words.js";

const ROWS_AT_A_TIME = 80;
const naturally = new Intl.Collator("en", { numeric: true }).compare;

/** A column is {heading, value, format, isText}. Rows are added as the reader scrolls. */
class SortableTable {
  constructor(box, items, columns, sortedBy, onPick) {
    Object.assign(this, { box, items, columns, onPick, query: "", body: html("tbody") });
    this.headings = columns.map((column) => {
      const button = html("button", { type: "button", onclick: () => this.sortBy(column) }, column.heading);
      return html("th", { class: column.isText ? null : "number" }, button);
    });
    this.footer = html("p", { class: "soft" });
    box.append(html("table", {}, html("thead", {}, html("tr", {}, this.headings)), this.body), this.footer);
    box.onscroll = () => box.scrollTop + 2 * box.clientHeight > box.scrollHeight && this.showMore();
    this.sortBy(columns[sortedBy]);
  }

  sortBy(column) {
    this.direction = column === this.column ? -this.direction : (column.first ?? 1);
    this.column = column;
    const compare = column.isText ? naturally : (a, b) => a - b;
    this.sorted = this.items.toSorted((one, other) => {
      const [a, b] = [column.value(one), column.value(other)];
      return a === null || b === null ? (a === null) - (b === null) : this.direction * compare(a, b);
    });
    this.headings.forEach((heading, n) => {
      heading.ariaSort = this.columns[n] !== column ? null : this.direction > 0 ? "ascending" : "descending";
    });
    this.filter(this.query);
  }

  filter(query) {
    this.query = query;
    const texts = this.columns.filter((column) => column.isText);
    const wanted = query.trim().toLowerCase();
    // With its heading, "taxi t3" finds what "t3" does.
    const has = (text, { heading }) => text?.toLowerCase().includes(wanted) || `${heading} ${text}`.toLowerCase() === wanted;
    this.found = this.sorted.filter((item) => texts.some((column) => has(column.value(item), column)));
    this.exact = this.found.find(({ id }) => [id, `${texts[0].heading} ${id}`].some((name) => name.toLowerCase() === wanted));
    this.body.replaceChildren();
    this.box.scrollTop = 0;
    this.footer.textContent = `${number(this.found.length)} of ${number(this.items.length)}`;
    this.showMore();
  }

  pickBest() {
    const item = this.found.find(({ id }) => id === this.query.trim()) ?? this.exact ?? this.found[0];
    if (item) this.onPick(item);
  }

  showMore() {
    const shown = this.body.children.length;
    for (const item of this.found.slice(shown, shown + ROWS_AT_A_TIME)) {
      const cells = this.columns.map(({ value, format = String, isText }, n) => {
        const text = value(item) === null ? "–" : format(value(item), item);
        const content = n ? text : html("button", { type: "button", class: "link" }, text);
        return html("td", { class: isText ? null : "number" }, content);
      });
      this.body.append(html("tr", { onclick: () => this.onPick(item) }, cells));
    }
  }
}

export function showLists(run, choose) {
  const riderColumns = [
    { heading: "Rider", value: (rider) => rider.id, isText: true },
    { heading: "Status", value: (rider) => rider.status + (rider.kept === false ? ", not kept" : ""), isText: true },
    { heading: "Asked", value: (rider) => rider.askedUs, format: seconds },
    { heading: "Wait", value: (r) => r.waitUs, format: (us, r) => (r.stillWaits ? "≥ " : "") + span(us), first: -1 },
    { heading: "Ride", value: (rider) => rider.rideUs, format: span, first: -1 },
    { heading: "Taxi", value: (rider) => rider.taxi, isText: true },
  ];
  if (run.facts.auctions) {
    riderColumns.push({ heading: "Bids", value: (rider) => (rider.hasAuction ? "kept" : null), isText: true });
  }
  const taxiColumns = [
    { heading: "Taxi", value: (taxi) => taxi.id, isText: true },
    { heading: "Riders delivered", value: (taxi) => taxi.delivered, format: (count) => number(count), first: -1 },
    { heading: "Driven", value: (taxi) => taxi.drivenCm, format: (cm) => `${number(cm / 1e5, 1)} km`, first: -1 },
  ];
  if (!("" in run.facts.systems)) {
    riderColumns.splice(2, 1, { heading: "Operator", value: (rider) => rider.operator || null, isText: true });
    taxiColumns.splice(1, 0, { heading: "Operator", value: (taxi) => taxi.operator, isText: true });
  }
  const tables = {
    riders: new SortableTable(byId("riders"), run.facts.riders, riderColumns, 3, ({ id }) => choose({ rider: id })),
    taxis: new SortableTable(byId("taxis"), [...run.taxis.values()], taxiColumns, 0, ({ id }) => choose({ taxi: id })),
  };
  byId("tables").append(...run.facts.tables.map((table) => viewTable(run, table, choose)));
  byId("show-tables").hidden = !run.facts.tables.length;
  const [search, tabs] = [byId("search"), [...Object.keys(tables), "tables"]];
  let open = "riders";
  const show = (name) => {
    open = name;
    for (const tab of tabs) [byId(tab).hidden, byId(`show-${tab}`).ariaPressed] = [tab !== name, String(tab === name)];
  };
  for (const tab of tabs) byId(`show-${tab}`).onclick = () => show(tab);
  search.oninput = () => {
    for (const table of Object.values(tables)) table.filter(search.value);
    const inTurn = [open, "riders", "taxis"].filter((name) => name in tables);
    show(inTurn.find((name) => tables[name].exact) ?? inTurn.find((name) => tables[name].found.length) ?? inTurn[0]);
  };
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter") tables[open]?.pickBest();
    if (event.key === "Escape") search.blur();
  });
}
