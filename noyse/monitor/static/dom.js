/** Small helpers for the page. Text from the node only ever goes in as text. */

/** @param {string} id @returns {any} */
export const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {string} [className] @param {...(Node|string)} children @returns {any} */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** Set text only if it differs, so that a screen reader does not repeat it. @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Rebuild an element's children when their data has changed, and keep the keyboard's place.
 * @param {HTMLElement} element @param {unknown} data @param {() => Node[]} build
 */
export function rebuild(element, data, build) {
  const shown = JSON.stringify(data);
  if (shownData.get(element) === shown) return;
  shownData.set(element, shown);
  const focused = element.contains(document.activeElement) ? document.activeElement?.getAttribute("data-key") : null;
  element.replaceChildren(...build());
  for (const each of element.querySelectorAll("button")) if (focused && each.dataset.key === focused) each.focus();
}
/** @type {WeakMap<Element, string>} */
const shownData = new WeakMap();

/** @param {number|null|undefined} value @param {number} [digits] */
export const fixed = (value, digits = 1) => (value == null ? "–" : (Number(value.toFixed(digits)) + 0).toFixed(digits));

/** @param {number|null|undefined} value @param {number} [digits] */
export const signed = (value, digits = 1) => (Number(value?.toFixed(digits)) > 0 ? "+" : "") + fixed(value, digits);

/** @param {number} utc */
export const clock = (utc) => new Date(utc * 1000).toISOString().slice(11, 19);

/** A mark that tells a state without its colour. @type {Record<string, string>} */
export const MARKS = { ok: "✓", blocked: "✕", error: "✕", unchecked: "?", warning: "!" };
