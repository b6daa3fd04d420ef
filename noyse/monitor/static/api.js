/** Talking to the node. */

/** @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export async function get(path, options) {
  const response = await fetch(path, options);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * Post an action, and say in `notice` how it went.
 * @param {object} action @param {HTMLElement} notice @param {string} done @returns {Promise<boolean>}
 */
export async function act(action, notice, done) {
  let failure = "";
  try {
    await get("/api/actions", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(action) });
  } catch (error) {
    failure = error instanceof TypeError ? "Not done: the node is out of reach." : /** @type {Error} */ (error).message;
  }
  notice.className = failure ? "error" : "ok";
  notice.textContent = failure || done;
  if (!failure) setTimeout(() => notice.textContent === done && notice.replaceChildren(), 5000);
  return !failure;
}

const STALE_MS = 1500;
const RECONNECT_MS = 3000;

/**
 * Follow the node's state. A silent stream is opened again, since a dead link may never report an error.
 * @param {() => string} query
 * @param {(state: import("./types.js").State) => void} onState
 * @param {(seconds: number) => void} onSilence
 * @returns {() => void} a function that opens the stream again, for a changed query
 */
export function follow(query, onState, onSilence) {
  /** @type {EventSource|undefined} */
  let source;
  let heard = performance.now();
  let opened = 0;
  const open = () => {
    source?.close();
    opened = performance.now();
    source = new EventSource(`/api/events?${query()}`);
    source.onmessage = (event) => {
      heard = performance.now();
      onState(JSON.parse(event.data));
    };
  };
  setInterval(() => {
    const now = performance.now();
    if (now - heard > STALE_MS) onSilence((now - heard) / 1000);
    if (now - Math.max(heard, opened) > RECONNECT_MS) open();
  }, 250);
  open();
  return open;
}
