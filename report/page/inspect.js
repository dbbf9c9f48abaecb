// The descriptions of the items on the map, for tooltips and for the item that is selected.

const SOURCES_LISTED = 6;
const HINT = "Click or tap anything on the map, or type the name of a load, branch, crew or source.";
const firstDepot = map.nodes.length + map.branches.length;
const restoration = new Map(
  Object.entries(map.restoration).flatMap(([words, nodes]) => nodes.map((node) => [node, words])),
);

// The legend's words for what is drawn on a point, or else on a branch, in the period on show.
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

function describeRepair({ crew, begins, done, notes }) {
  return [...(done ? [`repair by ${crew}, ${when(begins, done)}`] : []), ...notes].join("; ");
}

function describeNode(point) {
  const [id, loadKw, weight, needs] = map.nodes[point];
  const voltage = time.frame.voltages[point];
  const live = time.frame.phases[point];
  return [
    `Node ${id}`,
    restoration.get(point),
    meanings(point, true).reverse().join(", "),
    needs && `its load needs phase ${needs}`,
    live != null && live !== "abc" && `live phases: ${live || "none"}`,
    loadKw ? `${number(loadKw, 1)} kW before the profile, weight ${weight}` : null,
    voltage === null ? null : `${number(voltage, 4)} pu`,
    ...fixedSourcesAt(point),
  ];
}

function describeBranch(point) {
  const branch = point - map.nodes.length;
  const [id, from, to, ratingKva, carries] = map.branches[branch];
  const ends = [from, to].map((node) => map.nodes[node][0]);
  const flowKva = time.frame.flows[branch];
  return [
    `Branch ${id}`,
    [...meanings(branch, false), ...meanings(point, true)].join(", "),
    ...content.faults.filter((fault) => fault.point === point).map(describeRepair),
    id !== ends.join("-") && `between ${ends.join(" and ")}`,
    carries && `carries phase ${carries}`,
    flowKva === null ? null : `${number(flowKva)}${ratingKva ? ` of ${number(ratingKva)}` : ""} kVA`,
  ];
}

// Its title, then what is true of it in the period on show.
function describe({ point, unit, fixed }) {
  if (fixed !== undefined) {
    const output = time.period ? `${number(time.frame.fixed_kw[fixed], 1)} kW` : null;
    return [`Source ${map.fixed[fixed][0]}`, `at node ${map.nodes[point][0]}`, output];
  }
  if (unit !== undefined) {
    const [kind, id] = map.units[unit];
    return [`${kind} ${id}`, time.frame.badges[unit].detail.slice(`${id}: `.length)];
  }
  if (point < firstDepot) return (point < map.nodes.length ? describeNode : describeBranch)(point);
  const [kind, id, ...remarks] = map.depots[point - firstDepot];
  return [`${kind} ${id}`, ...remarks];
}

// What a violation is about, or null if that has no place on the map.
function itemOf(violation) {
  if (violation.points.length) return { point: violation.points[0] };
  const unit = map.units.findIndex(([, id]) => id === violation.item);
  return unit < 0 ? null : { unit };
}

const alarmText = (found) => html("span", { class: "alarm" }, `${found.rule}: ${found.message}`);

function answer(...children) {
  byId("answer").replaceChildren(...children);
  byId("answer").scrollTop = 0;
}

function describeSelected() {
  const [title, ...facts] = describe(selected).filter(Boolean);
  const isAboutIt = (found) =>
    found.points.includes(selected.point) || (selected.unit ?? -1) === itemOf(found)?.unit;
  const broken = content.violations.filter((found) => found.period === time.period && isAboutIt(found));
  const parts = [selected.remark, ...broken.map(alarmText), ...facts].filter(Boolean);
  answer(html("b", {}, title), ...parts.flatMap((part, index) => [index ? " · " : ": ", part]));
}

// Mark an item, or null for none, and describe it. Its `remark` says how it was found.
function select(item) {
  selected = item;
  byId("find").classList.remove("missing");
  drawSelection(projection());
  if (item) describeSelected();
  else answer(html("span", { class: "note" }, HINT));
}

time.listeners.push(() => selected && describeSelected());
select(null);
