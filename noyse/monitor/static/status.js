/** Ready to fly, and the alarms. */
import { act } from "./api.js";
import { byId, clock, make, MARKS, rebuild, setText } from "./dom.js";

const FEW = 3;
let all = false;

/** @param {import("./types.js").State} state */
export function showStatus({ checklist, alarms, day_over, caption }) {
  const [first, ...others] = ["blocked", "unchecked"].flatMap((state) => checklist.filter((item) => item.state === state));
  const also = others.length ? ` Also: ${others.map((item) => item.name).join(", ")}.` : "";
  const kind = first?.state ?? "ok";
  const line = first ? `${kind === "blocked" ? "No." : "Not sure."} ${first.message}${also}` : "Yes.";
  byId("ready").className = day_over ? "" : `fades ${kind}`;
  setText(byId("ready-line"), day_over ? "■ The stations have stopped, after the closing calibration." : `${MARKS[kind]} Ready to fly? ${line}`);
  setText(byId("caption"), caption);
  rebuild(byId("checklist"), checklist, () =>
    checklist.map((item) => make("li", item.state, `${MARKS[item.state]} `, make("b", "", item.name), `: ${item.message}`)),
  );
  const shown = all ? alarms : alarms.slice(0, FEW);
  rebuild(byId("alarms"), shown, () => shown.map(alarmItem));
  byId("more-alarms").hidden = alarms.length <= FEW;
  setText(byId("more-alarms"), all ? "Show fewer" : `and ${alarms.length - FEW} more`);
}

/** @param {import("./types.js").Alarm} alarm */
function alarmItem({ id, message, acknowledged, utc }) {
  if (acknowledged) return make("li", "seen", `${clock(utc)} Acknowledged: ${message}`);
  const button = make("button", "act", "Acknowledge");
  button.dataset.key = id;
  button.onclick = () => act({ do: "acknowledge", alarm: id }, byId("notice"), "");
  return make("li", "", `⚠ ${clock(utc)} ${message}`, button);
}

byId("more-alarms").onclick = () => (all = !all);
