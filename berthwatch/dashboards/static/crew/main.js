// The crew's screen: her lines, her movement along the berth, and the weather limits.

import { showStatus } from "../berth/instruments.js";
import { showMooring } from "../berth/mooring.js";
import { Plan } from "../berth/plan.js";
import { fill, html, pageData, part, throttled } from "../lib/dom.js";
import { clock, seconds } from "../lib/format.js";
import { markNotNormal, showNotes } from "../lib/situation.js";
import { follow } from "../lib/stream.js";

const LOST = "No data. Do not rely on this screen. Reconnecting.";
const REFUSED = "The link has expired. Ask port control for a new one.";

const { berth } = pageData();
const root = document.querySelector("main");
const plan = new Plan(part(root, "plan"));
let state = null;
let loss = "";

const draw = throttled(() => {
  const alerts = state?.alerts ?? [];
  showStatus(part(root, "status"), state);
  markNotNormal(root, state);
  showNotes(part(root, "notes"), state);
  if (part(root, "alerts").textContent !== alerts.map(({ message }) => message).join("")) {
    part(root, "alerts").replaceChildren(...alerts.map(({ level, message }) => html("p", { class: `notice mark ${level}` }, message)));
  }
  part(root, "none").hidden = showMooring(part(root, "mooring"), berth, state);
  part(root, "simulated").hidden = !(berth.simulated || state?.simulated);
  fill(root, { vessel: state?.call?.vessel ?? "", loss, clock: state ? clock(seconds(state.time)) : "" });
  plan.draw(berth, state);
}, 250);

function onState(latest) {
  state = latest;
  loss = state ? "" : loss || LOST;
  draw();
}

function onRefused() {
  [state, loss] = [null, REFUSED];
  draw();
}

follow(berth.id, onState, onRefused);
