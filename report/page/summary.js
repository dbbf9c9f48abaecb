// The heading, the comparison of plans, and the violations.

const [shown] = content.plans;

// Only the whole is written as 100%.
const percent = (share) =>
  share === null ? "–" : `${number(share < 1 - 1e-9 ? Math.min(100 * share, 99.9) : 100, 1)}%`;

function figure(id, title, value, remark) {
  return html(
    "div",
    { id },
    html("dt", {}, title),
    html("dd", {}, html("b", {}, value), html("small", {}, remark)),
  );
}

// Columns from `firstNumber` on hold numbers.
function table(headings, firstNumber, rows) {
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell, column) => html(tag, column >= firstNumber ? { class: "number" } : {}, cell)),
    );
  return html(
    "table",
    {},
    html("thead", {}, row("th", headings)),
    html(
      "tbody",
      {},
      rows.map((cells) => row("td", cells)),
    ),
  );
}

function comparison() {
  const best =
    shown.bound ?? Math.max(...content.plans.filter((plan) => plan.valid).map((plan) => plan.objective));
  const rows = content.plans.map((plan) => [
    [
      html("i", { style: `background: ${plan.colour}` }),
      plan.name,
      plan.valid ? null : html("small", {}, plan.headline),
    ],
    number(plan.objective, 1),
    plan.valid && best > 0 ? `${number((100 * plan.objective) / best, 2)}%` : "–",
    number(plan.not_served_kwh),
    number(plan.operations),
  ]);
  const headings = [
    "Plan",
    "Objective",
    shown.bound === null ? "Of best here" : "Of bound",
    "kWh not served",
    "Switching",
  ];
  return Object.assign(table(headings, 1, rows), { id: "comparison" });
}

function violations() {
  const rows = content.violations.map((found) => [
    [`${found.rule} (${found.equation})`, html("small", {}, found.message)],
    found.item,
    String(found.period),
    found.value,
    found.limit,
  ]);
  const listed = table(["Rule (equation)", "Item", "Period", "Value", "Limit"], 2, rows);
  const scroll = html("div", { class: "scroll" }, listed);
  const lines = [...listed.tBodies[0].rows];
  content.violations.forEach((found, index) => {
    const go = () => {
      time.set(found.period);
      reveal(found.points[0] ?? null);
    };
    lines[index].tabIndex = 0;
    lines[index].addEventListener("click", go);
    lines[index].addEventListener("keydown", (event) => event.key === "Enter" && go());
  });
  time.listeners.push((period) => {
    const current = lines.filter((line, index) =>
      line.classList.toggle("current", content.violations[index].period === period),
    );
    if (current.length && !scroll.matches(":hover, :focus-within"))
      scroll.scrollTop = current[0].offsetTop - listed.tHead.offsetHeight;
  });
  const counts = Object.entries(content.broken_rules);
  const unlisted = counts.reduce((sum, [, count]) => sum + count, -lines.length);
  const rest = unlisted
    ? `. ${number(unlisted)} more like these are not listed; gridmend check prints them all.`
    : "";
  const note = counts.map(([rule, count]) => `${rule} ${number(count)}`).join(" · ") + rest;
  return html(
    "section",
    { id: "violations", class: "card" },
    html("h2", {}, "Violations"),
    html("p", { class: "note" }, note),
    scroll,
  );
}

byId("scenario").textContent = content.scenario;
byId("plan-name").textContent = shown.name;
byId("facts").textContent = content.facts;
byId("checked").textContent = content.checked;
fill(byId("verdict"), { class: shown.valid ? "valid" : "invalid" }, [
  `${shown.valid ? "✓" : "✕"} ${shown.headline}`,
]);
byId("figures").append(
  figure("objective", "Objective", number(shown.objective, 1), shown.remark),
  figure(
    "not-served",
    "Not served",
    `${number(shown.not_served_kwh)} kWh`,
    `of ${number(shown.demand_kwh)} kWh`,
  ),
  figure("restored", "Restored", percent(shown.restored_share), "of load, at the end"),
  figure("repairs", "Repairs", number(shown.repairs), `of ${number(shown.faults)}`),
  figure("operations", "Switching", number(shown.operations), "operations"),
);
if (content.plans.length > 1) byId("restoration").append(comparison());
if (content.violations.length) byId("panels").prepend(violations());
byId("footnote").textContent = [
  "Every figure but the bound is recomputed from the plan's decisions, on the lossless linear model.",
  "A microgrid has no voltage reference, so its voltages are centred in the allowed range.",
  map.schematic ? "The network has no coordinates, so the map is a one-line diagram." : "",
  "Depots and roads are not to scale. Hollow badges are units on the road.",
  "Double-click or Ctrl + wheel zooms; ← and → step; space plays.",
].join(" ");
