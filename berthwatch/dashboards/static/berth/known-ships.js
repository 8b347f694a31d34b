// In a call's form: suggesting ships seen before, and filling in the particulars of the one that is named.

import { html } from "../lib/dom.js";
import { request } from "../lib/request.js";

const PAUSE_MS = 250;

/**
 * Never overwrites what a person typed or another source gave, and takes its own values back if the name changes.
 * `tell(text)` says what was filled. Returns a function whose promise settles once the last name has been looked up.
 */
export function suggestShips(form, tell) {
  const { vessel } = form.elements;
  let filled = new Map();
  let lookUp = Promise.resolve();

  async function look(name) {
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
    if (vessel.value.trim() !== name || !name) return;
    const { items } = await request(`/api/v1/ships?${new URLSearchParams({ search: name })}`).catch(() => ({ items: [] }));
    if (vessel.value.trim() !== name) return;
    vessel.list.replaceChildren(...items.map((ship) => html("option", { value: ship.vessel })));
    const ship = items.find((each) => each.vessel.toLowerCase() === name.toLowerCase()) ?? {};
    const mmsi = form.elements.mmsi.value || form.elements.mmsi.placeholder;
    if (mmsi && ship.mmsi && Number(mmsi) !== ship.mmsi) return; // another ship of that name
    for (const [key, value] of Object.entries(ship)) {
      const field = form.elements[key];
      if (typeof value === "number" && field && !field.value && !field.placeholder) filled.set(field, (field.value = String(value)));
    }
    if (filled.size) tell(`Filled in from her earlier calls: ${[...filled.keys()].map(words).join(", ")}. Give today's draught and displacement.`);
  }

  vessel.oninput = () => {
    for (const [field, value] of filled) if (field.value === value) field.value = "";
    filled = new Map();
    tell("");
    lookUp = look(vessel.value.trim());
  };
  return () => lookUp;
}

const words = (field) => field.dataset.label.split(",")[0].replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
