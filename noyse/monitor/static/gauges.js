/** The approach and the wind against their tolerances. */
import { byId, fixed, make, rebuild, setText } from "./dom.js";

/** @typedef {import("./types.js").Gauge} Gauge */
/** @typedef {import("./types.js").Units} Units */
/** @typedef {[number, string]} Scale */

/** @type {Record<Units, Record<Gauge["kind"], Scale>>} */
const SCALES = {
  aviation: { height: [0.3048, "ft"], track: [0.3048, "ft"], speed: [1852 / 3600, "kt"], wind: [1852 / 3600, "kt"] },
  metric: { height: [1, "m"], track: [1, "m"], speed: [1 / 3.6, "km/h"], wind: [1, "m/s"] },
};
const WAYS = { height: ["low", "high"], track: ["left", "right"], speed: null, wind: null };

/** @param {Gauge[]} gauges @param {Units} units */
export function showGauges(gauges, units) {
  const row = byId("gauges");
  rebuild(row, gauges.length, () => gauges.map(() => make("div", "", make("small"), make("b"), make("span", "bar", make("i")))));
  gauges.forEach((gauge, k) => fill(row.children[k], gauge, SCALES[units][gauge.kind]));
}

/** The allowed range takes the middle half of the bar. @param {any} element @param {Gauge} gauge @param {Scale} scale */
function fill(element, { name, kind, value, low, high }, [size, unit]) {
  const [title, figure, bar] = element.children;
  const [ways, digits] = [WAYS[kind], kind === "wind" ? 1 : 0];
  const said = (/** @type {number} */ si) => fixed(si / size, digits);
  const limited = low != null && high != null;
  const outside = limited && value != null && (value < low || value > high);
  element.className = value == null || !limited ? "" : outside ? "error" : "ok";
  let allowed = "";
  if (limited) allowed = kind === "wind" ? `, up to ${said(high)}` : `, ${said(low)} to ${ways ? "+" : ""}${said(high)}`;
  setText(title, name + allowed);
  const way = ways && value != null && said(Math.abs(value)) !== "0" ? ` ${ways[Number(value > 0)]}` : "";
  setText(figure, value == null ? "–" : `${outside ? "✕ " : ""}${said(Math.abs(value))} ${unit}${way}`);
  bar.classList.toggle("unlimited", !limited || value == null);
  bar.classList.toggle("from-nil", kind === "wind");
  if (!limited || value == null) return;
  const share = (value - low) / (high - low);
  bar.firstChild.style.left = `${Math.min(Math.max(kind === "wind" ? 75 * share : 25 + 50 * share, 1), 99)}%`;
}
