// The answer and its charts, and whether they are those of the design as it stands.

import { events, isSettled, state, status } from "./design.js";
import { byId, showAll, showHtml } from "./page.js";
import { Task } from "./server.js";

const PAUSE_MILLISECONDS = 200;
const AWAY = "The planner’s server does not answer. Your design is kept here, and the page will carry on when the server is back.";

export let total = null;
export const isCurrent = () => isSettled() && status.isAnswered;

// Runs slow work for a panel once typing pauses, and again if the design changed meanwhile.
export function follower(task, isWanted, keyOf, work) {
  let timer;
  let doneFor = null;
  let isBusy = false;
  async function follow() {
    const key = keyOf();
    if (isBusy || key === doneFor || !(status.isValid && isSettled() && isWanted())) return;
    isBusy = true;
    const isStill = () => key === keyOf() && status.isValid && isSettled();
    doneFor = (await work(isStill)) ? key : null;
    isBusy = false;
    if (key !== keyOf()) follow();
  }
  events.addEventListener("status", () => {
    // Work that reports progress is long, and is not worth finishing for an earlier design.
    if (state.waiting.length && task.bar && !task.bar.hidden) task.stop();
    clearTimeout(timer);
    timer = setTimeout(follow, PAUSE_MILLISECONDS);
  });
  document.addEventListener("shown", follow);
  return { follow, forget: () => (doneFor = null) };
}

function showAnswer(reply) {
  total = reply.total;
  for (const name of ["answer", "powers", "diagram"]) showHtml(byId(name), reply.parts[name]);
}

export function showStatus() {
  const isStale = status.isAway || !status.isAnswered;
  const reason = status.isAway ? "the server is away" : status.isValid ? "calculating" : "an input needs mending";
  const label = isStale ? `${total === null ? "No answer yet" : "Out of date"}: ${reason}` : "";
  if (byId("stale").textContent !== label) byId("stale").textContent = label;
  document.body.classList.toggle("is-stale", isStale);
  byId("answer").setAttribute("aria-busy", !isCurrent() && (status.isValid || !isSettled()));
  if (Boolean(byId("offline").firstChild) !== status.isAway) {
    showAll(byId("offline"), "banner", status.isAway ? [AWAY] : []);
  }
  for (const button of document.querySelectorAll("[data-needs-answer]")) button.disabled = isStale;
  const gap = total - state.pinned?.total;
  const change = gap ? `${Math.abs(gap).toLocaleString("en")} ${gap > 0 ? "more" : "fewer"} than` : "The same as";
  byId("against-pin").textContent = state.pinned && !isStale ? `${change} the pinned design` : "";
}

const details = new Task("details");
const chartWidth = () => Math.round(byId("tools").querySelector(".tabs").clientWidth);
const charts = follower(
  details,
  () => !status.isAnswered || !byId("charts").hidden,
  () => `${chartWidth()} ${state.present.text}`,
  async (isStill) => {
    const order = { text: state.present.text, width: chartWidth() };
    const reply = await details.run("details", order, { quiet: true });
    if (!reply || !isStill()) return false;
    showAnswer(reply);
    showHtml(byId("chart-area"), reply.parts.charts);
    byId("chart-area").classList.remove("is-behind");
    status.isAnswered = true;
    showStatus();
    return true;
  },
);

events.addEventListener("status", showStatus);
events.addEventListener("reply", ({ detail: reply }) => {
  if (reply.parts) showAnswer(reply);
  byId("chart-area").classList.add("is-behind");
  charts.forget();
});
addEventListener("resize", charts.follow);

function read(chart, point) {
  chart.querySelector(".is-read")?.classList.remove("is-read");
  point.classList.add("is-read");
  chart.querySelector(".reading").textContent = point.dataset.reading;
}

const area = byId("chart-area");
area.addEventListener("pointerover", ({ target }) => {
  const point = target.closest("[data-reading]");
  if (point) read(point.closest(".chart"), point);
});
area.addEventListener("focusin", ({ target: chart }) => {
  const choices = [".is-read", "[data-own]", "[data-reading]"];
  read(chart, choices.map((selector) => chart.querySelector(selector)).find(Boolean));
});
area.addEventListener("keydown", (event) => {
  const chart = event.target;
  const columns = Number(chart.dataset.columns);
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
  const points = [...chart.querySelectorAll("[data-reading]")];
  const next = points[points.indexOf(chart.querySelector(".is-read")) + step];
  if (!next) return;
  event.preventDefault();
  read(chart, next);
});
