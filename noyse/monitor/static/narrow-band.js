/** The open run's narrow-band spectrogram, which the node makes from the raw audio. */
import { get } from "./api.js";
import { SHARED_MARGINS } from "./charts.js";
import { byId, fixed, setText, signed } from "./dom.js";
import { highest, Plot, ticks } from "./plot.js";

/** @typedef {import("./types.js").NarrowBand} NarrowBand */
/** @typedef {import("./types.js").Judged} Judged */
/** @typedef {import("./plot.js").Range} Range */

const RANGE_DB = 70;
/** The lowest lines hold the recorder's offset, and must not set the scale. */
const OFFSET_LINES = 2;
/** From quiet to loud, each lighter than the last. */
const SHADES = [[0, 0, 8], [45, 15, 95], [125, 35, 130], [205, 65, 105], [250, 140, 85], [253, 250, 190]];

/** What is on show, or on its way. A run is loaded again whenever any run changes, and its audio seldom has. */
let asked = "";
let asking = new AbortController();
/** @type {(() => Promise<void>)|null} */
let askAgain = null;

export function forgetNarrowBand() {
  asking.abort();
  asked = "";
  say("");
  byId("narrow").hidden = false;
}

/** @param {number} number the run's @param {{channel: string, full_scale: number|null}} microphone @param {Judged} judged */
export async function showNarrowBand(number, microphone, judged) {
  askAgain = () => showNarrowBand(number, microphone, judged);
  const path = `/api/runs/${number}/spectrogram?channel=${encodeURIComponent(microphone.channel)}&top_hz=${byId("narrow-top").value}`;
  const wanted = JSON.stringify([path, microphone.full_scale, judged.utc[0], judged.utc.length, judged.peak_utc]);
  if (wanted === asked) return;
  asking.abort();
  asked = wanted;
  const { signal } = (asking = new AbortController());
  say("Reading the audio…");
  const failed = (/** @type {Error} */ error) => ({ reason: error.name === "TypeError" ? "The node is out of reach." : error.message });
  const { spectrogram, reason } = await get(path, { signal }).catch(failed);
  if (signal.aborted) return;
  if (!spectrogram) {
    asked = "";
    byId("narrow").hidden = true;
    return say(`There is no spectrogram. ${reason}`);
  }
  const { bandwidth_hz, window_s } = spectrogram;
  const figure = (/** @type {number} */ value) => Number(value.toPrecision(3));
  say(`Hz against seconds. dB re 20 µPa in a bandwidth of ${figure(bandwidth_hz)} Hz, unweighted; Hann windows of ${figure(window_s * 1000)} ms`);
  byId("narrow").hidden = false;
  draw(byId("narrow"), spectrogram, judged);
}

/** Wipe the picture, and say something above it. @param {string} text */
function say(text) {
  setText(byId("narrow-title"), text);
  setText(byId("narrow-reading"), "");
  Object.assign(byId("narrow"), { onpointermove: null, onpointerdown: null }).getContext("2d").reset();
}

/** @param {number} share of the scale @returns {number[]} red, green and blue */
function shade(share) {
  const place = Math.min(Math.max(share, 0), 1) * (SHADES.length - 1);
  const below = Math.min(Math.floor(place), SHADES.length - 2);
  return SHADES[below].map((value, k) => value + (place - below) * (SHADES[below + 1][k] - value));
}

/** One pixel for each level, and none where samples are missing. @param {NarrowBand["levels"]} levels @param {Range} scale */
function picture(levels, [low, high]) {
  const [width, height] = [levels.length, levels[0].length];
  const image = new ImageData(width, height);
  levels.forEach((column, x) =>
    column.forEach((level, line) => {
      if (level != null) image.data.set([...shade((level - low) / (high - low)), 255], 4 * ((height - 1 - line) * width + x));
    }),
  );
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** @param {HTMLCanvasElement} canvas @param {NarrowBand} spectrogram @param {Judged} judged */
function draw(canvas, { first_utc, step_s, spacing_hz, levels }, { utc, peak_utc }) {
  /** @type {Range} */
  const xs = [utc[0] - peak_utc, utc[utc.length - 1] - peak_utc];
  /** @type {Range} */
  const ys = [0, (levels[0].length - 1) * spacing_hz];
  const loudest = highest(levels.map((column) => highest(column.slice(OFFSET_LINES))));
  const top = Number.isFinite(loudest) ? Math.ceil(loudest / 5) * 5 : RANGE_DB;
  /** @type {Range} */
  const scale = [top - RANGE_DB, top];
  /** @type {import("./plot.js").Ticks} */
  const yTicks = ticks(ys, 6).map(([hz, label]) => [hz, hz >= 1000 ? `${hz / 1000}k` : label]);
  const plot = new Plot(canvas, xs, ys, ticks(xs, canvas.clientWidth / 70), yTicks, SHARED_MARGINS);
  const firstS = first_utc - peak_utc;
  const [left, right] = [-0.5, levels.length - 0.5].map((column) => plot.x(firstS + column * step_s));
  const [upper, lower] = [ys[1] + spacing_hz / 2, -spacing_hz / 2].map(plot.y);
  plot.pen.imageSmoothingQuality = "high";
  plot.pen.drawImage(picture(levels, scale), left, upper, right - left, lower - upper);
  drawScale(plot, scale);

  canvas.onpointerleave = () => setText(byId("narrow-reading"), "");
  canvas.onpointermove = canvas.onpointerdown = ({ offsetX, offsetY }) => {
    const column = Math.floor(((offsetX - left) / (right - left)) * levels.length);
    const line = Math.floor(((lower - offsetY) / (lower - upper)) * levels[0].length);
    const level = offsetX <= plot.frame.right ? levels[column]?.[line] : null;
    const reading = `${signed(firstS + column * step_s)} s, ${fixed(line * spacing_hz, spacing_hz < 5 ? 1 : 0)} Hz: ${fixed(level)} dB`;
    setText(byId("narrow-reading"), level == null ? "" : reading);
  };
}

/** The colours' levels, in the right margin. @param {Plot} plot @param {Range} scale */
function drawScale(plot, [low, high]) {
  const { right, top, bottom } = plot.frame;
  plot.unclip();
  const gradient = plot.pen.createLinearGradient(0, bottom, 0, top);
  SHADES.forEach((rgb, k) => gradient.addColorStop(k / (SHADES.length - 1), `rgb(${rgb.join(" ")})`));
  plot.pen.fillStyle = gradient;
  plot.pen.fillRect(right + 8, top, 12, bottom - top);
  for (const [level, label] of ticks([low, high], 7)) {
    plot.text(label, right + 24, bottom - ((level - low) / (high - low)) * (bottom - top) + 4, "muted", "left");
  }
  plot.text("dB", right + 24, bottom + 16, "muted", "left");
}

byId("narrow-top").onchange = () => askAgain?.();
