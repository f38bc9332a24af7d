// Text from a run only ever becomes a text node, so an id cannot be taken for markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const linkButton = (text, onclick) => html("button", { type: "button", class: "link", onclick }, text);

/** `columns` are [heading, class]; each row is {cells, class}. */
export function plainTable(name, columns, rows) {
  const cell = (content, n) => html("td", { class: columns[n][1] ?? null }, content);
  return html(
    "table",
    { class: name },
    html("thead", {}, html("tr", {}, columns.map(([text, type]) => html("th", { class: type ?? null }, text)))),
    html("tbody", {}, rows.map((row) => html("tr", { class: row.class ?? null }, row.cells.map(cell)))),
  );
}

export function factList(facts) {
  const fact = ([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, html("b", {}, value), html("small", {}, remark ?? "")));
  return html("dl", { class: "facts" }, facts.map(fact));
}

export function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
}
