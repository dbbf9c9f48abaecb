// The charts and timetables. They share one axis of periods, and a click on it moves the map there.

const LEFT = 62;
const RIGHT = 6;
const AXIS_HEIGHT = 20;
const CHART_HEIGHT = 132;

function niceStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => factor * power * count >= span * 0.999);
}

function periodAxis(x, width) {
  const step = Math.max(1, niceStep(content.periods, (width - LEFT) / 24));
  const ticks = [svg("text", { x: LEFT - 8, y: 11, "text-anchor": "end" }, "period")];
  for (let period = step; period <= content.periods; period += step) {
    ticks.push(svg("text", { x: x(period - 0.5), y: 11, "text-anchor": "middle" }, String(period)));
  }
  return svg("svg", { width, height: AXIS_HEIGHT, viewBox: `0 0 ${width} ${AXIS_HEIGHT}` }, ticks);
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

const lineOf = (series) => ({
  fill: "none",
  stroke: series.colour,
  "stroke-width": 2,
  "stroke-dasharray": series.dash.join(" "),
});

function drawChart(chart, x) {
  const levels = [
    ...(chart.limits.length ? chart.limits : [0]),
    ...chart.series.flatMap((series) => series.values),
  ];
  const known = levels.filter((level) => level !== null);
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
    marks.push(svg("text", { x: LEFT - 8, y: y(tick * step), "text-anchor": "end" }, text));
  }
  marks.push(
    ...chart.limits.map((limit) => level(limit, { stroke: "var(--alarm)", "stroke-dasharray": "3 3" })),
  );
  for (const series of chart.series) {
    const runs = traces(series.values, series.shape, x, y);
    if (series.shape === "area") {
      const floors = traces(series.floor ?? series.values.map((value) => value && 0), series.shape, x, y);
      const d = runs.map((run, index) => polyline([...run, ...(floors[index] ?? []).reverse()])).join("");
      marks.push(svg("path", { d, fill: series.colour, opacity: 0.13 }));
    }
    marks.push(svg("path", { d: runs.map(polyline).join(""), ...lineOf(series) }));
  }
  return [marks, CHART_HEIGHT];
}

// A name on one line or two, as the width allows.
function fitted(text, width) {
  const letters = Math.floor((width - 1) / 5.6);
  if (text.length <= letters) return [text];
  if (letters >= 8) return [shortened(text, letters)];
  const half = text.indexOf("-") + 1 || Math.ceil(text.length / 2);
  return Math.max(half, text.length - half) <= letters ? [text.slice(0, half), text.slice(half)] : [];
}

function drawBar(bar, label, x, middle, thickness) {
  const [left, width] = [x(bar.first - 1) + 0.5, x(bar.last) - x(bar.first - 1) - 1];
  const box = { x: left, y: middle - thickness / 2, width: Math.max(width, 0.5), height: thickness, rx: 3 };
  const dotted = {
    stroke: bar.stroke,
    "stroke-width": 2,
    "stroke-dasharray": "0.1 5",
    "stroke-linecap": "round",
  };
  const lines = fitted(bar.text, width);
  const font = `fill: ${bar.ink}; font-size: ${lines.length > 1 || 7 * bar.text.length > width ? 9 : 11}px`;
  const write = (text, line) =>
    svg(
      "text",
      {
        x: left + width / 2,
        y: middle + 8.5 * (line - (lines.length - 1) / 2),
        "text-anchor": "middle",
        style: font,
      },
      text,
    );
  const group = svg(
    "g",
    { class: "bar" },
    svg("rect", { ...box, fill: bar.fill ?? "transparent", stroke: bar.fill ? bar.stroke : "none" }),
    bar.fill ? null : svg("line", { x1: left + 3, x2: left + width, y1: middle, y2: middle, ...dotted }),
    lines.map(write),
  );
  const when = bar.first === bar.last ? `period ${bar.first}` : `periods ${bar.first} to ${bar.last}`;
  return withTooltip(group, () => [label, `${bar.detail}, ${when}`]);
}

