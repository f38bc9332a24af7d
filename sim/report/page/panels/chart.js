// A chart of stacked series over bins, or of one curve.
import { html, showTip, svg } from "../dom.js";
import { INK } from "../replay/symbols.js";
import { US_PER_S, number, seconds } from "../words.js";

const MARGIN = { left: 38, right: 10, top: 6, bottom: 30 };

/** The smallest of 1, 2, 5, 10 and so on that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => step >= least);
}

/** The part of a chart's spec that makes its x the run's time. */
export function timeAxis(endUs, seek) {
  const [unitS, unit] = endUs > 6 * 3600 * US_PER_S ? [3600, "h"] : [60, "min"];
  const [unitUs, end] = [unitS * US_PER_S, Math.max(endUs, 1) / unitS / US_PER_S];
  return { unitUs, edges: [0, end], series: [], xLabel: `simulated time (${unit})`, xStep: roundStep(end / 7), onSeek: (x) => seek(Math.round(x * unitUs)) };
}

/**
 * `spec` has the bins' `edges`; `series` of {label, colour, values}; `xLabel`, `xStep` and `binName`; and,
 * if wanted, `digits`, a `line` over the series, a `rule` {x, label}, `isHistogram`, `onSeek` and `ifEmpty`.
 * In place of series, one with a `timeAxis` may have a `curve` {label, unit, points}.
 */
export class Chart {
  constructor(figure, spec) {
    this.spec = spec;
    this.keys = [...spec.series, ...(spec.line ? [spec.line] : [])];
    this.cursor = spec.onSeek ? html("div", { class: "cursor" }) : null;
    this.plot = html("div", { class: spec.onSeek ? "plot seekable" : "plot" });
    if (!spec.series.length && !spec.curve) {
      figure.append(html("p", { class: "soft" }, spec.ifEmpty));
      return;
    }
    const swatch = ({ colour }) => html("i", { style: `background:${colour}` });
    figure.append(html("ul", { class: "legend" }, this.keys.map((k) => html("li", {}, swatch(k), k.label))), this.plot);
    new ResizeObserver(() => this.draw()).observe(this.plot);
    this.plot.onmousemove = (event) => showTip(event, this.readout(this.xAt(event)));
    this.plot.onmouseleave = (event) => showTip(event, null);
    this.plot.onclick = (event) => spec.onSeek?.(this.xAt(event));
  }

  px(x) {
    return MARGIN.left + (x / this.spec.edges.at(-1)) * (this.width - MARGIN.left - MARGIN.right);
  }

  xAt(event) {
    const share = (event.clientX - this.plot.getBoundingClientRect().left - MARGIN.left) /
      (this.width - MARGIN.left - MARGIN.right);
    return Math.min(Math.max(share, 0), 1) * this.spec.edges.at(-1);
  }

  readout(x) {
    const { edges, binName, digits, curve, unitUs } = this.spec;
    if (curve) {
      const [us, value] = curve.points.findLast(([us]) => us <= x * unitUs) ?? curve.points[0] ?? [];
      return us === undefined ? null : `${+value.toPrecision(4)} ${curve.unit} at ${seconds(us)}`;
    }
    const bin = Math.min(edges.findLastIndex((edge) => edge <= x), edges.length - 2);
    const lines = this.keys.map(({ label, values }) => `${label}: ${number(values[bin], digits)}`);
    return [binName(edges[bin], edges[bin + 1]), ...lines].join("\n");
  }

  moveCursor(x) {
    this.cursorX = x;
    if (this.cursor && this.width) this.cursor.style.transform = `translateX(${Math.round(this.px(x))}px)`;
  }

  draw() {
    const { edges, series, line, rule, xLabel, xStep, isHistogram, curve, unitUs } = this.spec;
    const [width, height] = [(this.width = this.plot.clientWidth), this.plot.clientHeight];
    let tops = edges.slice(1).map(() => 0);
    const layers = series.map(({ colour, values }) => [colour, tops, (tops = tops.map((top, n) => top + values[n]))]);
    const values = curve?.points.map(([, value]) => value) ?? tops;
    const [lowest, greatest] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), 0));
    const highest = greatest > lowest ? greatest : 1;
    const yStep = roundStep(Math.max((highest - lowest) / (height > 130 ? 6 : 3), values.every(Number.isInteger) ? 1 : 0.01));
    const py = (y) => height - MARGIN.bottom - ((y - lowest) / (highest - lowest)) * (height - MARGIN.top - MARGIN.bottom);
    const steps = (values) => values.flatMap((y, n) => [edges[n], edges[n + 1]].map((x) => `${this.px(x)},${py(y)}`));
    const parts = [];
    for (let n = Math.ceil(lowest / yStep) + 0; n * yStep <= highest * 1.0001; n++) {
      const y = py(n * yStep);
      const digits = yStep >= 1 ? 0 : yStep >= 0.1 ? 1 : 2;
      parts.push(svg("line", { x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y, stroke: "#e6eaee" }));
      parts.push(svg("text", { x: MARGIN.left - 5, y: y + 4, "text-anchor": "end" }, number(n * yStep, digits)));
    }
    for (const [fill, lows, highs] of layers) {
      parts.push(svg("polygon", { points: [...steps(highs), ...steps(lows).reverse()].join(" "), fill }));
    }
    const upright = (x, style) => svg("line", { x1: this.px(x), x2: this.px(x), y1: MARGIN.top, y2: py(0), ...style });
    if (isHistogram) parts.push(edges.map((x) => upright(x, { stroke: "#fff" })));
    if (line) {
      parts.push(svg("polyline", { points: steps(line.values).join(" "), fill: "none", stroke: line.colour, "stroke-width": 1.5 }));
    }
    if (curve) {
      const points = curve.points.map(([us, y]) => `${this.px(us / unitUs).toFixed(1)},${py(y).toFixed(1)}`).join(" ");
      parts.push(svg("polyline", { points, fill: "none", stroke: "#0b6cb8", "stroke-width": 1.8 }));
    }
    if (rule && rule.x <= edges.at(-1)) {
      const side = rule.x > 0.75 * edges.at(-1) ? { dx: -4, "text-anchor": "end" } : { dx: 4 };
      parts.push(upright(rule.x, { stroke: INK, "stroke-dasharray": "3 3" }));
      parts.push(svg("text", { class: "rule", x: this.px(rule.x), y: MARGIN.top + 9, ...side }, rule.label));
    }
    const centred = (x, y, text) => svg("text", { x, y, "text-anchor": "middle" }, text);
    for (let n = 0; n * xStep <= edges.at(-1); n++) {
      parts.push(centred(this.px(n * xStep), py(lowest) + 14, String(+(n * xStep).toFixed(3))));
    }
    parts.push(centred(this.px(edges.at(-1) / 2), height - 3, xLabel));
    const picture = svg("svg", { width, height, role: "img", "aria-label": `Chart over ${xLabel}` }, parts);
    this.plot.replaceChildren(picture, this.cursor ?? "");
    this.moveCursor(this.cursorX ?? 0);
  }
}
