/** The tables of runs and of series. */
import { act, withdraw } from "./api.js";
import { byId, clock, fixed, make, MARKS, rebuild, setText, signed } from "./dom.js";

/** @typedef {import("./types.js").Run} Run */

/** Each day of a campaign may have a run of the same name. @param {Run} run */
export const title = (run) => (run.of_several_days ? `${run.name} of ${run.day}` : run.name);

/** A run's verdict, as a class and as words. @param {Run} run @returns {[string, string]} */
export function verdict(run) {
  if (run.pending) return ["pending", `… ${run.verdict}`];
  if (run.doubtful || (run.counts && run.decisions.length)) return ["warning", `${MARKS.warning} ${run.verdict}`];
  const kind = run.counts ? "ok" : run.valid ? "unchecked" : "error";
  return [kind, `${run.excluded ? "⊘" : MARKS[kind]} ${run.verdict}`];
}

/** @param {import("./types.js").Results} results @param {import("./types.js").Units} units */
export function showCall({ runs, call, day }, units) {
  // The call is never about a run from tables, or of another day.
  const last = runs.filter((run) => run.utc !== null && run.day === day).at(-1);
  byId("call").className = `fades ${last ? verdict(last)[0] : "pending"}`;
  setText(byId("call"), call[units]);
}

/** @param {import("./types.js").Results} results @param {(run: Run) => void} open */
export function showRuns({ runs, set_aside, series, to_fly, unsettled, changes, day }, open) {
  const kind = { passed: "ok", failed: "error", incomplete: "" }[series.state];
  byId("summary").className = kind;
  setText(byId("summary"), `${MARKS[kind] ?? ""} ${series.summary}`);
  const asked = series.findings.filter((each) => !["runs", "wind-balance", "waiting", "decision"].includes(each.code));
  const messages = new Set([...series.causes, ...asked, ...series.notes].map((each) => each.message));
  const lacks = [...messages, ...series.missing.map((item) => `The report lacks ${item}.`)];
  byId("lacks").hidden = lacks.length === 0;
  setText(byId("lacks-count"), `Notes, and what is still lacking (${lacks.length})`);
  rebuild(byId("lacks-list"), lacks, () => lacks.map((text) => make("li", "", text)));
  rebuild(byId("unsettled"), unsettled, () => unsettled.map(unsettledItem));
  byId("aside").hidden = set_aside.length === 0;
  byId("aside-count").textContent = `${set_aside.length} set aside, not passes over the microphones`;
  rebuild(byId("aside-list"), set_aside, () => set_aside.toReversed().map(asideItem));
  byId("no-runs").hidden = runs.length > 0;
  rebuild(byId("runs").tBodies[0], [runs, changes], () => runs.toReversed().map((run) => row(run, changes[run.number] ?? "", open)));
  byId("days").hidden = series.days.length < 2;
  rebuild(byId("days"), series.days, () => daysTable(series.days, day));
  rebuild(byId("series").tBodies[0], [series.points, to_fly], () =>
    Object.entries(series.points).map(([point, result]) => {
      const mean = fixed(result.mean) + (result.confidence == null ? "" : ` ± ${fixed(result.confidence)}`);
      const doubted = result.doubtful.length ? ` (${result.doubtful.length} doubtful)` : "";
      const cells = [result.runs + doubted, mean, signed(result.margin)];
      return make("tr", "", make("td", "", point), ...cells.map((text) => make("td", "n", text)), make("td", "", to_fly[point]));
    }),
  );
}

/** @param {import("./types.js").Day[]} days @param {string} own the one that the node has open */
function daysTable(days, own) {
  const points = Object.keys(days[0]?.points ?? {});
  const head = make("tr", "", make("th", "", "Day"), ...points.map((point) => make("th", "n", `${point} (runs)`)));
  const rows = days.map((day) => {
    const label = day.name === own ? `${day.name} (this one)` : day.name;
    const name = day.stands_apart ? make("td", "warning", `${MARKS.warning} ${label} stands apart`) : make("td", "", label);
    const means = Object.values(day.points).map(({ runs, mean }) => make("td", "n", runs ? `${fixed(mean)} (${runs})` : "–"));
    return make("tr", "", name, ...means);
  });
  return [make("thead", "", head), make("tbody", "", ...rows)];
}

/** @param {Run} run @param {string} change what its series did to its verdict @param {(run: Run) => void} open */
function row(run, change, open) {
  const button = make("button", "", run.name);
  button.dataset.key = String(run.number);
  button.onclick = () => open(run);
  const [kind, words] = verdict(run);
  return make(
    "tr",
    "",
    make("td", "", button, make("small", "", `${run.of_several_days ? `${run.day} ` : ""}${run.point ?? ""} ${run.utc === null ? "from tables" : clock(run.utc)}`)),
    make("td", "n", fixed(run.measured)),
    make("td", "n", make("b", "", fixed(run.adjusted))),
    make("td", kind, words, make("small", "change", change), make("small", "notes", run.notes)),
  );
}

/** @param {import("./types.js").Unsettled} action */
function unsettledItem({ number, message, day }) {
  const button = make("button", "act", "Withdraw");
  button.onclick = () => withdraw(number, byId("notice"), day);
  return make("li", "error", `${MARKS.error} ${message} `, button);
}

/** @param {import("./types.js").SetAside} sound */
function asideItem({ site, time_s, reason, day }) {
  const button = make("button", "act", "Make it a run");
  button.onclick = () => {
    const why = prompt("Why is it a test pass? The reason stays on record.");
    if (why) act({ do: "classify", sound: "pass", site, run_utc: time_s, reason: why }, byId("notice"), "It is a run.", day);
  };
  return make("li", "", `${day} ${clock(time_s)} ${reason} `, button);
}
