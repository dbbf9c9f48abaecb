// The map. A layer is one path in screen pixels, so symbols keep their size and large feeders stay quick.

const map = content.map;
// The scale from which the first names of nodes are shown.
const NAMED_SCALE = map.names.slice(0, map.nodes.length).reduce((low, { zoom }) => Math.min(low, zoom), 1e4);
const MAX_ZOOM = Math.max(6, 8 * NAMED_SCALE);
const view = { zoom: 1, x: map.width / 2, y: map.height / 2, width: 1, height: 1 };
const MARGIN = 8; // pixels above and below, for the names at the edge of a small map
const pixelsPerUnit = () =>
  view.zoom * Math.min(view.width / map.width, Math.max(view.height - 2 * MARGIN, 1) / map.height);
const badgeScale = () => clamp(pixelsPerUnit(), 0.7, 1);
const GROUPS = ["layers", "names", "routes", "marks", "units"];
const [layerGroup, nameGroup, routeGroup, markGroup, unitGroup] = GROUPS.map((name) =>
  byId("map").appendChild(svg("g", { class: name })),
);

// An item on the map is { point }, an index of map.points, or { unit }, an index of map.units.
let selected = null;
const placeOf = (item) => map.points[item.point] ?? time.frame.badges[item.unit].anchor;

function projection() {
  const scale = pixelsPerUnit();
  return ([x, y]) => [(x - view.x) * scale + view.width / 2, (y - view.y) * scale + view.height / 2];
}

const inView = ([x, y]) => x > -30 && y > -30 && x < view.width + 30 && y < view.height + 30;

