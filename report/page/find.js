// The search box. It answers with the match, the choices, or a message, and never guesses in silence.

const CHOICES_LISTED = 8;

// Case, the kind of dash or space, and spaces round a dash do not count.
const plain = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/\s*[-\u2010-\u2015\u2212]\s*/g, "-")
    .replace(/\s+/g, " ")
    .trim();

// Everything that has a name. A branch also goes by its two ends, in either order.
function catalogue() {
  const entry = (kind, id, item, ...others) => {
    const title = `${kind} ${id}`;
    return { title, id, key: plain(id), item, aliases: [title, ...others].map(plain) };
  };
  const named = new Set(map.units.map(([, id]) => id));
  const branch = ([id, from, to], index) => {
    const [a, b] = [from, to].map((node) => map.nodes[node][0]);
    const kinds = ["line ", "line.", "switch ", "fault "].map((kind) => kind + id);
    return entry("Branch", id, { point: map.nodes.length + index }, `${a}-${b}`, `${b}-${a}`, ...kinds);
  };
  const fixed = ([id, point], index) => entry("Source", id, { point, fixed: index });
  return [
    ...map.units.map(([kind, id], unit) => entry(kind, id, { unit })),
    ...map.depots.map(([kind, id], index) => entry(kind, id, { point: firstDepot + index })),
    ...map.nodes.map(([id], point) => entry("Node", id, { point }, `load ${id}`, `bus ${id}`)),
    ...map.branches.map(branch),
    ...map.fixed.map(fixed).filter(({ id }) => !named.has(id)),
  ];
}

let entries = null; // built at the first search, so that a large feeder opens quickly

// The entries that match best, and whether they match the whole name or only a part.
function search(typed) {
  entries ??= catalogue();
  const wanted = plain(typed);
  const tests = [
    ({ id }) => id === typed,
    ({ key }) => key === wanted,
    ({ aliases }) => aliases.includes(wanted),
  ];
  for (const test of tests) {
    const found = entries.filter(test);
    if (found.length) return [found, true];
  }
  const found = entries.filter(({ key, aliases }) => key.includes(wanted) || aliases[0].startsWith(wanted));
  return [found.sort((a, b) => b.key.startsWith(wanted) - a.key.startsWith(wanted)), false];
}

function offer(found, typed) {
  const choice = ({ title, item }) => {
    const button = html("button", { type: "button" }, title);
    button.addEventListener("click", () => {
      reveal(item);
      byId("map").focus({ preventScroll: true });
    });
    return button;
  };
  const rest = found.length - CHOICES_LISTED;
  answer(
    html("span", {}, `${number(found.length)} names match “${typed}”: `),
    ...found.slice(0, CHOICES_LISTED).map(choice),
    rest > 0 ? ` and ${number(rest)} more` : "",
  );
}

function find() {
  const typed = byId("find").value.trim();
  select(null);
  if (!typed) return;
  const [found, whole] = search(typed);
  if (found.length > 1) offer(found, typed);
  else if (found.length) reveal({ ...found[0].item, remark: !whole && `the only match for “${typed}”` });
  else {
    byId("find").classList.add("missing");
    answer(`No load, node, branch, crew, source or depot is called “${typed}”.`);
  }
  byId("answer").scrollIntoView({ block: "nearest" });
}

on("find", "input", find);
on("find", "keydown", (event) => {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  event.preventDefault();
  find();
  (selected ? byId("map") : byId("answer").querySelector("button"))?.focus();
});
