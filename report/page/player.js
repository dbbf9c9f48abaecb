// The slider, the play button and the keys.

const slider = byId("slider");
const lastPeriod = content.frames.length - 1;
const STEP_MS = clamp(14000 / content.periods, 450, 1000);
let timer = null;

function setPlaying(playing) {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = playing ? "Pause" : "Play";
  byId("play").setAttribute("aria-pressed", playing);
  if (!playing) return;
  if (time.period === lastPeriod) time.set(0);
  timer = setInterval(() => {
    time.set(time.period + 1);
    if (time.period === lastPeriod) setPlaying(false);
  }, STEP_MS);
}

function moveTo(period) {
  setPlaying(false);
  time.set(period);
}

function showPeriod(period) {
  const { clock, progress, events } = time.frame;
  slider.value = period;
  slider.setAttribute("aria-valuetext", clock);
  byId("clock").textContent = clock;
  byId("progress").textContent = progress;
  const entry = ([heading, items]) => html("div", {}, html("dt", {}, heading), html("dd", {}, items));
  const quiet = html("div", { class: "note" }, "No switching, pick-up or finished repair in this period.");
  byId("events").replaceChildren(...(events.length ? events.map(entry) : [quiet]));
}

function periodInAddress() {
  return Number(/^#period=(\d+)$/.exec(location.hash)?.[1] ?? content.opening);
}

slider.max = lastPeriod;
slider.addEventListener("input", () => moveTo(Number(slider.value)));
on("play", "click", () => setPlaying(timer === null));
addEventListener("hashchange", () => moveTo(periodInAddress()));
addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.target.matches("input") || hasModifier(event)) return;
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step) moveTo(time.period + step);
  else if (event.key === " " && !event.target.matches("button")) setPlaying(timer === null);
  else return;
  event.preventDefault();
});
for (const period of new Set(content.violations.map((found) => found.period))) {
  const style = `left: ${(100 * period) / lastPeriod}%`;
  byId("alarms").append(html("i", { style, title: `Violations in ${when(period)}` }));
}
time.listeners.push(showPeriod);
fitMap();
time.set(periodInAddress());
