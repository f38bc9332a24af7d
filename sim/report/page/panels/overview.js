// The headline figures and the three charts.
import { Chart, roundStep, timeAxis } from "./chart.js";
import { byId, html } from "../dom.js";
import { BROKEN } from "../data/run.js";
import { INK } from "../replay/symbols.js";
import { US_PER_S, capitalised, clock, counted, seconds, span } from "../words.js";

const US_PER_MIN = 60 * US_PER_S;
const KIND_COLOURS = new Map([["status", "#aab3bf"], ["call", "#e69f00"], ["decline", "#f5dd8c"], ["bid", "#00785a"]]);
const sum = (values) => values.reduce((total, value) => total + value, 0);

export function showHeader({ facts, taxis, riders, endUs }) {
  const { summary, settings } = facts;
  const name = summary.scenario ?? "Unfinished run";
  document.title = `${name} · taxibid`;
  byId("title").append(name, " ", html("small", {}, `seed ${settings.seed}`));
  byId("systems").append(...Object.entries(facts.systems).map(([operator, system]) => (
    html("p", {}, operator && html("b", {}, `${operator}: `), system)
  )));
  const world = settings.world === "sumo" ? "SUMO" : `the ${settings.world} world`;
  byId("subtitle").textContent =
    `${counted(summary.taxis ?? taxis.size, "taxi")}, ${counted(riders.size, "request")}, ${clock(endUs)} in ${world}`;
  for (const [key, [label, value, remark]] of Object.entries(facts.headlines)) {
    const term = html("dt", {}, label, remark ? html("small", {}, remark) : "");
    byId("figures").append(html("div", { id: key }, term, html("dd", {}, value)));
  }
  byId("notes").hidden = !facts.notes.length;
  byId("notes").textContent = facts.notes.map((note) => `${note.startsWith("trace.") ? note : capitalised(note)}.`).join(" ");
  for (const [key, value] of Object.entries(settings)) {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    byId("settings").append(html("tr", {}, html("td", {}, key), html("td", {}, text)));
  }
}

function waitsSpec({ facts }) {
  const riders = facts.riders.filter((rider) => rider.waitUs !== null);
  const longestMin = riders.reduce((most, rider) => Math.max(most, rider.waitUs / US_PER_MIN), 1);
  const binMin = roundStep(longestMin / 45);
  const edges = Array.from({ length: Math.floor(longestMin / binMin) + 2 }, (_, n) => n * binMin);
  const series = [["delivered", "#0b6cb8"], ["others, as far as they waited", "#e69f00"]].map(
    ([label, colour]) => ({ label, colour, values: edges.slice(1).map(() => 0) }),
  );
  for (const { status, waitUs } of riders) {
    series[status === "delivered" ? 0 : 1].values[Math.floor(waitUs / US_PER_MIN / binMin)]++;
  }
  const limitsUs = new Set(riders.map((rider) => rider.waitLimitUs));
  return {
    edges,
    series: series.filter(({ values }) => sum(values)),
    isHistogram: true,
    rule: limitsUs.size === 1 && { x: [...limitsUs][0] / US_PER_MIN, label: "limit" },
    xLabel: `wait since first asking${facts.summary.booked_ahead ? " or the booked time" : ""} (min)`,
    xStep: roundStep(edges.at(-1) / 7),
    binName: (from, to) => `${span(from * US_PER_MIN)} to ${span(to * US_PER_MIN)}`,
    ifEmpty: "Nobody waited.",
  };
}

/** The mean over each bin, exactly: each stretch of a taxi's time is shared out among the bins that it covers. */
function occupancySeries({ taxis, taxiSymbols, endUs }, edgesUs) {
  const series = taxiSymbols.map(({ label, fill, chart }) => (
    { label, colour: chart ?? fill, values: edgesUs.slice(1).map(() => 0) }
  ));
  for (const { phases } of taxis.values()) {
    phases.forEach(({ us, load }, n) => {
      const [fromUs, untilUs] = [Math.max(us, 0), Math.min(phases[n + 1]?.us ?? endUs, endUs)];
      for (let bin = Math.floor(fromUs / edgesUs[1]); Math.max(edgesUs[bin], fromUs) < untilUs; bin++) {
        const [low, high] = [edgesUs[bin], edgesUs[bin + 1]];
        series[load].values[bin] += (Math.min(untilUs, high) - Math.max(fromUs, low)) / (high - low);
      }
    });
  }
  return [...series.slice(0, BROKEN).reverse(), ...series.slice(BROKEN)].filter(({ values }) => sum(values));
}

function loadSeries({ sent, lost }, edgesUs) {
  const perSecond = (counts) => counts.map((count, n) => (count * US_PER_S) / (edgesUs[n + 1] - edgesUs[n]));
  const kinds = Object.entries(sent).sort((a, b) => sum(b[1]) - sum(a[1]));
  const busiest = new Map(kinds.splice(0, KIND_COLOURS.size));
  // The usual kinds keep their colours from run to run; any other takes one that is free.
  const free = [...KIND_COLOURS].filter(([kind]) => !busiest.has(kind)).map(([, colour]) => colour);
  const series = [...busiest].map(([label, counts]) => (
    { label, colour: KIND_COLOURS.get(label) ?? free.pop(), values: perSecond(counts) }
  ));
  const rest = lost.map((_, n) => sum(kinds.map(([, counts]) => counts[n])));
  if (kinds.length) series.push({ label: "other", colour: "#cc79a7", values: perSecond(rest) });
  return { series, line: sum(lost) ? { label: "lost (line)", colour: INK, values: perSecond(lost) } : null };
}

/** Returns the function that moves the charts' cursors to a time. */
export function showCharts(run, seek) {
  const { load } = run.facts;
  const edgesUs = [...load.lost.map((_, n) => n * load.binS * US_PER_S), Math.max(run.endUs, 1)];
  const { unitUs, ...axis } = timeAxis(run.endUs, seek);
  const overTime = {
    ...axis,
    edges: edgesUs.map((us) => us / unitUs),
    binName: (from, to) => `Mean from ${seconds(Math.round(from * unitUs))} to ${seconds(Math.round(to * unitUs))}`,
    digits: 1,
  };
  const charts = [
    new Chart(byId("waits"), waitsSpec(run)),
    new Chart(byId("occupancy"), { ...overTime, series: occupancySeries(run, edgesUs), ifEmpty: "No taxi drove." }),
    new Chart(byId("load"), { ...overTime, ...loadSeries(load, edgesUs), ifEmpty: "The trace holds no messages." }),
  ];
  return (us) => charts.forEach((chart) => chart.moveCursor(us / unitUs));
}
