/** One run, opened: its charts, figures, findings and audio. */
import { get, withdraw } from "./api.js";
import { drawHistory, drawOverlay, drawSpectrogram, drawSpectrum } from "./charts.js";
import { byId, clock, fixed, make, MARKS, rebuild, setText, signed } from "./dom.js";
import { editMicrophone, editRun, fillForms } from "./forms.js";
import { forgetListening, noteIntrusion } from "./listening.js";
import { forgetNarrowBand, showNarrowBand } from "./narrow-band.js";
import { title, verdict } from "./runs.js";
import { forgetTogether, noteRuns, showTogether } from "./together.js";

/** @typedef {import("./types.js").Run} Run */

const LEAD_S = 2;
/** @type {Run|null} */
let shown = null;

/** @param {Run} run @param {import("./types.js").State} state */
export async function openRun(run, state) {
  shown = run;
  fillForms(run, state);
  forgetListening();
  forgetNarrowBand();
  forgetTogether();
  byId("detail").showModal();
  await load("");
}

/** Open the dialog with nothing but the bounds of a new run. @param {import("./types.js").State} state @param {string} day named, in a campaign */
export function openBlank(state, day) {
  shown = null;
  fillForms(null, state);
  setText(byId("detail-title"), day ? `Add a run to ${day} by hand` : "Add a run by hand");
  for (const id of ["detail-verdict", "log"]) byId(id).replaceChildren();
  byId("detail").showModal();
}

/** Follow the open run through a new list, in which a backfill may have changed its number. @param {Run[]} runs */
export async function refreshRun(runs) {
  noteRuns(runs);
  const before = shown;
  if (!before || !byId("detail").open) return;
  const distance = (/** @type {Run} */ run) => Math.abs(run.utc - before.utc);
  const ofItsDay = runs.filter((run) => run.day === before.day);
  const nearby = ofItsDay.filter((run) => run.site === before.site && distance(run) < 30).toSorted((a, b) => distance(a) - distance(b));
  // A corrected clock changes a run's time, and not its level.
  const alike = ofItsDay.find((run) => run.measured !== null && run.measured === before.measured);
  shown = alike ?? nearby[0] ?? before;
  await load();
}

/** The first microphone that has the error which a run's verdict gives. @param {Run} run @returns {string|undefined} */
function voidedBy(run) {
  const error = run.findings.find(({ severity }) => severity === "error");
  const isTheSame = (/** @type {import("./types.js").Finding} */ f) => f.severity === "error" && f.code === error?.code;
  return error?.channel ?? run.channels.find((each) => !each.set_aside && each.findings.some(isTheSame))?.channel;
}

/** @param {string} [wanted] */
async function load(wanted = byId("detail-channel").value) {
  if (!shown) return;
  const path = `/api/runs/${shown.number}`;
  const query = (/** @type {string} */ name) => `?channel=${encodeURIComponent(name)}`;
  const { run, channel, history, overlay, actions, action_numbers } = await get(path + query(wanted));
  const culprit = voidedBy(run);
  if (!wanted && culprit && culprit !== channel) return load(culprit);
  const own = run.channels.find((/** @type {any} */ each) => each.channel === channel);
  const names = run.channels.map((/** @type {any} */ each) => each.channel);
  editRun(run);
  editMicrophone(own);
  const when = run.utc === null ? "from tables" : `at ${clock(run.utc)} UTC`;
  setText(byId("detail-title"), `${title(run)}: ${run.point ?? "no point"} ${when}`);
  [byId("detail-verdict").className, byId("detail-verdict").textContent] = verdict(run);
  rebuild(byId("detail-channel"), names, () => names.map((/** @type {string} */ name) => new Option(name)));
  byId("detail-channel").value = channel;
  const audio = `${path}/audio${query(channel)}&from=${history?.utc[0]}`;
  if (byId("audio").getAttribute("src") !== audio) byId("audio").src = audio;
  byId("figures").replaceChildren(...figures(own ?? {}, history?.judged).map(([name, value]) => make("div", "", make("dt", "", name), make("dd", "", value))));
  const findings = /** @type {import("./types.js").Finding[]} */ (own?.findings ?? run.findings);
  // An acceptance covers the other microphones' doubts too, so those are shown beside this one's.
  const elsewhere = /** @type {Run} */ (run).undecided.filter((f) => own && f.channel !== channel);
  const listed = [...findings, ...elsewhere.map((f) => ({ ...f, message: `${f.channel}: ${f.message}` }))];
  byId("findings").replaceChildren(...listed.map((f) => make("li", f.severity, `${MARKS[f.severity]} ${f.message} (${f.clause})`)));
  const intrusion_utc = history && findings.find((f) => f.code === "intrusion")?.time_s;
  byId("jump").hidden = !intrusion_utc;
  byId("jump").onclick = () => playFrom(Math.max(intrusion_utc - history.utc[0] - LEAD_S, 0));
  noteIntrusion(channel, intrusion_utc ? Math.max(intrusion_utc - history.utc[0], 0) : null);
  byId("log").replaceChildren(...actions.map((/** @type {any} */ action, /** @type {number} */ k) => actionItem(action, action_numbers[k])));
  byId("charts").hidden = !history;
  byId("fellows").hidden = !(history && overlay);
  if (!history || !own.measured) return;
  const peak = history.judged.peak_utc;
  const times = history.utc.map((/** @type {number} */ utc) => utc - peak);
  drawLevels(history, times);
  showNarrowBand(run.number, own, history.judged);
  showTogether(run, { number: run.number, channel, judged: history.judged });
  if (!overlay) return;
  const others = Object.keys(overlay.others).join(", ");
  setText(byId("overlay-title"), `${overlay.name} by seconds from the peak. Thin lines, as they would have sounded here: ${others}`);
  const overlayTimes = overlay.utc.map((/** @type {number} */ utc) => utc - peak);
  drawOverlay(byId("overlay"), overlayTimes, overlay, intrusion_utc ? intrusion_utc - peak : null);
}

