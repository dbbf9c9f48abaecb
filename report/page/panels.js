// The charts and timetables. They share one axis of periods, and a click on it moves the map there.

const LEFT = 62;
const RIGHT = 16;
const AXIS_HEIGHT = 20;
const PRINTED_WIDTH = 660;
const LINE_HEIGHT = 13;
const CHART_HEIGHT = 132;

function niceStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => factor * power * count >= span * 0.999);
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
const textWidth = (text) => ruler.measureText(text).width;

const card = (id, title, ...body) => html("section", { id, class: "card" }, html("h2", {}, title), ...body);
const picture = (width, height, attributes, ...marks) =>
  svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...attributes }, ...marks);

function periodAxis(x, width) {
  const step = Math.max(1, niceStep(content.periods, (width - LEFT) / 24));
  const ticks = [label(LEFT - 8, 11, "end", "period")];
  for (let period = step; period <= content.periods; period += step)
    ticks.push(label(x(period - 0.5), 11, "middle", String(period)));
  return picture(width, AXIS_HEIGHT, { class: "axis" }, ticks);
}

// Times stand where periods begin, with the date under the first of each day that has room for it.
function clockAxis(x, width) {
  const room = content.times.reduce((most, [, hour]) => Math.max(most, textWidth(hour)), 0) + 14;
  const step = content.tick_steps.find((periods) => x(periods) - x(0) >= room) ?? content.periods;
  const ticks = [];
  let [lastDay, dateEnd] = [null, 0];
  for (let period = 0; period <= content.periods; period += step) {
    const [day, hour] = content.times[period];
    const centre = (text) => Math.min(x(period), width - textWidth(text) / 2);
    const write = (text, y) => label(centre(text), y, "middle", text);
    ticks.push(svg("path", { d: `M${x(period)} 0v4`, stroke: "#b4bbc4" }), write(hour, 12));
    if (day === lastDay || centre(day) - textWidth(day) / 2 < dateEnd) continue;
    ticks.push(write(day, 25));
    [lastDay, dateEnd] = [day, centre(day) + textWidth(day) / 2 + 6];
  }
  return picture(width, AXIS_HEIGHT + 12, { class: "axis" }, ticks);
}

// The runs of a series between its gaps, as points.
function traces(values, shape, x, y) {
  const runs = [[]];
  values.forEach((value, index) => {
    if (value === null) runs.push([]);
    else if (shape === "line") runs.at(-1).push([x(index), y(value)]);
    else runs.at(-1).push([x(index), y(value)], [x(index + 1), y(value)]);
  });
  return runs.filter((run) => run.length);
}

const lineOf = (series) => ({ fill: "none", ...strokeOf(series.colour, 2, series.dash.join(" ")) });

function drawChart(chart, x) {
  const values = chart.series.flatMap((series) => series.values).filter((value) => value !== null);
  const known = (chart.limits.length ? chart.limits : [0]).concat(values);
  const low = known.reduce((a, b) => Math.min(a, b));
  const high = known.reduce((a, b) => Math.max(a, b), low + 10 ** -chart.digits);
  const y = (value) => CHART_HEIGHT - 7 - ((CHART_HEIGHT - 16) * (value - low)) / (high - low);
  const level = (value, look) =>
    svg("line", { x1: LEFT, x2: x(content.periods), y1: y(value), y2: y(value), ...look });
  const step = niceStep(high - low, 5);
  const marks = [];
  for (let tick = Math.ceil(low / step - 1e-6); tick * step <= high + step * 1e-6; tick++) {
    const text = number(tick * step, clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 6));
    marks.push(level(tick * step, { stroke: tick ? "var(--rule)" : "#b4bbc4" }));
    marks.push(label(LEFT - 8, y(tick * step), "end", text));
  }
  for (const limit of chart.limits) marks.push(level(limit, strokeOf("var(--alarm)", 1, "3 3")));
  for (const series of chart.series) {
    const runs = traces(series.values, series.shape, x, y);
    if (series.shape === "area") {
      const floors = traces(series.floor ?? series.values.map((value) => value && 0), series.shape, x, y);
      const d = runs.map((run, index) => polyline([...run, ...(floors[index] ?? []).reverse()])).join("");
      marks.push(svg("path", { d, fill: series.colour, opacity: 0.13 }));
    }
    marks.push(svg("path", { d: runs.map(polyline).join(""), ...lineOf(series) }));
  }
  return [[marks, CHART_HEIGHT]];
}

