/** The histories of runs that the user chooses, laid over that of the open run. */
import { get } from "./api.js";
import { byId, fixed, make, rebuild, setText } from "./dom.js";
import { colour, Plot, ticks } from "./plot.js";
import { title } from "./runs.js";

/** @typedef {import("./types.js").Run} Run */
/** @typedef {import("./types.js").Curve} Curve */
/** @typedef {import("./types.js").Judged} Judged */
/** @typedef {{name: string, width: number, dash: number[]}} Stroke */
/** @typedef {{label: string, judged: Judged|null, zeroUtc: number|null, stroke: Stroke, lack: string}} Laid */

const COLOURS = 6;
const DASHES = [[], [7, 4], [2, 3]];
const MOST_OTHERS = COLOURS * DASHES.length;
/** The chart reaches this many times as far as the longest 10 dB-down interval does. */
const REACH = 2;

/** @type {Run[]} */
let runs = [];
/** @type {{run: Run, curve: Curve}|null} */
let open = null;
/** The numbers of the other runs, in the order in which they were chosen. @type {number[]} */
let chosen = [];
/** Curves by their address, until a run changes. @type {Map<string, Promise<Curve>>} */
const curves = new Map();
let drawings = 0;

/** @param {Run[]} latest */
export function noteRuns(latest) {
  runs = latest;
  curves.clear();
}

export function forgetTogether() {
  open = null;
  chosen = [];
}

/** @param {Run} run @param {Curve} curve */
export function showTogether(run, curve) {
  open = { run, curve };
  byId("together").hidden = runs.length < 2;
  choose(chosen);
}

const otherRuns = () => runs.filter(({ number }) => number !== open?.run.number);

/** @param {number[]} numbers */
function choose(numbers) {
  const others = otherRuns();
  chosen = numbers.filter((number) => others.some((run) => run.number === number)).slice(0, MOST_OTHERS);
  const choice = byId("together-choice");
  rebuild(choice, others.map((run) => [run.number, title(run), run.point]), () => others.map(tickBox));
  for (const box of choice.querySelectorAll("input")) {
    box.checked = chosen.includes(Number(box.value));
    box.disabled = !box.checked && chosen.length === MOST_OTHERS;
  }
  draw();
}

/** @param {Run} run */
function tickBox(run) {
  const box = Object.assign(make("input"), { type: "checkbox", value: run.number });
  box.onchange = () => choose(box.checked ? [...chosen, run.number] : chosen.filter((number) => number !== run.number));
  return make("label", "", box, ` ${title(run)} `, make("small", "", run.point ?? ""));
}

/** @param {number} number @param {string} channel @returns {Promise<Curve>} */
function curveOf(number, channel) {
  const path = `/api/runs/${number}/curve?channel=${encodeURIComponent(channel)}`;
  const curve = curves.get(path) ?? get(path);
  curves.set(path, curve);
  curve.catch(() => curves.delete(path));
  return curve;
}

/** @param {Run} run @param {Curve|null} curve @param {Stroke} stroke @returns {Laid} */
function lay(run, curve, stroke) {
  const judged = curve?.judged ?? null;
  const zeroUtc = (byId("together-align").value === "peak" ? judged?.peak_utc : judged?.closest_utc) ?? null;
  const label = curve?.channel ? `${title(run)}, ${curve.channel}` : title(run);
  let lack = "";
  if (!curve) lack = "the node did not send it";
  else if (!judged) lack = "it has no levels";
  else if (zeroUtc === null) lack = "no track gives its closest approach";
  return { label, judged, zeroUtc, stroke, lack };
}

async function draw() {
  const drawing = ++drawings;
  if (!open || !byId("together").open) return;
  const { run, curve } = open;
  const laid = [lay(run, curve, { name: "curve", width: 3, dash: [] })];
  for (const [k, number] of chosen.entries()) {
    const other = runs.find((each) => each.number === number);
    const stroke = { name: `run-${(k % COLOURS) + 1}`, width: 1.6, dash: DASHES[Math.floor(k / COLOURS)] };
    if (other) laid.push(lay(other, await curveOf(number, curve.channel).catch(() => null), stroke));
    if (drawing !== drawings) return;
  }
  const zero = byId("together-align").value === "peak" ? "each run's peak" : "when each run's closest approach was heard";
  const full = chosen.length === MOST_OTHERS ? ` It shows ${MOST_OTHERS} other runs at the most.` : "";
  setText(byId("together-title"), `${curve.judged?.name}, ${curve.judged?.unit}, as measured, by seconds from ${zero}.${full}`);
  drawCurves(byId("together-chart"), laid);
  byId("together-key").replaceChildren(...laid.map(keyItem));
}

/** @param {HTMLCanvasElement} canvas @param {Laid[]} laid */
function drawCurves(canvas, laid) {
  const drawn = laid.flatMap(({ judged, zeroUtc, stroke }) => (judged && zeroUtc !== null ? [{ judged, zeroUtc, stroke }] : []));
  const reach = REACH * Math.max(2, ...drawn.flatMap(({ judged, zeroUtc }) => [zeroUtc - judged.start_utc, judged.end_utc - zeroUtc]));
  /** @type {import("./plot.js").Range} */
  const xs = [-reach, reach];
  const peaks = drawn.map(({ judged }) => judged.levels[judged.utc.indexOf(judged.peak_utc)] ?? 0);
  const top = peaks.length ? Math.ceil((Math.max(...peaks) + 1) / 5) * 5 : 100;
  /** @type {import("./plot.js").Range} */
  const ys = [Math.floor((Math.min(top, ...peaks) - 20) / 5) * 5, top];
  const plot = new Plot(canvas, xs, ys, ticks(xs, canvas.clientWidth / 70), ticks(ys, 8));
  plot.line([[0, ys[0]], [0, ys[1]]], "rule", 1);
  for (const { judged, zeroUtc, stroke } of drawn.toReversed()) {
    plot.line(judged.levels.map((level, k) => [judged.utc[k] - zeroUtc, level]), stroke.name, stroke.width, stroke.dash);
  }
}

/** @param {Laid} laid */
function keyItem({ label, judged, stroke, lack }) {
  if (lack || !judged) return make("li", "warning", `${label} is left out: ${lack}.`);
  const sample = Object.assign(make("canvas"), { width: 36, height: 12 });
  const pen = Object.assign(sample.getContext("2d"), { strokeStyle: colour(stroke.name), lineWidth: stroke.width + 0.4 });
  pen.setLineDash(stroke.dash);
  pen.moveTo(0, 6);
  pen.lineTo(36, 6);
  pen.stroke();
  return make("li", "", sample, `${label}: peak ${fixed(judged.levels[judged.utc.indexOf(judged.peak_utc)])}`);
}

byId("together").ontoggle = draw;
byId("together-align").onchange = draw;
byId("together-none").onclick = () => choose([]);
byId("together-like").onclick = () => choose(otherRuns().filter(({ point }) => point === open?.run.point).map(({ number }) => number));
