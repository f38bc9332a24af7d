// A taxi or a site at the replay's time: what the views say of it, and its latest messages.
import { byId, html, linkButton, plainTable } from "../dom.js";
import { Chart, timeAxis } from "./chart.js";
import { countUpTo } from "../data/trace.js";
import { SYMBOLS } from "../replay/symbols.js";
import { capitalised, idAt, oneLine, phrase, roleAt, seconds } from "../words.js";

const MESSAGES_SHOWN = 40;
const LEAST_REFRESH_MS = 200;

/** A view's table. An id in a column that is headed "rider" or "taxi" becomes a link. */
export function viewTable(run, { title, rows: [headings = [], ...rows] }, choose) {
  const isNumber = (n) => n > 0 && rows.every((cells) => /^-?[\d,.]*( ?[%a-zA-Z]{1,3})?$/.test(cells[n]) && /[\d-]/.test(cells[n]));
  const columns = headings.map((heading, n) => [heading, isNumber(n) ? "number" : null]);
  const cell = (text, n) => {
    const known = { rider: run.riders, taxi: run.taxis }[headings[n]];
    return known instanceof Map && known.has(text) ? linkButton(text, () => choose({ [headings[n]]: text })) : text;
  };
  const table = plainTable("shown", columns, rows.map((cells) => ({ cells: cells.slice(0, columns.length).map(cell) })));
  table.tHead.hidden = !headings.some(Boolean);
  return html("div", { class: "block" }, html("h3", {}, title), rows.length ? table : html("p", { class: "soft" }, "None."));
}

export class AgentPanel {
  constructor(run, address, controls) {
    Object.assign(this, { run, address, controls, shown: "", shownAtMs: 0, nowBox: html("div"), messagesBox: html("div") });
    this.allMessages = run.trace.messageNumbersOf(address);
    this.showReports(false);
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
    const { notes = [], curves = [], tables = [] } = run.panelOf(address) ?? {};
    const figures = curves.map(({ label, unit }) => html("figure", { class: "curve" }, html("figcaption", {}, label, " ", html("small", {}, unit))));
    this.axis = timeAxis(run.endUs, (us) => controls.goTo(us, null));
    this.charts = curves.map((curve, n) => new Chart(figures[n], { ...this.axis, curve }));
    byId("detail-title").replaceChildren(capitalised(run.nameOf(address)), " ");
    byId("detail-body").replaceChildren(
      this.nowBox,
      html("p", { class: "soft", id: "sentences" }, notes.join(" ")),
      ...figures,
      ...tables.map((table) => viewTable(run, table, controls.choose)),
      html("div", { class: "block" }, bar, notice, this.messagesBox),
    );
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

  /** Brings the panel up to this time. `now` tells whether the agent's state has changed. */
  refresh(us, isPlaying, now, showNow) {
    this.sentSoFar = countUpTo(this.messages, us, (n) => this.run.trace.arrays.sentUs[n]);
    for (const chart of this.charts) chart.moveCursor(us / this.axis.unitUs);
    const showing = [now, this.sentSoFar, this.messages.length].join();
    if (showing === this.shown || (isPlaying && performance.now() - this.shownAtMs < LEAST_REFRESH_MS)) return;
    [this.shown, this.shownAtMs] = [showing, performance.now()];
    this.nowBox.replaceChildren(...showNow());
    this.showMessages();
  }

  overlayAt(us, isPlaying) {
    const state = this.run.labelAt(this.address, us);
    this.refresh(us, isPlaying, state, () => (state ? [html("b", {}, capitalised(state))] : []));
    const sites = this.run.sites.filter(({ address }) => address === this.address);
    return { lines: [], marks: sites.map(({ point }) => ({ symbol: SYMBOLS.siteHalo, point })) };
  }

  riderLink(rider) {
    return this.run.riders.has(rider) ? linkButton(rider, () => this.controls.choose({ rider })) : (rider ?? "");
  }

  showMessages() {
    const { trace, facts } = this.run;
    const latest = this.messages.slice(Math.max(this.sentSoFar - MESSAGES_SHOWN, 0), this.sentSoFar).reverse();
    const rows = latest.map((n) => {
      const row = trace.row(n);
      const isSent = row.sender === this.address;
      const other = isSent ? row.receiver : row.sender;
      const party = { passenger: "phone", taxi: idAt(other) }[roleAt(other)] ?? this.run.nameOf(other).replace(/^the /, "");
      const fate = row.fate !== "delivered" && html("b", {}, `${phrase(facts.phrases.fates, row.fate)}: `);
      const says = [html("b", {}, row.kind), " ", fate, oneLine(row.body, facts.phrases.reasons)];
      const cells = [[seconds(row.us), html("br"), html("small", {}, `${isSent ? "to" : "from"} ${party}`)], this.riderLink(row.request), says];
      return { cells, class: row.isLost ? "lost" : null };
    });
    const columns = [["Sent", "tight"], ["Rider", "tight"], ["Says"]];
    const none = facts.keep === "records" ? "The trace kept no messages." : "None so far.";
    this.messagesBox.replaceChildren(rows.length ? plainTable("messages", columns, rows) : html("p", { class: "soft" }, none));
  }
}
