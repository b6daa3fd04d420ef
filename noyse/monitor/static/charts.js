/** The charts of sound: a history, its overlay on other runs, a spectrum and a spectrogram. */
import { colour, highest, Plot, ticks } from "./plot.js";

/** @typedef {import("./types.js").Series} Series */
/** @typedef {import("./plot.js").Range} Range */

const BANDS_HZ = [50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000];
/** @type {import("./plot.js").Ticks} */
const OCTAVES = [[1, "63"], [4, "125"], [7, "250"], [10, "500"], [13, "1k"], [16, "2k"], [19, "4k"], [22, "8k"]];

/** Pixels beside a run's history and its narrow-band spectrogram, so that the two share a time axis. @type {Range} */
export const SHARED_MARGINS = [38, 52];

/** A range of `span` dB with room above the values. @param {Series} values @param {number} span @returns {Range} */
function levels(values, span) {
  const peak = highest(values);
  const top = Number.isFinite(peak) ? Math.ceil((peak + 4) / 10) * 10 : 100;
  return [top - span, top];
}

/** The peak of the latest flyover: a rise of 10 dB out of a valley 10 dB deep starts a new one. @param {Series} history */
function runningPeak(history) {
  let [index, peak, valley] = [-1, -Infinity, Infinity];
  history.forEach((level, k) => {
    if (level == null) return;
    valley = Math.min(valley, level);
    if (level > peak || (valley < peak - 10 && level > valley + 10)) [index, peak, valley] = [k, level, level];
  });
  return index;
}

/**
 * A level against time, with its peak and the line 10 dB under that.
 * @param {HTMLCanvasElement} canvas @param {number[]} times @param {Series} history @param {Range|null} [interval] of a run, whose peak is at 0
 * @param {number} [top] the highest level of the charts beside it
 */
export function drawHistory(canvas, times, history, interval = null, top = -Infinity) {
  /** @type {Range} */
  const xs = [times[0], times[times.length - 1]];
  const ys = levels([...history, top], interval ? 40 : 60);
  const xTicks = canvas.clientHeight > 110 ? ticks(xs, interval ? canvas.clientWidth / 70 : 4) : [];
  const plot = new Plot(canvas, xs, ys, xTicks, ticks(ys, canvas.clientHeight / 28), interval && SHARED_MARGINS);
  if (interval) plot.box(interval, ys, colour("curve"), 0.13);
  plot.line(history.map((value, k) => [times[k], value == null ? null : Math.max(value, ys[0] + 0.5)]), "curve");
  const index = interval ? times.indexOf(0) : runningPeak(history);
  const peak = history[index];
  if (peak != null) {
    const at = times[index];
    const early = at < (xs[0] + xs[1]) / 2;
    plot.line([[xs[0], peak - 10], [xs[1], peak - 10]], "mark", 1.5, [5, 4]);
    plot.mark("●", at, peak, "mark");
    plot.text(peak.toFixed(1), plot.x(at) + (early ? 8 : -8), Math.max(plot.y(peak) - 3, 11), "ink", early ? "left" : "right");
  }
}

/**
 * One microphone's history over what it would have heard of its witnesses.
 * @param {HTMLCanvasElement} canvas @param {number[]} times @param {import("./types.js").Overlay} overlay
 * @param {number|null} doubtS where another sound starts
 */
export function drawOverlay(canvas, times, { own, others }, doubtS) {
  /** @type {Range} */
  const xs = [times[0], times[times.length - 1]];
  const top = Math.ceil((highest([own, ...Object.values(others)].map(highest)) + 1) / 5) * 5;
  /** @type {Range} */
  const ys = [top - 25, top];
  const plot = new Plot(canvas, xs, ys, ticks(xs, 8), ticks(ys, 5));
  for (const curve of Object.values(others)) plot.line(curve.map((level, k) => [times[k], level]), "muted", 1);
  plot.line(own.map((level, k) => [times[k], level]), "curve", 2.5);
  if (doubtS === null) return;
  plot.line([[doubtS, ys[0]], [doubtS, ys[1]]], "doubt", 1.5, [5, 4]);
  plot.text("listen from here", plot.x(doubtS) + 5, plot.y(ys[0]) - 5, "doubt", "left");
}

/** The 24 bands, with the ambient and the tone's band. @param {HTMLCanvasElement} canvas @param {import("./types.js").Spectra} spectra */
export function drawSpectrum(canvas, { spectrum, ambient, tone_band_hz, adjusted }) {
  const ys = levels(spectrum, 70);
  const plot = new Plot(canvas, [-0.6, 23.6], ys, OCTAVES, ticks(ys, 4));
  spectrum.forEach((level, band) => {
    if (level == null) return;
    const tone = BANDS_HZ[band] === tone_band_hz;
    plot.box([band - 0.4, band + 0.4], [ys[0], Math.max(level, ys[0])], colour(tone ? "mark" : "curve"), tone ? 1 : 0.65);
    if (tone) plot.text("▼", plot.x(band), plot.y(level) - 3, "mark", "center");
  });
  if (ambient) plot.line(ambient.map((level, band) => [band, level]), "ink", 1.5, [5, 3]);
  if (adjusted) plot.line(adjusted.map((level, band) => [band, level]), "ink", 2, [1.5, 3]);
}

/** Bands against time; lighter is louder, over 60 dB. @param {HTMLCanvasElement} canvas @param {number[]} times @param {Series[]} rows */
export function drawSpectrogram(canvas, times, rows) {
  /** @type {Range} */
  const xs = [times[0], times[times.length - 1]];
  const top = highest(rows.map(highest));
  const plot = new Plot(canvas, xs, [-0.5, 23.5], ticks(xs, 5), OCTAVES.filter((_, k) => k % 2));
  rows.forEach((row, k) =>
    row.forEach((level, band) => {
      if (level == null) return;
      const loud = Math.max(1 - (top - level) / 60, 0);
      plot.box([times[k] - 0.3, times[k] + 0.4], [band - 0.5, band + 0.7], `hsl(${255 + 155 * loud} 70% ${8 + 78 * loud ** 1.3}%)`);
    }),
  );
}
