// Finding a range sensor's zero from a moored ship.

import { fill, part, setLevel } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { markMistake } from "../lib/mistake.js";
import { request } from "../lib/request.js";

/** Clears the panel for another sensor, and hides it if that has no `url` for a zero. */
export function offerZero(panel, url) {
  const form = panel.querySelector("form");
  const show = (level, found, warning, lines) => {
    setLevel(part(panel, "found"), level);
    fill(panel, { found, warning: warning ?? "", lines: lines ?? "" });
    part(panel, "result").hidden = !lines;
  };
  const find = async (event) => {
    event.preventDefault();
    show(null, "");
    const given = [...new FormData(form)].filter(([, value]) => value !== "");
    const outcome = await request(`${url}?${new URLSearchParams(given)}`).then(describe, (error) => ["caution", markMistake(form, error)]);
    if (form.onsubmit === find) show(...outcome); // else another sensor was chosen meanwhile
  };
  panel.hidden = !url;
  form.reset();
  form.onsubmit = find;
  show(null, "");
}

function describe({ zero_m, low_m, high_m, note, warning, lines }) {
  if (zero_m == null) return ["caution", `Not found: ${note}.`];
  return [null, `${number(zero_m, 3)} m, between ${number(low_m, 3)} and ${number(high_m, 3)}: ${note}.`, warning, lines];
}
