// Taking a sensor out of service, and returning it.

import { openForm } from "../lib/dialog.js";
import { fill, html, part } from "../lib/dom.js";
import { dayAndTime, fieldTime, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";

const USUAL_SPAN_MS = 24 * 3600 * 1000;

const panel = document.getElementById("sensors");
const takeOut = part(panel, "take-out"); // only for those who may
const url = (berth, sensor) => `/api/v1/berths/${berth.id}/sensors/${sensor}/out-of-service`;
let shown = null;

export function showOutOfService(berth, state) {
  const spans = Object.values(state?.sensors ?? {}).flatMap((sensor) => sensor.out_of_service ?? []);
  const key = JSON.stringify([berth.id, spans]);
  if (key === shown) return; // so that a button cannot vanish under a click
  shown = key;
  fill(panel, { error: "" });
  part(panel, "out-of-service").replaceChildren(...spans.map((span) => row(berth, span)));
  if (!takeOut) return;
  takeOut.hidden = !berth.sensors.length;
  takeOut.onclick = () => ask(berth);
}

function row(berth, { sensor, by, reason, until }) {
  const text = ` is out of service until ${dayAndTime(seconds(until), Date.now() / 1000)}: ${reason} (${by})`;
  const button = takeOut && html("button", { class: "quiet" }, "Return to service");
  if (button) button.onclick = () => request(url(berth, sensor), "DELETE").catch((error) => fill(panel, { error: error.message }));
  return html("p", { class: "notice unknown with-action small" }, html("span", {}, html("b", {}, sensor), text), button);
}

function ask(berth) {
  const send = ({ sensor, ...values }) => request(url(berth, sensor), "PUT", values);
  const { elements } = openForm(document.getElementById("take-out"), { berth: berth.name }, send);
  elements.sensor.replaceChildren(html("option"), ...berth.sensors.map(({ id }) => html("option", {}, id)));
  elements.until.value = fieldTime(Date.now() + USUAL_SPAN_MS);
}
