/** Whether the other sound in the open run has been played, so that the record says "after listening" only then. */
import { byId } from "./dom.js";

/** The other sound's start is known to half a second, and this much after it must have been played. */
const HEARD_S = 1;
/** In seconds from the start of the audio. @type {number|null} */
let intrusionS = null;
let heard = false;

/** @param {number|null} seconds where the other sound starts in the audio that is loaded now */
export function noteIntrusion(seconds) {
  intrusionS = seconds;
}

export function forgetListening() {
  intrusionS = null;
  heard = false;
}

export const hasListened = () => heard;

byId("audio").addEventListener("timeupdate", () => {
  const { played, muted, duration } = byId("audio");
  if (intrusionS === null || muted) return;
  const untilS = Math.min(intrusionS + HEARD_S, duration);
  for (let k = 0; k < played.length; k++) heard ||= played.start(k) <= intrusionS + HEARD_S / 2 && played.end(k) >= untilS;
});
