/** Each microphone's live curve, and the chosen one's spectrum. */
import { drawHistory, drawSpectrogram, drawSpectrum } from "./charts.js";
import { byId, fixed, make, rebuild, setText } from "./dom.js";
import { highest } from "./plot.js";

const LAST_MINUTE = Array.from({ length: 120 }, (_, k) => (k - 119) / 2);
const LOW_HEADROOM_DB = 6;

/** The last minute of the level that the test is judged by. @param {import("./types.js").Channel} channel */
const curve = (channel) => channel.la_history ?? channel.pnlt;

/** @param {import("./types.js").State} state @param {(name: string) => void} choose */
export function showNow({ channels, selected, recorded, day_over }, choose) {
  const top = highest(channels.map((channel) => highest(curve(channel))));
  setText(byId("now-level"), channels[0]?.la_history ? "LA in dB(A)" : "PNLT in TPNdB");
  const grid = byId("microphones");
  grid.className = channels.length > 8 ? "crowd" : channels.length > 4 ? "many" : "";
  setText(byId("crowd-count"), channels.length > 12 ? `Scroll for all ${channels.length}.` : "");
  rebuild(grid, channels.map((channel) => channel.name), () => channels.map(({ name }) => card(name, choose)));
  channels.forEach((channel, k) => fill(grid.children[k], channel, channel.name === selected?.name, recorded || day_over, top));
  if (!selected) return;
  setText(byId("spectrum-title"), `${selected.name}, dB${selected.calibrated ? "" : " re full scale"} by Hz; ambient dashed, ▼ tone`);
  setText(byId("spectrogram-title"), `${selected.name}, Hz against seconds; lighter is louder`);
  drawSpectrum(byId("spectrum"), selected);
  drawSpectrogram(byId("spectrogram"), LAST_MINUTE, selected.spectrogram);
}

/** @param {string} name @param {(name: string) => void} choose */
function card(name, choose) {
  const parts = [make("span", "name", name), make("span", "level"), make("canvas"), make("span", "headroom"), make("span", "lamp")];
  const button = make("button", "microphone", ...parts);
  button.dataset.key = name;
  button.onclick = () => choose(name);
  return button;
}

/** @param {any} element @param {import("./types.js").Channel} channel @param {boolean} chosen @param {boolean} recorded @param {number} top */
function fill(element, channel, chosen, recorded, top) {
  const [, level, canvas, headroom, lamp] = element.children;
  const silent = channel.stale && !recorded;
  const low = (channel.headroom_db ?? 99) < LOW_HEADROOM_DB;
  element.setAttribute("aria-pressed", chosen);
  element.classList.toggle("silent", silent);
  const { fitted, state, share, needed_s } = channel.calibration;
  const listening = `Tone ${Math.floor(share * needed_s)} of ${needed_s} s`;
  const calibrating = { idle: "", listening, accepted: "✓ Accepted", refused: "✕ Refused" }[state];
  setText(level, fitted ? calibrating : fixed(curve(channel).findLast((value) => value != null)));
  level.classList.toggle("words", fitted);
  setText(headroom, silent ? "✕ No data" : `${low ? "! " : ""}Headroom ${fixed(channel.headroom_db, 0)} dB`);
  headroom.className = `headroom ${silent ? "error" : low ? "warning" : ""}`;
  setText(lamp, channel.overload ? "● OVERLOAD" : channel.calibrated ? "○ overload" : "uncalibrated");
  lamp.classList.toggle("lit", channel.overload);
  drawHistory(canvas, LAST_MINUTE, curve(channel), null, top);
}