// A name on one line or two, as the width allows.
function fitted(text, width) {
  const letters = Math.floor((width - 1) / 5.6);
  if (text.length <= letters) return [text];
  if (letters >= 8) return [shortened(text, letters)];
  const half = text.indexOf("-") + 1 || Math.ceil(text.length / 2);
  return Math.max(half, text.length - half) <= letters ? [text.slice(0, half), text.slice(half)] : [];
}

function drawBar(bar, x, middle, thickness) {
  const [left, width] = [x(bar.first - 1) + 0.5, x(bar.last) - x(bar.first - 1) - 1];
  const box = { x: left, y: middle - thickness / 2, width: Math.max(width, 0.5), height: thickness, rx: 3 };
  const dotted = { ...strokeOf(bar.stroke, 2, "0.1 5"), "stroke-linecap": "round" };
  const lines = fitted(bar.text, width);
  const style = `fill: ${bar.ink}; font-size: ${lines.length > 1 || 7 * bar.text.length > width ? 9 : 11}px`;
  const top = middle - (8.5 * (lines.length - 1)) / 2;
  return fill(svg("g"), { class: "bar" }, [
    svg("rect", { ...box, fill: bar.fill ?? "transparent", stroke: bar.fill ? bar.stroke : "none" }),
    bar.fill ? null : svg("line", { x1: left + 3, x2: left + width, y1: middle, y2: middle, ...dotted }),
    lines.map((text, line) => label(left + width / 2, top + 8.5 * line, "middle", text, { style })),
  ]);
}

// A whole name, on as many lines as that width needs.
function wrapped(text, width) {
  const lines = [""];
  for (const letter of text) {
    if (textWidth(lines.at(-1) + letter) > width) lines.push("");
    lines[lines.length - 1] += letter;
  }
  return lines;
}

// Names are never cut. If one is too long for the margin, each stands above its row.
// Each row is a picture of its own, so that a printer breaks the page between rows.
function drawTimetable(table, x) {
  const pitch = table.key === "switching" ? 16 : 25;
  const above = table.rows.some((row) => textWidth(row.label) > LEFT - 9);
  const right = x(content.periods);
  return table.rows.map((row, index) => {
    const lines = above ? wrapped(row.label, right - LEFT) : [];
    const middle = LINE_HEIGHT * lines.length + pitch / 2;
    const height = middle + pitch / 2 + (above ? 5 : 0);
    const name = above
      ? lines.map((line, number) => label(LEFT, LINE_HEIGHT * (number + 0.6), "start", line))
      : label(LEFT - 8, middle, "end", row.label);
    const square = { y: middle - 4, width: 8, height: 8, ...strokeOf("var(--ink)", 1.3) };
    const operation = ([period, closes]) =>
      svg("rect", { ...square, x: x(period - 1) - 4, fill: closes ? "var(--ink)" : "#fff" });
    const marks = fill(svg("g"), { class: "row", "data-row": index }, [
      svg("rect", { width: right, height, fill: "transparent" }),
      svg("g", { class: "label" }, name),
      row.bars.map((bar) => drawBar(bar, x, middle, pitch - 6)),
      row.marks.map(operation),
    ]);
    return [marks, height];
  });
}

const reading = (chart, series, period) =>
  number(series.values[series.shape === "line" ? period : period - 1], chart.digits);

