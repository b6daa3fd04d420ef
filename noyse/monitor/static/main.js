/** Wires the node's state to the parts of the page. */
import { act, follow, get } from "./api.js";
import { openBlank, openRun, refreshRun } from "./detail.js";
import { byId, clock, rebuild, setText } from "./dom.js";
import { showGauges } from "./gauges.js";
import { showNow } from "./now.js";
import { showCode } from "./phone.js";
import { showCall, showRuns } from "./runs.js";
import { showStatus } from "./status.js";
import { showWhere } from "./aircraft-position.js";

/** @type {import("./types.js").State} */
let state;
let chosen = "";
let runsVersion = -1;
/** @type {import("./types.js").Results|undefined} */
let results;

/** This browser's choice, or else the plan's. @returns {import("./types.js").Units} */
const units = () => localStorage.units ?? state.units;

const reopen = follow(() => `channel=${encodeURIComponent(chosen)}&page=${byId("page").value || 0}`, show, showSilence);

/** @param {import("./types.js").State} latest */
function show(latest) {
  state = latest;
  document.title = `${state.name} – noyse`;
  document.body.className = `${state.may_act ? "" : "view-only"} ${state.recorded ? "recorded" : ""} ${state.day_over ? "over" : ""}`;
  setText(byId("name"), state.name);
  setText(byId("link"), state.read_only ? "■ Recorded, read-only" : state.recorded ? "■ Recorded" : "● Live");
  setText(byId("clock"), `${clock(state.utc)} UTC`);
  byId("page").hidden = state.pages < 2;
  rebuild(byId("page"), state.pages, () => Array.from({ length: state.pages }, (_, k) => new Option(`Page ${k + 1}`, String(k))));
  showStatus(state);
  showNow(state, (name) => {
    chosen = name;
    reopen();
  });
  showWhere(state);
  showGauges(state.where.gauges, units());
  setText(byId("units"), units() === "metric" ? "Feet, knots" : "Metric");
  setText(byId("metric"), `${state.metric}, ${state.unit}`);
  if (results) showCall(results, units());
  if (state.runs_version !== runsVersion) loadRuns();
}

/** @param {number} seconds */
function showSilence(seconds) {
  runsVersion = -1; // A node that has restarted counts its versions anew.
  document.body.classList.add("stale");
  setText(byId("link"), `✕ No word from the node for ${seconds.toFixed(0)} s`);
}

async function loadRuns() {
  runsVersion = state.runs_version;
  try {
    results = /** @type {import("./types.js").Results} */ (await get("/api/runs"));
    showCall(results, units());
    showRuns(results, (run) => openRun(run, state));
    await refreshRun(results.runs);
  } catch {
    runsVersion = -1;
  }
}

/** @param {boolean} dark */
function setTheme(dark) {
  document.documentElement.classList.toggle("dark", dark);
  setText(byId("theme"), dark ? "Light" : "Dark");
}

const system = matchMedia("(prefers-color-scheme: dark)");
system.onchange = () => setTheme(system.matches);
setTheme(localStorage.theme ? localStorage.theme === "dark" : system.matches);
byId("theme").onclick = () => {
  localStorage.theme = document.documentElement.classList.contains("dark") ? "light" : "dark";
  setTheme(localStorage.theme === "dark");
};
byId("units").onclick = () => (localStorage.units = units() === "metric" ? "aviation" : "metric");
byId("to-phone").onclick = () => state.channels.length && showCode(state.selected?.name ?? state.channels[0].name);
byId("page").onchange = reopen;
byId("add-run").onclick = () => openBlank(state, results && results.series.days.length > 1 ? results.day : "");
byId("mark-ambient").onclick = () => {
  const mark = { do: "ambient", start_utc: state.utc - 32, end_utc: state.utc - 1 };
  act(mark, byId("notice"), "The last 30 s are marked as ambient noise.");
};
byId("rain").onclick = () => {
  const live = "Rain is on record. No run counts until you report it dry.";
  const recorded = "Rain is on record from the end of the recording, so it voids none of these runs. Exclude any that it fell on.";
  act({ do: "rain" }, byId("notice"), state.recorded ? recorded : live);
};
byId("dry").onclick = () => act({ do: "dry" }, byId("notice"), "Dry weather is on record.");
