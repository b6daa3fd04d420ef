/** The QR code that leads to one microphone's page. */
import { get } from "./api.js";
import { byId, make, setText } from "./dom.js";

/** @param {string} name */
export async function showCode(name) {
  const query = `?channel=${encodeURIComponent(name)}`;
  /** @type {{image: string, reachable: boolean}} */
  const { image, reachable } = await get(`/api/microphone/code${query}`);
  setText(byId("phone-title"), name);
  byId("phone-code").replaceChildren(Object.assign(make("img"), { src: image, alt: `QR code for ${name}` }));
  const elsewhere = "A phone cannot reach this address. In the plan, give node.monitor and node.hosts one on the field network.";
  setText(byId("phone-hint"), reachable ? "Scan it with a phone on the field network." : elsewhere);
  byId("phone-link").href = `/microphone${query}`;
  byId("phone").showModal();
}

byId("phone-close").onclick = () => byId("phone").close();
