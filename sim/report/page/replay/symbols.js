// How each thing is drawn, on the map and in its legend. No two differ by hue alone.

export const INK = "#1b2430";
export const GREEN = "#00785a";
export const VERMILION = "#d55e00";
export const ORANGE = "#e69f00";

/** By a taxi's load: darker and larger as it fills. */
export const TAXI_SYMBOLS = [
  { label: "idle", fill: "#c3c9d1", stroke: "#7d8794", radius: 3.2 },
  { label: "to a pickup", fill: "#ffffff", stroke: "#3d8fcc", radius: 3.4, width: 1.5, chart: "#c4e1f5" },
  { label: "1 rider", fill: "#56b4e9", stroke: "#1f6fa8", radius: 3.9 },
  { label: "2 riders", fill: "#0b6cb8", radius: 4.9 },
  { label: "3+ riders", fill: "#171c58", radius: 5.7 },
  { label: "broken down", shape: "square", fill: "#cc79a7", stroke: INK, radius: 3.8 },
];
/** For what a view says that a taxi does in place of idling. */
export const stateSymbol = (label, fill) => ({ label, shape: "square", fill, stroke: INK, radius: 3.6 });
export const AREA_COLOURS = ["#a9c9ea", "#f0c9a0", "#b3dcb8", "#d9bfe6", "#e3dc9a", "#a3dad9", "#f0b9c0", "#c5c2bb"];
const PURPLE = "#6b3fa0";
/** Without a taxi, and with one. */
export const RIDER_SYMBOLS = [
  { label: "no taxi yet", shape: "triangle", fill: "#b33c00", radius: 5.6 },
  { label: "taxi on its way", shape: "diamond", fill: "#f5b93b", stroke: "#9a6700", radius: 3.9 },
];
export const SYMBOLS = {
  winner: { label: "winner", fill: GREEN, radius: 9.5, ink: "#fff" },
  bid: { label: "bid (rank, detour)", fill: "#fff", stroke: GREEN, radius: 8, width: 1.6, ink: GREEN },
  costed: { label: "bid (rank, cost)", fill: "#fff", stroke: GREEN, radius: 8, width: 1.6, ink: GREEN },
  holder: { label: "held the booking", fill: "#5a6675", radius: 8, ink: "#fff" },
  decline: { label: "declined", shape: "cross", stroke: "#5a6675", radius: 3.4, width: 1.8 },
  silent: { label: "called, no answer", fill: "#fff", stroke: VERMILION, radius: 6.5, width: 1.6, ink: VERMILION, text: "?" },
  unranked: { label: "bid, not passed back", fill: "#fff", stroke: GREEN, radius: 3.6, width: 1.6 },
  hop: { label: "hop of the call", shape: "line", stroke: "#e69f00b0", width: 1.3 },
  wire: { label: "the call by wire", shape: "line", stroke: "#6b3fa070", width: 1.1, dash: [2, 3] },
  wayBack: { label: "winning bid's way back", shape: "line", stroke: "#b0185a", width: 2.6, hasHead: true },
  walk: { label: "walk", shape: "line", stroke: INK, width: 2.2, dash: [1, 4] },
  site: { shape: "square", fill: "#f1eaf9", stroke: PURPLE, radius: 7, width: 1.6, ink: PURPLE },
  smallSite: { shape: "square", fill: "#f1eaf9", stroke: PURPLE, radius: 3, width: 1.2 },
  areaName: { shape: "none", radius: 0 },
  badge: { stroke: PURPLE, radius: 8.5, width: 2.2 },
  siteHalo: { stroke: INK, radius: 12, width: 2 },
  origin: { label: "origin", shape: "square", fill: ORANGE, stroke: INK, radius: 8, ink: INK },
  destination: { label: "destination", shape: "square", fill: INK, radius: 8, ink: "#fff" },
  stop: { label: "+ pickup, − drop-off", shape: "square", fill: "#fff", stroke: INK, radius: 6, ink: INK },
  halo: { label: "chosen taxi", stroke: INK, radius: 9, width: 2 },
  approach: { label: "driven to the pickup", shape: "line", stroke: GREEN, width: 3, dash: [1, 5.5] },
  ride: { label: "driven with the rider", shape: "line", stroke: GREEN, width: 3.5 },
  ahead: { label: "route ahead", shape: "line", stroke: GREEN, width: 3.5 },
  later: { label: "order of later stops", shape: "line", stroke: GREEN, width: 1.5, dash: [4, 4] },
};

function outline(pen, { shape, radius: r }, x, y) {
  if (!shape) {
    pen.moveTo(x + r, y);
    pen.arc(x, y, r, 0, 2 * Math.PI);
  } else if (shape === "square") {
    pen.rect(x - r, y - r, 2 * r, 2 * r);
  } else if (shape === "cross") {
    for (const side of [-r, r]) {
      pen.moveTo(x - r, y - side);
      pen.lineTo(x + r, y + side);
    }
  } else if (shape !== "none") {
    const base = shape === "diamond" ? [[r, 0], [0, r], [-r, 0]] : [[r, r * 0.75], [-r, r * 0.75]];
    pen.moveTo(x, y - r);
    for (const [dx, dy] of base) pen.lineTo(x + dx, y + dy);
    pen.closePath();
  }
}

/** Draws the symbol at each pixel; a line symbol runs through them. */
export function stamp(pen, symbol, pixels, text = "") {
  pen.beginPath();
  for (const [x, y] of pixels) {
    if (symbol.shape === "line") pen.lineTo(x, y);
    else outline(pen, symbol, x, y);
  }
  if (symbol.hasHead) {
    const [[x0, y0], [x1, y1]] = pixels;
    const [x, y, angle] = [0.4 * x0 + 0.6 * x1, 0.4 * y0 + 0.6 * y1, Math.atan2(y0 - y1, x0 - x1)];
    for (const side of [-0.5, 0.5]) {
      pen.moveTo(x, y);
      pen.lineTo(x + 8 * Math.cos(angle + side), y + 8 * Math.sin(angle + side));
    }
  }
  if (symbol.fill) {
    pen.fillStyle = symbol.fill;
    pen.fill();
  }
  pen.lineCap = pen.lineJoin = "round";
  pen.setLineDash(symbol.dash ?? []);
  pen.strokeStyle = symbol.stroke ?? "#fff";
  pen.lineWidth = symbol.width ?? 0.9;
  pen.stroke();
  pen.setLineDash([]);
  if (!text) return;
  Object.assign(pen, { font: "bold 11px Arial, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.fillStyle = symbol.ink;
  for (const [x, y] of pixels) pen.fillText(text, x, y + 0.5);
}

/** Thousands of one symbol are far quicker to copy from a picture than to draw. */
export function sprite(symbol, ratio, size = 1, text = "") {
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = 2 * Math.ceil(((symbol.radius ?? 8) + 1.5) * size * ratio);
  const pen = canvas.getContext("2d");
  pen.setTransform(size * ratio, 0, 0, size * ratio, canvas.width / 2, canvas.height / 2);
  stamp(pen, symbol, symbol.shape === "line" ? [[-7, 0], [7, 0]] : [[0, 0]], text);
  return canvas;
}
