/** Ready to fly, and the alarms. */
import { act } from "./api.js";
import { byId, make, MARKS, rebuild, setText } from "./dom.js";

/** @param {import("./types.js").State} state */
export function showStatus({ checklist, alarms }) {
  const blocked = checklist.filter((item) => item.state === "blocked");
  const unchecked = checklist.filter((item) => item.state === "unchecked");
  let [kind, line] = ["ok", "Yes."];
  if (unchecked.length) [kind, line] = ["unchecked", `Unchecked: ${unchecked.map((item) => item.name).join(", ")}.`];
  if (blocked.length) {
    const others = blocked.slice(1).map((item) => item.name);
    [kind, line] = ["blocked", `No. ${blocked[0].message}${others.length ? ` Also: ${others.join(", ")}.` : ""}`];
  }
  byId("ready").className = `fades ${kind}`;
  setText(byId("ready-line"), `${MARKS[kind]} Ready to fly? ${line}`);
  rebuild(byId("checklist"), checklist, () =>
    checklist.map((item) => make("li", item.state, `${MARKS[item.state]} `, make("b", "", item.name), `: ${item.message}`)),
  );
  rebuild(byId("alarms"), alarms, () => alarms.map(alarmItem));
}

/** @param {import("./types.js").Alarm} alarm */
function alarmItem({ id, message, acknowledged }) {
  if (acknowledged) return make("li", "seen", `Acknowledged: ${message}`);
  const button = make("button", "act", "Acknowledge");
  button.dataset.key = id;
  button.onclick = () => act({ do: "acknowledge", alarm: id }, byId("notice"), "");
  return make("li", "", `⚠ ${message}`, button);
}
