/** The page for one microphone, on a phone. */
import { get } from "./api.js";
import { byId, fixed, setText } from "./dom.js";

const name = new URLSearchParams(location.search).get("channel") ?? "";
const MARKS = { idle: "", listening: "", accepted: "✓ ", refused: "✕ " };

/** @param {import("./types.js").AtMicrophone} own */
function show({ la, calibrated, headroom_db, calibration }) {
  byId("step").className = calibration.state;
  setText(byId("step"), MARKS[calibration.state] + calibration.message);
  byId("steady").value = calibration.share;
  setText(byId("level-name"), calibrated ? "Level, dB(A)" : "Level, dB(A) re full scale");
  setText(byId("level"), fixed(la));
  setText(byId("headroom"), fixed(headroom_db, 0));
}

async function refresh() {
  try {
    show(await get(`/api/microphone?channel=${encodeURIComponent(name)}`, { signal: AbortSignal.timeout(3000) }));
  } catch (error) {
    const refused = error instanceof Error && error.name === "Error";
    const message = refused ? error.message : "No word from the node. Check the phone's network.";
    show({ la: null, calibrated: true, headroom_db: null, calibration: { state: "refused", message, share: 0, fitted: false, needed_s: 0 } });
  }
  setTimeout(refresh, 300);
}

document.title = `${name} – noyse`;
setText(byId("name"), name);
navigator.wakeLock?.request().catch(() => {}); // Both hands are on the calibrator.
refresh();