/** The history of the level that the test is judged by, and the bands. @param {any} history @param {number[]} times */
function drawLevels(history, times) {
  const { name, unit, levels, peak_utc, start_utc, end_utc, spectrum } = /** @type {import("./types.js").Judged} */ (history.judged);
  setText(byId("history-title"), `${name}, ${unit}, by seconds from its peak. Its 10 dB-down interval is shaded`);
  drawHistory(byId("history"), times, levels, [start_utc - peak_utc, end_utc - peak_utc]);
  if (name === "PNLT") {
    setText(byId("peak-title"), "dB by Hz at PNLTM; ambient ╌, adjusted ┈");
    drawSpectrum(byId("peak-spectrum"), history);
  } else {
    setText(byId("peak-title"), "dB by Hz at LAmax; ambient ╌");
    drawSpectrum(byId("peak-spectrum"), { ...history, spectrum, tone_band_hz: 0, adjusted: null });
  }
  drawSpectrogram(byId("run-spectrogram"), times, history.spectrogram);
}

/** @param {{utc: number, entered_utc?: number, do: string, channel?: string, reason?: string}} action @param {number} number */
function actionItem(action, number) {
  const button = make("button", "act", "Withdraw");
  button.onclick = () => withdraw(number, byId("detail-notice"), shown?.day);
  const when = action.entered_utc ? new Date(action.entered_utc * 1000).toISOString().slice(0, 16).replace("T", " ") : clock(action.utc);
  const what = action.channel ? `${action.do} ${action.channel}` : action.do;
  return make("li", "", `${when} ${what}${action.reason ? `: ${action.reason}` : ""} `, button);
}

/** A player can seek only once it has the file's length. @param {number} seconds */
async function playFrom(seconds) {
  const audio = byId("audio");
  if (!audio.readyState) {
    Object.assign(audio, { preload: "metadata" }).load();
    await new Promise((loaded) => audio.addEventListener("loadedmetadata", loaded, { once: true }));
    audio.preload = "none";
  }
  audio.currentTime = seconds;
  await audio.play();
}

/** @param {any} own one microphone's measurement @param {import("./types.js").Judged} [judged] @returns {string[][]} */
function figures({ level, measured, adjusted, overhead, compared, earlier = [], corrections = {} }, judged) {
  const each = (/** @type {Record<string, number>} */ terms) => Object.entries(terms).map(([name, db]) => [name.replace("delta_", "Δ"), `${signed(db, 2)} dB`]);
  return [
    ["Measured", fixed(level, 2)],
    ["Adjusted", fixed(adjusted?.level, 2)],
    ["Method", adjusted?.method ?? "–"],
    ...earlier.map((/** @type {any} */ was) => ["Before closing cal.", fixed(was.adjusted ?? was.measured, 2)]),
    ["Against its series", compared?.over_series_db == null ? "not compared" : `${signed(compared.over_series_db, 1)} dB`],
    judged?.name === "LA" ? ["LAmax", fixed(measured?.lamax, 2)] : ["PNLTM", fixed(measured?.pnltm, 2)],
    ["Duration", judged ? `${fixed(judged.end_utc - judged.start_utc)} s` : "–"],
    ["Height", `${fixed(overhead?.height_m)} m`],
    ["Offset", `${fixed(overhead?.lateral_m)} m`],
    ["Ground speed", `${fixed(overhead?.ground_speed_mps)} m/s`],
    ...each(adjusted?.terms ?? {}),
    ...each(corrections),
  ];
}

byId("detail-channel").onchange = () => load();
byId("close").onclick = () => byId("detail").close();
byId("detail").onclose = () => byId("audio").pause();
byId("audio").onerror = () => setText(byId("detail-notice"), "The audio could not be fetched. Is its station in reach?");
