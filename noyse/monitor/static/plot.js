/** Axes, lines and marks on a canvas, in the page's colours. */

/** @typedef {[number, number]} Range */
/** @typedef {[number, string][]} Ticks */

/** @param {string} name */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Round ticks across a range. @param {Range} range @param {number} count @returns {Ticks} */
export function ticks([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  /** @type {Ticks} */
  const found = [];
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) found.push([value, String(Number(value.toPrecision(12)) + 0)]);
  return found;
}

/** The largest value, or -Infinity. @param {(number|null)[]} values */
export const highest = (values) => values.reduce((/** @type {number} */ top, value) => Math.max(top, value ?? top), -Infinity);

export class Plot {
  /**
   * Clear a canvas and draw its axes.
   * @param {HTMLCanvasElement} canvas @param {Range} xs @param {Range} ys @param {Ticks} xTicks @param {Ticks} yTicks
   * @param {Range|null} [margins] pixels to the left and right, for charts that share an axis
   */
  constructor(canvas, xs, ys, xTicks, yTicks, margins = null) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const pen = (this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")));
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const left = margins?.[0] ?? 6 + Math.max(0, ...yTicks.map(([, label]) => pen.measureText(label).width));
    const [right, top, bottom] = [width - (margins?.[1] ?? 4), 5, height - (xTicks.length ? 18 : 5)];
    this.x = (/** @type {number} */ value) => left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - left);
    this.y = (/** @type {number} */ value) => bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - top);
    for (const [value, label] of yTicks) {
      this.line([[xs[0], value], [xs[1], value]], "rule", 0.7);
      this.text(label, left - 4, this.y(value) + 4, "muted", "right");
    }
    for (const [value, label] of xTicks) this.text(label, Math.min(this.x(value), width - 4 * label.length), height - 3, "muted", "center");
    this.frame = { left, right, top, bottom };
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, right - left, bottom);
    pen.clip();
  }

  /** Let what follows be drawn in the margins too. */
  unclip() {
    this.pen.restore();
  }

  /** A line through points, broken where one is null. @param {(number|null)[][]} points @param {string} name @param {number} [width] @param {number[]} [dash] */
  line(points, name, width = 2, dash = []) {
    const { pen } = this;
    pen.beginPath();
    let drawing = false;
    for (const [x, y] of points) {
      if (x != null && y != null) pen[drawing ? "lineTo" : "moveTo"](this.x(x), this.y(y));
      drawing = y != null;
    }
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: width, lineJoin: "round" });
    pen.setLineDash(dash);
    pen.stroke();
  }

  /** A filled rectangle. @param {Range} xs @param {Range} ys @param {string} fill @param {number} [alpha] */
  box([x0, x1], [y0, y1], fill, alpha = 1) {
    Object.assign(this.pen, { fillStyle: fill, globalAlpha: alpha });
    this.pen.fillRect(this.x(x0), this.y(y1), this.x(x1) - this.x(x0), this.y(y0) - this.y(y1));
    this.pen.globalAlpha = 1;
  }

  /** A symbol centred on a point. @param {string} symbol @param {number} x @param {number} y @param {string} name */
  mark(symbol, x, y, name) {
    this.text(symbol, this.x(x), this.y(y) + 4, name, "center");
  }

  /** Text at a place in pixels. @param {string} text @param {number} x @param {number} y @param {string} name @param {CanvasTextAlign} align */
  text(text, x, y, name, align) {
    Object.assign(this.pen, { fillStyle: colour(name), textAlign: align });
    this.pen.fillText(text, x, y);
  }
}
