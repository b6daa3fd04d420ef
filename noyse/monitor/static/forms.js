/** The actions on a run. */
import { act } from "./api.js";
import { byId, clock, setText } from "./dom.js";
import { hasListened } from "./listening.js";

/** @typedef {import("./types.js").Run} Run */

const DAY_S = 86400;
/** @type {Run|null} */
let run = null;
let nearUtc = 0;
/** The microphone that the dialog shows. @type {import("./types.js").Microphone|undefined} */
let microphone;
/** The description's fields as they were filled in, or last saved. @type {Record<string, unknown>} */
let described = {};

/** Point the forms at a run, without touching what is being typed. @param {Run|null} latest */
export function editRun(latest) {
  run = latest;
  setText(byId("exclude-button"), run?.excluded ? "Restore" : "Exclude");
  const isVoidedBySound = run?.findings.some((f) => f.code === "intrusion" && f.severity === "error");
  byId("accept-button").hidden = !(run?.doubtful || isVoidedBySound);
  const hasSound = run?.undecided.some((f) => f.code === "intrusion");
  setText(byId("accept-button"), hasSound ? "Accept the other sound" : "Accept the run");
}

/** Offer to set the microphone on show aside, if the run has others. @param {import("./types.js").Microphone|undefined} shown */
export function editMicrophone(shown) {
  microphone = shown;
  byId("microphone-button").hidden = !shown || (run?.channels.length ?? 0) < 2;
  setText(byId("microphone-button"), shown?.set_aside ? `Take ${shown.channel} back` : `Set ${shown?.channel} aside`);
}

/** Fill the forms for a run, or for a new one. @param {Run|null} opened @param {import("./types.js").State} state */
export function fillForms(opened, state) {
  editRun(opened);
  nearUtc = opened?.utc ?? state.utc;
  const [describe, bound] = [byId("describe").elements, byId("bound").elements];
  byId("detail-body").hidden = byId("unbound").hidden = !opened;
  // A run from another analyser's tables has no time and no audio, and is changed in the plan.
  const isFromTables = opened !== null && opened.utc === null;
  for (const id of ["describe", "exclude", "bound", "audio"]) byId(id).hidden = isFromTables;
  byId("microphone-button").hidden = true;
  byId("site-label").hidden = Boolean(opened) || state.sites.length < 2;
  byId("detail-notice").replaceChildren();
  byId("exclude").reset();
  describe.point.replaceChildren(new Option("automatic", ""), ...state.points.map((point) => new Option(point)));
  bound.site.replaceChildren(...state.sites.map((site) => new Option(site || "all", site)));
  for (const key of /** @type {const} */ (["name", "point", "mass_kg", "engine_setting", "notes"])) describe[key].value = opened?.[key] ?? "";
  describe.curve.checked = opened?.curve ?? false;
  byId("curve-label").hidden = !(state.fits_curves || opened?.curve);
  described = Object.fromEntries(new FormData(byId("describe")));
  bound.start.value = clock(opened ? opened.utc_start - 5 : nearUtc - 40);
  bound.end.value = clock(opened ? opened.utc_end + 5 : nearUtc - 2);
}

/** @param {object} action @param {string} done */
const send = (action, done) => act({ site: run?.site, run_utc: run?.utc, ...action }, byId("detail-notice"), done, run?.day);

/** The moment nearest the run with this time of day. @param {string} text */
function toUtc(text) {
  const seconds = text.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
  return seconds + DAY_S * Math.round((nearUtc - seconds) / DAY_S);
}

/** @param {string} id @param {(fields: any, button: string) => void} handle */
function onSubmit(id, handle) {
  byId(id).onsubmit = (/** @type {any} */ event) => {
    event.preventDefault();
    handle(Object.fromEntries(new FormData(byId(id))), event.submitter?.value);
  };
}

/** @param {string} reason */
async function moveMicrophone(reason) {
  if (!microphone) return;
  const { channel, set_aside } = microphone;
  const done = set_aside ? `${channel} is taken back.` : `${channel} is set aside.`;
  if (await send({ do: set_aside ? "restore" : "exclude", channel, reason }, done)) byId("exclude").reset();
}

// Only what was changed is sent, so that a later correction of the run log still reaches the rest.
onSubmit("describe", async (fields) => {
  const number = (/** @type {string} */ text) => (text === "" ? null : Number(text));
  const { name, point, mass_kg, engine_setting, notes, curve } = fields;
  const entries = { name, point: point || null, mass_kg: number(mass_kg), engine_setting: number(engine_setting), notes, curve: Boolean(curve) };
  const changed = Object.entries(entries).filter(([key]) => fields[key] !== described[key]);
  if (await send({ do: "describe", ...Object.fromEntries(changed) }, "Saved.")) described = fields;
});
onSubmit("exclude", async ({ reason }, button) => {
  if (button === "microphone") return moveMicrophone(reason);
  const action = button || (run?.excluded ? "restore" : "exclude");
  const done = { accept: "Accepted.", classify: "Set aside.", restore: "Restored." }[action] ?? "Excluded.";
  const more = { accept: { listened: hasListened(run?.undecided ?? []) }, classify: { sound: "other" } }[action];
  if (!(await send({ do: action, reason, ...more }, done))) return;
  byId("exclude").reset();
  if (action === "classify") byId("detail").close();
});
onSubmit("bound", async ({ start, end, site }) => {
  const [start_utc, end_utc] = [toUtc(start), toUtc(end)];
  const fresh = run ? {} : { site, run_utc: (start_utc + end_utc) / 2 };
  if ((await send({ do: "bound", start_utc, end_utc, ...fresh }, "Set.")) && !run) byId("detail").close();
});
byId("unbound").onclick = () => send({ do: "bound" }, "The detector's own bounds are in force.");
