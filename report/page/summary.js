// The heading, the comparison of plans, the violations and the faults.

const [shown] = content.plans;
const FAULT_STATES = ["under repair", "fault", "no access yet", "outage", "repaired"];

// A share just short of 1 is written as 99.9%, so that 100% always means all of it.
const percent = (share) =>
  share === null ? "–" : `${number(share < 1 - 1e-9 ? Math.min(100 * share, 99.9) : 100, 1)}%`;

function addFigure(id, title, value, remark) {
  const body = html("dd", {}, html("b", {}, value), html("small", {}, remark));
  byId("figures").append(html("div", { id }, html("dt", {}, title), body));
}

// Columns from `firstNumber` on hold numbers.
function table(headings, firstNumber, rows) {
  const cell = (tag) => (text, column) => html(tag, column >= firstNumber ? { class: "number" } : {}, text);
  const head = html("tr", {}, headings.map(cell("th")));
  const body = rows.map((cells) => html("tr", {}, cells.map(cell("td"))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, body));
}

function comparison() {
  const valid = content.plans.filter((plan) => plan.valid);
  const best = shown.bound ?? Math.max(...valid.map((plan) => plan.objective));
  const swatch = (plan) => html("i", { style: `background: ${plan.colour}` });
  const rows = content.plans.map((plan) => [
    [swatch(plan), plan.name, plan.valid ? null : html("small", {}, plan.headline)],
    number(plan.objective, 1),
    plan.valid && best > 0 ? `${number((100 * plan.objective) / best, 2)}%` : "–",
    number(plan.not_served_kwh),
    number(plan.operations),
  ]);
  const share = shown.bound === null ? "Of best here" : "Of bound";
  const listed = table(["Plan", "Objective", share, "kWh not served", "Switching"], 1, rows);
  return fill(listed, { id: "comparison" });
}

// A click on a row, or Enter on the button in it, shows that row's place on the map.
function leadingToMap(listed, show) {
  const lines = [...listed.tBodies[0].rows];
  lines.forEach((line, index) =>
    line.addEventListener("click", () => {
      byId("find").value = "";
      show(index);
      scrollToMap();
    }),
  );
  return lines;
}

const link = (text) => html("button", { type: "button", class: "link" }, text);

function faults() {
  const states = content.faults.map(() => html("span"));
  const rows = content.faults.map((fault, index) => [
    link(map.branches[fault.point - map.nodes.length][0]),
    describeRepair(fault),
    states[index],
  ]);
  const listed = table(["Branch", "In this plan", "State"], 3, rows);
  leadingToMap(listed, (index) => {
    setPlaying(false);
    reveal({ point: content.faults[index].point });
  });
  time.listeners.push((period) =>
    content.faults.forEach(({ point, done }, index) => {
      const state = meanings(point, true).find((meaning) => FAULT_STATES.includes(meaning));
      states[index].textContent = done === period ? "repair done" : (state ?? "over");
    }),
  );
  const title = content.faults.length > shown.faults ? "Faults and outages" : "Faults";
  return card("faults", title, html("div", { class: "scroll" }, listed));
}

function showViolation(found) {
  moveTo(found.period);
  const item = itemOf(found);
  if (item) return reveal(item);
  select(null);
  zoomBy(0);
  answer(html("b", {}, found.item), ": ", alarmText(found));
}

function violations() {
  const rows = content.violations.map((found) => [
    [link(`${found.rule} (${found.equation})`), html("small", {}, found.message)],
    found.item,
    [String(found.period), html("small", {}, content.times[found.period - 1]?.[1] ?? "")],
    found.value,
    found.limit,
  ]);
  const listed = table(["Rule (equation)", "Item", "Period", "Value", "Limit"], 2, rows);
  const scroll = html("div", { class: "scroll" }, listed);
  const lines = leadingToMap(listed, (index) => showViolation(content.violations[index]));
  time.listeners.push((period) => {
    const current = lines.filter((line, index) =>
      line.classList.toggle("current", content.violations[index].period === period),
    );
    if (current.length && !scroll.matches(":hover, :focus-within"))
      scroll.scrollTop = current[0].offsetTop - listed.tHead.offsetHeight;
  });
  const counts = Object.entries(content.broken_rules);
  const unlisted = counts.reduce((sum, [, count]) => sum + count, -lines.length);
  const rest = `. ${number(unlisted)} more like these are not listed; gridmend check prints them all.`;
  const note = counts.map(([rule, count]) => `${rule} ${number(count)}`).join(" · ") + (unlisted ? rest : "");
  return card("violations", "Violations", html("p", { class: "note" }, note), scroll);
}

byId("scenario").textContent = content.scenario;
byId("plan-name").textContent = shown.name;
byId("facts").textContent = content.facts;
byId("checked").textContent = content.checked;
byId("verdict").className = shown.valid ? "valid" : "invalid";
byId("verdict").textContent = `${shown.valid ? "✓" : "✕"} ${shown.headline}`;
const [notServed, demand] = [shown.not_served_kwh, shown.demand_kwh].map((kwh) => `${number(kwh)} kWh`);
addFigure("objective", "Objective", number(shown.objective, 1), shown.remark);
addFigure("not-served", "Not served", notServed, `of ${demand}`);
addFigure("restored", "Restored", percent(shown.restored_share), "of load, at the end");
addFigure("repairs", "Repairs", number(shown.repairs), `of ${number(shown.faults)}`);
addFigure("operations", "Switching", number(shown.operations), "operations");
if (content.plans.length > 1) byId("restoration").append(comparison());
if (content.faults.length) (byId("fleet") ?? byId("restoration")).after(faults());
if (content.violations.length) byId("panels").prepend(violations());
byId("footnote").textContent = [
  "Every figure but the bound is recomputed from the plan's decisions, on the lossless linear model.",
  "A microgrid has no voltage reference, so its voltages are centred in the allowed range.",
  map.schematic ? "The network has no coordinates, so the map is a one-line diagram." : "",
  "Depots and roads are not to scale. Hollow badges are units on the road, and pale ones are idle.",
  "Pinch, double-click, Ctrl + wheel, + or − zooms; dragging or Shift + arrows moves the map;",
  "← and → step; space plays.",
].join(" ");
