// The frame around the views: Stop, the rack's state, and which view is shown.

import { callsForAction } from "./calls.js";
import { capital, notify, setAttribute, setText } from "./dom.js";
import { connect, now, onChange, root, stop } from "./link.js";
import { loadPlotly } from "./plots/figure.js";
import { libraryView } from "./views/library.js";
import { liveView } from "./views/live.js";
import { peaksView } from "./views/peaks.js";
import { resultsView } from "./views/results.js";
import { runView } from "./views/run.js";

const byId = (id) => document.getElementById(id);
const STATES = { waiting: "Waiting for you" };

async function stopRack() {
  try {
    await stop();
    byId("stop-failed").hidden = true;
    if (["fault", "unavailable"].includes(now.rack?.state)) notify("The daemon has taken the stop."); // No other sign.
  } catch {
    byId("stop-failed").hidden = false;
  }
}

// On the touch, not on its release. A click without a pointer comes from the keyboard or a screen reader.
byId("stop").addEventListener("pointerdown", stopRack);
byId("stop").addEventListener("click", (event) => event.detail === 0 && stopRack());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stopRack(), true);
byId("stop-failed-seen").addEventListener("click", () => (byId("stop-failed").hidden = true));
// A file that is dropped beside its place would take the page, and Stop with it, away.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

function showFrame() {
  const { rack, lost } = now;
  document.body.classList.toggle("lost", Boolean(lost));
  byId("lost").hidden = !lost;
  setText(byId("lost"), lost && `NO CONNECTION. What is shown is old. ${lost}`);
  const state = lost ? "No connection" : (STATES[rack.state] ?? capital(rack.state));
  setText(byId("state"), state);
  setAttribute(byId("state"), "data-state", lost ? "lost" : rack.state);
  setText(byId("rf"), lost ? "RF unknown" : rack.rf_on ? "RF ON" : "RF off");
  setAttribute(byId("rf"), "data-state", !lost && rack.rf_on ? "radiating" : "");
  setText(document.querySelector("title"), `${state} · ${rack?.site ?? "siterack"}`);
  if (!rack) return;
  setText(byId("site-name"), rack.site);
  byId("simulated").hidden = !rack.simulated;
  if (!lost && rack.state === "stopped") byId("stop-failed").hidden = true;
}

async function askAbout() {
  for (;;) {
    const reply = await fetch(`${root}about`).catch(() => null);
    if (reply?.ok) return reply.json();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

const about = await askAbout();
now.mayOperate = about.may_operate;
byId("watching").hidden = about.may_operate;

// Each view has an `element`, and `update`, which is called on every change while it is shown.
const views = {
  live: liveView(about),
  run: runView(about),
  peaks: peaksView(),
  results: resultsView(about),
  library: libraryView(about),
};
const updateCalls = callsForAction(byId("calls"));
let current;

function showView() {
  const [name, ...parts] = location.hash.slice(1).split("/");
  current = Object.hasOwn(views, name) ? name : "live";
  for (const [other, view] of Object.entries(views)) view.element.hidden = other !== current;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${current}` ? "page" : null;
  views[current].open?.(...parts);
  scrollTo(0, 0);
  update();
}

function update() {
  showFrame();
  if (!now.rack) return;
  updateCalls(current);
  if (!document.hidden) views[current].update();
}

byId("views").append(...Object.values(views).map((view) => view.element));
addEventListener("hashchange", showView);
onChange(update);
showView();
connect();
loadPlotly(); // Now, so that it does not hold up a touch on Stop later.
