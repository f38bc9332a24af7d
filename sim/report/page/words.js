// Numbers with their units, and one line on what a message says.

export const US_PER_S = 1e6;

const numberFormats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
export const number = (value, digits = 0) => numberFormats[digits].format(value);
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capitalised = (text) => text.slice(0, 1).toUpperCase() + text.slice(1);
const padded = (value) => String(value).padStart(2, "0");

/** As Python rounds, and so `explain`: by the exact binary value, and a tie to the even digit. */
function rounded(value, digits) {
  const scaled = value * 10 ** digits;
  const isTieDown = Number.isInteger(value * 2 ** (digits + 1)) && scaled % 2 === 0.5;
  return isTieDown ? Math.floor(scaled) / 10 ** digits : Number(value.toFixed(digits));
}

export const seconds = (us) => (us === null ? "–" : `${number(rounded(us / US_PER_S, 1), 1)} s`);
export const fineSeconds = (us) => `${number(us / US_PER_S, 3)} s`;
export const metres = (m) => `${number(rounded(m, 0))} m`;

export function span(us) {
  const s = rounded(us / US_PER_S, 0);
  return s < 60 ? seconds(us) : `${Math.floor(s / 60)} min ${padded(s % 60)} s`;
}

export function clock(us) {
  const s = Math.floor(rounded(us / US_PER_S, 1));
  return `${Math.floor(s / 3600)}:${padded(Math.floor(s / 60) % 60)}:${padded(s % 60)}`;
}

export const phrase = (phrases, code) =>
  Object.hasOwn(phrases, code) ? phrases[code] : String(code).replaceAll("_", " ");

export const idAt = (address) => address.slice(address.indexOf(":") + 1);
export const roleAt = (address) => address.split(":")[0];

const PLACES = ["origin", "destination", "at", "start", "place"];
const MOST_LISTED = 8;
const isNested = (value) => typeof value === "object" && value !== null;
const isPairOf = (value, type) =>
  Array.isArray(value) && value.length === 2 && typeof value[0] === "string" && typeof value[1] === type;

/** A field as [label, text]. The text is null if the value has parts that need their own lines. */
export function fieldText(name, value, reasons) {
  const [, stem, unit] = name.match(/^(.*?)(?:_(us|cm|m))?$/s);
  const label = stem.replaceAll("_", " ");
  if (typeof value === "number" && unit) {
    return [label, unit !== "us" ? metres(unit === "cm" ? value / 100 : value) : value < 0 ? "none" : seconds(value)];
  }
  if (!isNested(value)) return [name.replaceAll("_", " "), name === "reason" ? phrase(reasons, value) : String(value ?? "none")];
  if (PLACES.includes(name) && isPairOf(value, "number")) return [label, `edge ${value[0]} at ${metres(value[1] / 100)}`];
  if (!Array.isArray(value)) return [label, null];
  if (!value.length) return [label, "none"];
  if (value.every((stop) => isPairOf(stop, "boolean"))) {
    return [label, value.map(([id, isPickup]) => `${isPickup ? "+" : "-"}${id}`).join(" ")];
  }
  return [label, value.length > MOST_LISTED || value.some(isNested) ? null : value.map(String).join(" ")];
}

/** Works from the fields, not the kind, so a kind that this page has never heard of still says something. */
export function oneLine(body, reasons, depth = 0) {
  if (body === null) return "its place and its plan";
  const parts = [];
  for (const [name, value] of Object.entries(body)) {
    if (["kind", "request", "round", "state"].includes(name) || value === null) continue;
    const [label, text] = fieldText(name, value, reasons);
    if (text !== null) parts.push(name === "reason" ? text : `${label} ${text}`);
    else if (Array.isArray(value)) parts.push(`${label}: ${number(value.length)}`);
    else if (depth < 2) parts.push(`${value.kind ?? label} (${oneLine(value, reasons, depth + 1)})`);
  }
  const about = ["request", "round"].filter((name) => ["string", "number"].includes(typeof body[name]));
  return parts.join(", ") || about.map((name) => `${name} ${body[name]}`).join(", ") || "nothing but its kind";
}
