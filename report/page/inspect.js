// Looking closer at the map: zooming, dragging, finding, and tooltips.

const HOVER_PIXELS = 14;
const SOURCES_LISTED = 6;
const firstDepot = map.nodes.length + map.branches.length;
const restoration = new Map(
  Object.entries(map.restoration).flatMap(([words, nodes]) => nodes.map((node) => [node, words])),
);

function fromCentre(event) {
  const box = byId("map").getBoundingClientRect();
  return [event.clientX - box.left - view.width / 2, event.clientY - box.top - view.height / 2];
}

function zoomBy(factor, [dx, dy] = [0, 0]) {
  const zoom = clamp(view.zoom * factor, 1, MAX_ZOOM);
  const shift = (1 - view.zoom / zoom) / pixelsPerUnit(); // keeps the spot under the pointer where it is
  lookAt(view.x + dx * shift, view.y + dy * shift, zoom);
}

function reveal(point) {
  view.found = point;
  if (point === null) drawMap();
  else
    lookAt(
      ...map.points[point],
      Math.max(
        view.zoom,
        pixelsPerUnit() < NAMED_SCALE ? (1.3 * NAMED_SCALE * view.zoom) / pixelsPerUnit() : 1,
      ),
    );
}

function meanings(item, onPoints) {
  const layers = time.frame.layers.map(([pen, items]) => [map.pens[pen], items]);
  const found = layers.filter(([pen, items]) => Boolean(pen.glyph) === onPoints && items.includes(item));
  return [...new Set(found.map(([pen]) => pen.meaning))].filter((meaning) => meaning !== "island");
}

function fixedSourcesAt(node) {
  const outputs = map.fixed.flatMap(([id, at], index) =>
    at === node ? [time.period ? `${id}: ${number(time.frame.fixed_kw[index], 1)} kW` : id] : [],
  );
  const rest = outputs.length - SOURCES_LISTED;
  return rest > 0 ? [...outputs.slice(0, SOURCES_LISTED), `and ${number(rest)} more`] : outputs;
}

function describePoint(point) {
  if (point >= firstDepot) return map.depots[point - firstDepot];
  if (point < map.nodes.length) {
    const [id, loadKw, weight, needs] = map.nodes[point];
    const voltage = time.frame.voltages[point];
    const live = time.frame.phases[point];
    return [
      `Node ${id}`,
      meanings(point, true).reverse().join(", "),
      restoration.get(point),
      needs && `its load needs phase ${needs}`,
      live != null && live !== "abc" && `live phases: ${live || "none"}`,
      loadKw ? `${number(loadKw, 1)} kW before the profile, weight ${weight}` : null,
      voltage === null ? null : `${number(voltage, 4)} pu`,
      ...fixedSourcesAt(point),
    ];
  }
  const branch = point - map.nodes.length;
  const [id, ratingKva, damage, carries] = map.branches[branch];
  const flowKva = time.frame.flows[branch];
  return [
    `Branch ${id}`,
    [...meanings(branch, false), ...meanings(point, true)].join(", "),
    carries && `carries phase ${carries}`,
    damage,
    flowKva === null ? null : `${number(flowKva)}${ratingKva ? ` of ${number(ratingKva)}` : ""} kVA`,
  ];
}

function describeUnderPointer(event) {
  const unit = event.target.closest(".unit rect, .unit text");
  if (unit) return [unit.parentNode.dataset.detail];
  const scale = pixelsPerUnit();
  const [dx, dy] = fromCentre(event);
  let [nearest, least] = [null, HOVER_PIXELS];
  map.points.forEach(([x, y], point) => {
    const distance = Math.hypot((x - view.x) * scale - dx, (y - view.y) * scale - dy);
    if (distance < least) [nearest, least] = [point, distance];
  });
  return nearest === null ? null : describePoint(nearest);
}

byId("find").addEventListener("input", ({ target }) => {
  const wanted = target.value.trim();
  const ids = [...map.nodes, ...map.branches, ...map.fixed].map(([id]) => id);
  const loosely = (id) => id.toLowerCase().includes(wanted.toLowerCase());
  const index = !wanted ? -1 : ids.includes(wanted) ? ids.indexOf(wanted) : ids.findIndex(loosely);
  const point = index < firstDepot ? index : map.fixed[index - firstDepot][1];
  target.classList.toggle("missing", Boolean(wanted) && point < 0);
  reveal(point < 0 ? null : point);
  byId("answer").textContent = restoration.has(point) ? `Load ${ids[point]}: ${restoration.get(point)}` : "";
});
byId("zoom-in").addEventListener("click", () => zoomBy(1.6));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 1.6));
byId("zoom-fit").addEventListener("click", () => zoomBy(0));
byId("map").addEventListener("dblclick", (event) => zoomBy(2, fromCentre(event)));
byId("map").addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey && view.zoom === 1) return; // the wheel scrolls the page
  event.preventDefault();
  zoomBy(Math.exp(-clamp(event.deltaY, -60, 60) / 200), fromCentre(event));
});
byId("map").addEventListener("pointerdown", (event) => byId("map").setPointerCapture(event.pointerId));
withTooltip(byId("map"), (event) => {
  if (!event.buttons) return describeUnderPointer(event);
  lookAt(view.x - event.movementX / pixelsPerUnit(), view.y - event.movementY / pixelsPerUnit(), view.zoom);
  return null;
});
