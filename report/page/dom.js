// Small tools for building the page. Users' names enter it only as text nodes, so they cannot be markup.

const content = JSON.parse(document.getElementById("content").textContent);
const byId = (id) => document.getElementById(id);
const on = (id, type, listener, options) => byId(id).addEventListener(type, listener, options);

function fill(element, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child !== null) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const label = (x, y, anchor, text, look) => svg("text", { x, y, "text-anchor": anchor, ...look }, text);
const strokeOf = (stroke, width, dash) =>
  dash ? { ...strokeOf(stroke, width), "stroke-dasharray": dash } : { stroke, "stroke-width": width };

function number(value, digits = 0) {
  if (value === null || value === undefined) return "–";
  if (Math.abs(value) >= 1e12) return value.toExponential(2);
  const places = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString("en", { ...places, roundingMode: "halfEven" }).replace(/^-(?=[0.]*$)/, "");
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const polyline = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

function shortened(name, length) {
  if (name.length <= length) return name;
  return `${name.slice(0, (length - 1) >> 1)}…${name.slice(-(length >> 1))}`;
}

// The clock times from the start of one period to the end of another. The same date is not repeated.
function hours(first, last) {
  const [[day, begins], [lastDay, ends]] = [content.times[first - 1], content.times[last]];
  return `${day} ${begins} to ${lastDay === day ? "" : `${lastDay} `}${ends}`;
}

function when(first, last = first) {
  const periods = first === last ? `period ${first}` : `periods ${first} to ${last}`;
  return content.times.length && first ? `${hours(first, last)} (${periods})` : periods;
}

function showTooltip(lines, x, y) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.replaceChildren(...lines.filter(Boolean).map((line) => html("div", {}, line)));
  tooltip.style.left = "0"; // so that its size does not depend on where it was
  const { clientWidth, clientHeight } = document.documentElement;
  const fitsBelow = y + 20 + tooltip.offsetHeight < clientHeight;
  tooltip.style.top = `${fitsBelow ? y + 14 : Math.max(y - 14 - tooltip.offsetHeight, 0)}px`;
  tooltip.style.left = `${Math.max(Math.min(x + 14, clientWidth - tooltip.offsetWidth - 6), 0)}px`;
}

// The tooltip follows a mouse. A finger cannot hover, so the caller may also show it on a tap.
function withTooltip(element, linesAt) {
  const show = (event) => showTooltip(linesAt(event), event.clientX, event.clientY);
  element.addEventListener("pointermove", (event) => event.pointerType !== "touch" && show(event));
  element.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && showTooltip(null));
  return show;
}

for (const type of ["pointerdown", "wheel", "keydown", "focusout"])
  addEventListener(type, () => showTooltip(null), { capture: true, passive: true });

const hasModifier = (event) => event.altKey || event.ctrlKey || event.metaKey;

// The period on show. Each part of the page listens to it.
const time = {
  period: 0,
  listeners: [],
  set(period) {
    this.period = clamp(period, 0, content.frames.length - 1);
    for (const listener of this.listeners) listener(this.period);
  },
  get frame() {
    return content.frames[this.period];
  },
};