// A long label in a tall row takes two small lines, with its last word on the second.
function rowLabel(text, middle, pitch) {
  const split = text.length > 8 && pitch > 20 ? text.lastIndexOf(" ") : -1;
  const lines = split > 0 ? [text.slice(0, split), text.slice(split + 1)] : [text];
  const style = `fill: var(--ink)${split > 0 ? "; font-size: 9px" : ""}`;
  const write = (line, index) =>
    svg(
      "text",
      { x: LEFT - 8, y: middle + 10 * (index - (lines.length - 1) / 2), "text-anchor": "end", style },
      shortened(line, split > 0 ? 10 : 8),
    );
  return svg("g", {}, lines.map(write));
}

function drawTimetable(table, x) {
  const pitch = table.key === "switching" ? 16 : 25;
  const marks = table.rows.flatMap((row, index) => {
    const middle = 4 + (index + 0.5) * pitch;
    const square = {
      y: middle - 4,
      width: 8,
      height: 8,
      stroke: "var(--ink)",
      "stroke-width": 1.3,
      "pointer-events": "none",
    };
    const label = rowLabel(row.label, middle, pitch);
    return [
      withTooltip(label, () => [row.label]),
      ...row.bars.map((bar) => drawBar(bar, row.label, x, middle, pitch - 6)),
      ...row.marks.map(([period, closes]) =>
        svg("rect", { ...square, x: x(period - 1) - 4, fill: closes ? "var(--ink)" : "#fff" }),
      ),
    ];
  });
  return [marks, 6 + table.rows.length * pitch];
}

// The legend of a chart, which also reads off each series in the period on show.
function readings(chart) {
  const values = chart.series.map(() => html("b"));
  time.listeners.push((period) =>
    chart.series.forEach((series, index) => {
      values[index].textContent = number(
        series.values[series.shape === "line" ? period : period - 1],
        chart.digits,
      );
    }),
  );
  const sample = (series) =>
    svg("svg", { width: 22, height: 10 }, svg("path", { d: "M0 5H22", ...lineOf(series) }));
  return html(
    "ul",
    { class: "keys" },
    chart.series.map((series, index) => html("li", {}, sample(series), series.label, values[index])),
  );
}

function addPanel(panel) {
  const plot = html("div", { class: "plot" });
  const cursor = svg("rect", { class: "cursor", height: "100%" });
  const x = (period) => LEFT + ((plot.clientWidth - LEFT - RIGHT - 10) * period) / content.periods;
  const moveCursor = (period) => fill(cursor, { x: x(period - 1), width: period ? x(1) - x(0) : 0 }, []);
  let drawnWidth = 0;
  const draw = () => {
    const width = plot.clientWidth;
    if (width === drawnWidth) return;
    drawnWidth = width;
    const [marks, height] = (panel.series ? drawChart : drawTimetable)(panel, x);
    const picture = svg(
      "svg",
      { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": panel.title },
      cursor,
      marks,
    );
    plot.replaceChildren(html("div", { class: "scroll" }, picture), periodAxis(x, width));
    moveCursor(time.period);
  };
  plot.addEventListener("click", (event) => {
    const across = event.clientX - plot.getBoundingClientRect().left;
    if (across > LEFT) time.set(Math.ceil((across - LEFT) / (x(1) - x(0))));
  });
  const heading = html("h2", {}, panel.title, html("small", {}, panel.unit ?? ""));
  const key = panel.series ? readings(panel) : html("p", { class: "note" }, panel.note);
  byId("panels").append(html("section", { id: panel.key, class: "card" }, heading, key, plot));
  time.listeners.push(moveCursor);
  draw();
  addEventListener("resize", draw);
  addEventListener("load", draw); // a scroll bar may have narrowed the page since
}

content.panels.filter((panel) => (panel.series ?? panel.rows).length).forEach(addPanel);
