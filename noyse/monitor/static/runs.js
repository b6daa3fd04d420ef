/** The tables of runs and of series. */
import { act } from "./api.js";
import { byId, clock, fixed, make, MARKS, rebuild, signed } from "./dom.js";

/** @typedef {import("./types.js").Run} Run */

/** A run's verdict, as a class and as words. @param {Run} run @returns {[string, string]} */
export function verdict(run) {
  if (run.open && !run.valid && !run.excluded) {
    const early = run.findings.every((f) => f.severity !== "error" || ["no-event", "incomplete"].includes(f.code));
    return ["unchecked", early ? "… Still being heard." : `… Not final. ${run.verdict}`];
  }
  const kind = run.counts ? "ok" : run.valid ? "unchecked" : "error";
  return [kind, `${run.excluded ? "⊘" : MARKS[kind]} ${run.verdict}`];
}

/**
 * @param {{runs: Run[], set_aside: any[], series: {points: Record<string, import("./types.js").PointResult>}}} results
 * @param {(run: Run) => void} open
 */
export function showRuns({ runs, set_aside, series }, open) {
  byId("aside").hidden = set_aside.length === 0;
  byId("aside-count").textContent = `${set_aside.length} set aside, not passes over the microphones`;
  rebuild(byId("aside-list"), set_aside, () => set_aside.toReversed().map(asideItem));
  byId("no-runs").hidden = runs.length > 0;
  rebuild(byId("runs").tBodies[0], runs, () => runs.toReversed().map((run) => row(run, open)));
  rebuild(byId("series").tBodies[0], series.points, () =>
    Object.entries(series.points).map(([point, result]) => {
      const mean = fixed(result.mean) + (result.confidence == null ? "" : ` ± ${fixed(result.confidence)}`);
      const cells = [String(result.runs), mean, signed(result.margin), result.runs_needed ? `about ${result.runs_needed}` : "none"];
      return make("tr", "", make("td", "", point), ...cells.map((text) => make("td", "n", text)));
    }),
  );
}

/** @param {Run} run @param {(run: Run) => void} open */
function row(run, open) {
  const button = make("button", "", run.name);
  button.dataset.key = String(run.number);
  button.onclick = () => open(run);
  const [kind, words] = verdict(run);
  return make(
    "tr",
    "",
    make("td", "", button, make("small", "", `${run.point ?? ""} ${clock(run.utc)}`)),
    make("td", "n", fixed(run.measured)),
    make("td", "n", make("b", "", fixed(run.adjusted))),
    make("td", kind, words, make("small", "notes", run.notes)),
  );
}

/** @param {{site: string, time_s: number, reason: string}} sound */
function asideItem({ site, time_s, reason }) {
  const button = make("button", "act", "Make it a run");
  button.onclick = () => {
    const why = prompt("Why is it a test pass? The reason stays on record.");
    if (why) act({ do: "classify", sound: "pass", site, run_utc: time_s, reason: why }, byId("notice"), "It is a run.");
  };
  return make("li", "", `${clock(time_s)} ${reason} `, button);
}