function outline(glyph, radius, [x, y]) {
  if (glyph !== "circle")
    return `${polyline(map.glyphs[glyph].map(([u, v]) => [x + u * radius, y + v * radius]))}Z`;
  const r = radius.toFixed(2);
  return `M${(x - radius).toFixed(1)} ${y.toFixed(1)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;
}

function stroke(pen, size, shapes) {
  const line = strokeOf(pen.stroke, pen.width * size, pen.dash.map((length) => length * size).join(" "));
  return svg("path", { "data-meaning": pen.meaning, d: shapes.join(""), fill: pen.fill, ...line });
}

// A pen's symbol, for a legend.
function symbol(pen) {
  const size = Math.min(1, 8 / pen.radius);
  const shape = outline(pen.glyph, pen.radius * size, [10, 10]);
  return svg("svg", { width: 20, height: 20 }, stroke(pen, size, [shape]));
}

function drawLayer([penNumber, items], project) {
  const pen = map.pens[penNumber];
  const size = clamp(map.symbol_scale * pixelsPerUnit(), pen.min_scale, 1);
  if (!pen.glyph) return stroke(pen, size, items.map((branch) => polyline(map.routes[branch].map(project))));
  const centres = items.map((point) => project(map.points[point])).filter(inView);
  return stroke(pen, size, centres.map((centre) => outline(pen.glyph, pen.radius * size, centre)));
}

function drawNames(project) {
  const scale = pixelsPerUnit();
  const visible = map.names.filter((name) => name.zoom <= scale && inView(project(map.points[name.point])));
  const size = clamp(scale, 0.75, 1); // names were set apart at scale 1
  nameGroup.style.fontSize = `${10.5 * size}px`;
  const texts = visible.map(({ text, point, offset }) => {
    const [x, y] = project(map.points[point]);
    return svg("text", { x: x + offset[0] * size, y: y + offset[1] * size }, text);
  });
  nameGroup.replaceChildren(...texts);
}

// The mark of the selected item is four corners, because no other symbol has that shape.
function corners([x, y], halfWidth, halfHeight, arm) {
  const corner = (u, v) => `M${x + u * (halfWidth - arm)} ${y + v * halfHeight}h${u * arm}v${-v * arm}`;
  const d = corner(-1, -1) + corner(1, -1) + corner(1, 1) + corner(-1, 1);
  return svg("g", { class: "corners" }, svg("path", { d }), svg("path", { d }));
}

// Each badge's box in pixels. On a small map badges shrink less than distances do, so they are
// kept inside it while their units are, and moved off each other.
function badgeBoxes(project) {
  const size = badgeScale();
  const boxes = [];
  for (const badge of time.frame.badges) {
    const [x, y] = project(badge.anchor);
    const [width, height] = [badge.width * size, map.badge_height * size];
    const box = { x: x + badge.offset[0] * size, y: y + badge.offset[1] * size, width, height };
    if (x >= 0 && y >= 0 && x <= view.width && y <= view.height) {
      box.x = clamp(box.x, width / 2 + 1, view.width - width / 2 - 1);
      box.y = clamp(box.y, height / 2 + 1, view.height - height / 2 - 1);
    }
    const covers = (other) =>
      Math.abs(other.x - box.x) < (other.width + width) / 2 && Math.abs(other.y - box.y) < height;
    const inwards = box.y > view.height / 2 ? -1 : 1;
    for (let tries = 0; tries < 6 && boxes.some(covers); tries++) box.y += (inwards * height) / 2;
    boxes.push(box);
  }
  return boxes;
}

function drawSelection(project) {
  markGroup.replaceChildren();
  if (!selected) return;
  const box = badgeBoxes(project)[selected.unit];
  const mark = box
    ? corners([box.x, box.y], box.width / 2 + 8, box.height / 2 + 8, 9)
    : corners(project(placeOf(selected)), 19, 19, 9);
  markGroup.append(fill(mark, { id: "found" }));
}

function drawUnit(badge, index, project, centre) {
  // The group outlives the period, so that it can glide.
  const group = unitGroup.children[index] ?? unitGroup.appendChild(svg("g", { class: "unit" }));
  const [x, y] = project(badge.anchor);
  const size = badgeScale();
  const [dx, dy] = [(centre.x - x) / size, (centre.y - y) / size];
  const box = (grown) => ({
    x: dx - badge.width / 2 - grown,
    y: dy - map.badge_height / 2 - grown,
    width: badge.width + 2 * grown,
    height: map.badge_height + 2 * grown,
    rx: badge.corner + grown,
  });
  const line = strokeOf(badge.stroke, 1.5);
  group.style.transform = `translate(${x}px, ${y}px) scale(${size})`;
  group.dataset.detail = badge.detail;
  group.replaceChildren();
  fill(group, {}, [
    svg("line", { x1: dx * badge.gap, y1: dy * badge.gap, x2: dx, y2: dy, ...line }),
    badge.moving ? svg("circle", { r: 3.5, fill: badge.stroke }) : null,
    svg("rect", { ...box(0), fill: badge.fill, ...line }),
    badge.flagged ? svg("rect", { ...box(4), fill: "none", ...strokeOf("var(--alarm)", 2.2, "5 3") }) : null,
    svg("text", { x: dx, y: dy, style: `fill: ${badge.ink}` }, badge.text),
  ]);
  if (!badge.goal) return;
  const d = polyline([[x, y], project(badge.goal)]);
  routeGroup.append(svg("path", { d, ...strokeOf(badge.stroke, 2, "0.1 5") }));
}

function drawMap(gliding = false) {
  const project = projection();
  byId("map").classList.toggle("gliding", gliding);
  byId("map").classList.toggle("zoomed", view.zoom > 1);
  layerGroup.replaceChildren(...time.frame.layers.map((layer) => drawLayer(layer, project)));
  drawNames(project);
  routeGroup.replaceChildren();
  badgeBoxes(project).forEach((box, index) => drawUnit(time.frame.badges[index], index, project, box));
  drawSelection(project);
}

function lookAt(x, y, zoom) {
  view.zoom = clamp(zoom, 1, MAX_ZOOM);
  const [halfWidth, halfHeight] = [map.width / view.zoom / 2, map.height / view.zoom / 2];
  view.x = clamp(x, halfWidth, map.width - halfWidth);
  view.y = clamp(y, halfHeight, map.height - halfHeight);
  drawMap();
}

function fitMap() {
  const { width, height } = byId("map").getBoundingClientRect();
  Object.assign(view, { width, height });
  byId("map").setAttribute("viewBox", `0 0 ${width} ${height}`);
  drawMap();
}

function listIslands() {
  const entry = ([name, servedKw, pen]) => {
    const text = html("span", {}, `${name} `, html("b", {}, `${number(servedKw)} kW`));
    return html("li", {}, symbol(map.pens[pen]), text);
  };
  byId("islands").replaceChildren(...time.frame.islands.map(entry));
}

byId("viewport").style.setProperty("--tallness", map.height / map.width);
byId("legend").append(
  ...map.pens.slice(0, map.legend).map((pen) => html("li", {}, symbol(pen), pen.meaning)),
  html("li", {}, svg("svg", { width: 20, height: 20 }, corners([10, 10], 7, 7, 4)), "selected"),
);
new ResizeObserver(fitMap).observe(byId("viewport"));
time.listeners.push(() => drawMap(true), listIslands);
