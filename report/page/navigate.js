// Moving about the map and picking items on it, by mouse, finger and keyboard.

const REACH_PIXELS = { mouse: 14, pen: 14, touch: 24 };
const DRAG_PIXELS = 8; // a press that moves less is a click or a tap
const CROWDED = 0.33; // below this scale of the symbols, a click near a fault or a violation means that one
const KEY_PIXELS = 60;
const ZOOM_STEP = 1.6;

function fromCentre({ clientX, clientY }) {
  const box = byId("map").getBoundingClientRect();
  return [clientX - box.left - view.width / 2, clientY - box.top - view.height / 2];
}

// Zoom about a spot, which stays where it is, and then move the map by some pixels.
function zoomBy(factor, [dx, dy] = [0, 0], [right, down] = [0, 0]) {
  const zoom = clamp(view.zoom * factor, 1, MAX_ZOOM);
  const [before, after] = [pixelsPerUnit(), (pixelsPerUnit() * zoom) / view.zoom];
  lookAt(view.x + dx / before - (dx + right) / after, view.y + dy / before - (dy + down) / after, zoom);
}

// Select an item, and come close enough to read the names around it.
function reveal(item) {
  select(item);
  const needed = pixelsPerUnit() < NAMED_SCALE ? (1.3 * NAMED_SCALE) / pixelsPerUnit() : 1;
  lookAt(...placeOf(item), view.zoom * needed);
}

function scrollToMap() {
  for (const id of ["player", "viewport", "tools"]) byId(id).scrollIntoView({ block: "nearest" });
}

function distanceToRoute([x, y], route) {
  const toSegment = ([bx, by], index) => {
    const [ax, ay] = route[index];
    const [u, v] = [bx - ax, by - ay];
    const share = clamp(((x - ax) * u + (y - ay) * v) / (u * u + v * v || 1), 0, 1);
    return Math.hypot(ax + share * u - x, ay + share * v - y);
  };
  return Math.min(...route.slice(1).map(toSegment));
}

function itemUnder(event) {
  const badge = event.target.closest(".unit rect, .unit text");
  if (badge) return { unit: [...unitGroup.children].indexOf(badge.parentNode) };
  const scale = pixelsPerUnit();
  const [dx, dy] = fromCentre(event);
  const [x, y] = [view.x + dx / scale, view.y + dy / scale];
  const reach = REACH_PIXELS[event.pointerType] ?? REACH_PIXELS.mouse;
  const nearest = (points, distanceTo, limit) => {
    let found = null;
    for (const point of points) {
      const pixels = scale * distanceTo(point);
      if (pixels < limit) [found, limit] = [{ point }, pixels];
    }
    return found;
  };
  const toPoint = (point) => Math.hypot(map.points[point][0] - x, map.points[point][1] - y);
  const toLine = (point) => distanceToRoute([x, y], map.routes[point - map.nodes.length] ?? []);
  const alarms = content.violations.filter((found) => found.period === time.period);
  const prominent = [...content.faults.map((fault) => fault.point), ...alarms.flatMap((found) => found.points)];
  return (
    nearest(prominent, toPoint, map.symbol_scale * scale < CROWDED ? 0.7 * reach : 5) ??
    nearest(map.points.keys(), toPoint, reach) ??
    nearest(map.points.keys(), toLine, reach / 2)
  );
}

// The pointers that are down. One drags the map, and two pinch it.
const pointers = new Map();
let press = null; // the event that began the gesture, while that may still be a click or a tap

// The middle of the pointers that are down, and the distance between them.
function grip() {
  const [first, second = first] = [...pointers.values()].map(fromCentre);
  const centre = [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2];
  return { centre, spread: Math.hypot(first[0] - second[0], first[1] - second[1]) };
}

function beginGesture(event) {
  if (event.button) return;
  pointers.set(event.pointerId, event);
  press = pointers.size === 1 ? { event, item: itemUnder(event) } : null;
  byId("map").setPointerCapture(event.pointerId);
}

function continueGesture(event) {
  if (!pointers.has(event.pointerId)) return;
  const { clientX, clientY } = press?.event ?? {};
  if (Math.hypot(event.clientX - clientX, event.clientY - clientY) < DRAG_PIXELS) return;
  press = null;
  const before = grip();
  pointers.set(event.pointerId, event);
  const { centre, spread } = grip();
  const moved = centre.map((value, axis) => value - before.centre[axis]);
  zoomBy(before.spread && spread ? spread / before.spread : 1, before.centre, moved);
}

function endGesture(event) {
  pointers.delete(event.pointerId);
  if (press && event.type === "pointerup") {
    byId("find").value = "";
    select(press.item);
    if (press.item) byId("answer").scrollIntoView({ block: "nearest" });
  }
  press = null;
}

// The arrow keys belong to the period, unless the map is zoomed and has the focus, or Shift is held.
function moveByKey(event) {
  if (event.target.matches("input") || hasModifier(event)) return;
  const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 }[event.key];
  const pans = way && view.zoom > 1 && (event.shiftKey || event.target === byId("map"));
  if (pans) zoomBy(1, [0, 0], [KEY_PIXELS * way[0], KEY_PIXELS * way[1]]);
  else if (factor !== undefined) zoomByStep(factor);
  else return;
  event.preventDefault();
}

// Keys and buttons point at no spot, so they keep the selected item in sight.
function zoomByStep(factor) {
  const spot = selected && projection()(placeOf(selected));
  zoomBy(factor, spot && inView(spot) ? [spot[0] - view.width / 2, spot[1] - view.height / 2] : [0, 0]);
}

addEventListener("keydown", moveByKey);
on("zoom-in", "click", () => zoomByStep(ZOOM_STEP));
on("zoom-out", "click", () => zoomByStep(1 / ZOOM_STEP));
on("zoom-fit", "click", () => zoomBy(0));
on("map", "dblclick", (event) => zoomBy(2, fromCentre(event)));
on("map", "wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey && view.zoom === 1) return; // the wheel scrolls the page
  event.preventDefault();
  zoomBy(Math.exp(-clamp(event.deltaY, -60, 60) / 200), fromCentre(event));
});
on("map", "pointerdown", beginGesture);
on("map", "pointermove", continueGesture);
on("map", "pointerup", endGesture);
on("map", "pointercancel", endGesture);
// One finger on the whole map scrolls the page. The browser must not take two for scrolling as well.
const keepPinch = (event) => pointers.size > 1 && event.cancelable && event.preventDefault();
on("map", "touchmove", keepPinch, { passive: false });
withTooltip(byId("map"), (event) => {
  const item = event.buttons ? null : itemUnder(event);
  return item && describe(item);
});