// What a chart, or a row of a timetable, says of a period.
function describePeriod(panel, row, period) {
  if (panel.series) {
    const values = panel.series.map((one) => `${one.label}: ${reading(panel, one, period)} ${panel.unit}`);
    return period ? [when(period), ...values] : null;
  }
  if (!panel.rows[row]) return null;
  const bar = panel.rows[row].bars.find(({ first, last }) => first <= period && period <= last);
  return [panel.rows[row].label, bar && `${bar.detail}, ${when(bar.first, bar.last)}`];
}

// The up and down keys choose a row, whose tooltip then follows the period.
function readRowsByKey(plot, table) {
  let row = 0;
  const show = () => {
    if (!plot.matches(":focus-visible")) return;
    const { left, bottom } = plot.querySelectorAll(".row")[row].getBoundingClientRect();
    showTooltip(describePeriod(table, row, time.period), left + LEFT, bottom - 14);
  };
  const showOnceScrolled = () => requestAnimationFrame(show);
  plot.tabIndex = 0;
  plot.addEventListener("focus", showOnceScrolled);
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step || event.shiftKey || hasModifier(event)) return;
    event.preventDefault();
    row = clamp(row + step, 0, table.rows.length - 1);
    plot.querySelectorAll(".row")[row].scrollIntoView({ block: "nearest" });
    showOnceScrolled();
  });
  time.listeners.push(showOnceScrolled);
}

// The legend of a chart, which also reads off each series in the period on show.
function readings(chart) {
  const entry = (series) => {
    const sample = svg("svg", { width: 22, height: 10 }, svg("path", { d: "M0 5H22", ...lineOf(series) }));
    const value = html("b");
    time.listeners.push((period) => (value.textContent = reading(chart, series, period)));
    return html("li", {}, sample, series.label, value);
  };
  return html("ul", { class: "keys" }, chart.series.map(entry));
}

function addPanel(panel) {
  const plot = html("div", { class: "plot" });
  let width = 0;
  const x = (period) => LEFT + ((width - LEFT - RIGHT) * period) / content.periods;
  const moveCursor = (period) => {
    for (const cursor of plot.querySelectorAll(".cursor"))
      fill(cursor, { x: x(period - 1), width: period ? x(1) - x(0) : 0 });
  };
  const draw = (newWidth = plot.clientWidth) => {
    if (newWidth === width || newWidth <= LEFT + RIGHT) return;
    width = newWidth;
    const pictures = (panel.series ? drawChart : drawTimetable)(panel, x).map(([marks, height]) =>
      picture(width, height, {}, svg("rect", { class: "cursor", height: "100%" }), marks),
    );
    const frame = { class: "scroll", tabindex: -1, role: "group", "aria-label": panel.title };
    const axis = (content.times.length ? clockAxis : periodAxis)(x, width);
    plot.replaceChildren(html("div", frame, pictures), axis);
    moveCursor(time.period);
  };
  const periodUnder = (event) => {
    const across = event.clientX - plot.getBoundingClientRect().left - LEFT;
    return clamp(Math.ceil(across / (x(1) - x(0))), 0, content.periods);
  };
  const showTip = withTooltip(plot, (event) =>
    describePeriod(panel, event.target.closest(".row")?.dataset.row, periodUnder(event)),
  );
  plot.addEventListener("click", (event) => {
    if (periodUnder(event)) moveTo(periodUnder(event));
    showTip(event);
  });
  if (panel.rows) readRowsByKey(plot, panel);
  const heading = [panel.title, html("small", {}, panel.unit ?? "")];
  const key = panel.series ? readings(panel) : html("p", { class: "note" }, panel.note);
  byId("panels").append(card(panel.key, heading, key, plot));
  time.listeners.push(moveCursor);
  draw();
  new ResizeObserver(() => requestAnimationFrame(() => draw())).observe(plot);
  addEventListener("beforeprint", () => draw(PRINTED_WIDTH));
  addEventListener("afterprint", () => draw());
}

content.panels.filter((panel) => (panel.series ?? panel.rows).length).forEach(addPanel);
