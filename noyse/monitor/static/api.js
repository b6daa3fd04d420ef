/** Talking to the node. */

const FRAME_MS = 400;
const STALE_MS = 1500;
const GIVE_UP_MS = 3000;
const ACTION_MS = 10000;
/** What a failed request means for an action, by the name of its error. @type {Record<string, string>} */
const FAILURES = {
  TypeError: "Not done: the node is out of reach.",
  TimeoutError: "The node has not answered. Look whether it was done before you try again.",
};

/** @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export async function get(path, options) {
  const response = await fetch(path, options);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * Post an action, and say in `notice` how it went.
 * @param {object} action @param {HTMLElement} notice @param {string} done
 * @param {string} [day] of a campaign; by default the node's own @returns {Promise<boolean>}
 */
export async function act(action, notice, done, day = "") {
  let failure = "";
  try {
    const headers = { "Content-Type": "application/json" };
    const path = day ? `/api/actions?day=${encodeURIComponent(day)}` : "/api/actions";
    await get(path, { method: "POST", headers, body: JSON.stringify(action), signal: AbortSignal.timeout(ACTION_MS) });
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    failure = FAILURES[name] ?? message;
  }
  notice.className = failure ? "error" : "ok";
  notice.textContent = failure || done;
  if (!failure) setTimeout(() => notice.textContent === done && notice.replaceChildren(), 5000);
  return !failure;
}

/**
 * Follow the node's state. It is asked for each time, since a browser gives all its tabs only six connections to a
 * node, and a stream would hold one for good.
 * @param {() => string} query
 * @param {(state: import("./types.js").State) => void} onState
 * @param {(seconds: number) => void} onSilence
 * @returns {() => void} a function that asks again at once, for a changed query
 */
export function follow(query, onState, onSilence) {
  let heard = performance.now();
  let asked = 0;
  let timer = 0;
  const ask = async () => {
    const number = ++asked;
    const began = performance.now();
    clearTimeout(timer);
    const state = await get(`/api/state?${query()}`, { signal: AbortSignal.timeout(GIVE_UP_MS) }).catch(() => null);
    if (number !== asked) return;
    timer = setTimeout(ask, began + FRAME_MS - performance.now());
    if (!state) return;
    heard = performance.now();
    onState(state);
  };
  setInterval(() => {
    const silent = performance.now() - heard;
    if (silent > STALE_MS) onSilence(silent / 1000);
  }, 250);
  document.addEventListener("visibilitychange", ask); // A hidden tab's timers are slowed.
  ask();
  return ask;
}

/** Take back a stored action, after asking why. @param {number} number @param {HTMLElement} notice @param {string} [day] */
export function withdraw(number, notice, day) {
  const reason = prompt(`Why is action ${number} withdrawn? It stays on record, with this reason.`);
  if (reason) act({ do: "withdraw", number, reason }, notice, "Withdrawn.", day);
}
