/** The aircraft against its reference path, from above and from the side. */
import { byId, fixed, setText } from "./dom.js";
import { colour, Plot, ticks } from "./plot.js";

/** @typedef {import("./plot.js").Range} Range */

const REACH_M = 1200;

/** @param {import("./types.js").State} state */
export function showWhere({ where }) {
  const { microphones, trail, likely: reference } = where;
  const aircraft = trail.at(-1);
  const centre = reference?.x_m ?? microphones[0]?.position[0] ?? aircraft?.[0] ?? 0;
  const said = aircraft ? `x ${fixed(aircraft[0], 0)}, y ${fixed(aircraft[1], 0)}, z ${fixed(aircraft[2], 0)} m` : "no fix";
  setText(byId("where-text"), `◆ aircraft: ${said}; ▲ microphones${reference ? `; ${reference.point} reference dashed, tolerance shaded` : ""}`);

  /** @type {Range} */
  const xs = [centre - REACH_M, centre + REACH_M];
  const widest = 1.25 * Math.max(80, ...microphones.map((each) => Math.abs(each.position[1])));
  /** @type {Range[]} */
  const [across, up] = [[-widest, widest], [-15, 1.6 * Math.max(reference?.z_m ?? aircraft?.[2] ?? 200, 60)]];
  const plan = new Plot(byId("plan"), xs, across, ticks(xs, 5), ticks(across, 4));
  const side = new Plot(byId("side"), xs, up, ticks(xs, 5), ticks(up, 4));
  if (reference) {
    const { x_m, z_m, climb_deg, half_width_m, z_range_m } = reference;
    const backwards = trail.length > 1 && trail[1][0] < trail[0][0];
    const slope = Math.tan((climb_deg * Math.PI) / 180) * (backwards ? -1 : 1);
    if (half_width_m) plan.box(xs, [-half_width_m, half_width_m], colour("good"), 0.2);
    if (z_range_m) side.box(slope ? [x_m - 40, x_m + 40] : xs, [z_range_m[0], z_range_m[1]], colour("good"), 0.25);
    plan.line(xs.map((x) => [x, 0]), "ink", 1, [6, 4]);
    side.line(xs.map((x) => [x, z_m + slope * (x - x_m)]), "ink", 1, [6, 4]);
  }
  [plan, side].forEach((view, k) => {
    for (const { position } of microphones) view.mark("▲", position[0], position[k + 1], "ink");
    view.line(trail.map((point) => [point[0], point[k + 1]]), "curve", 2.5);
    if (aircraft) view.mark("◆", aircraft[0], aircraft[k + 1], "mark");
  });
}
