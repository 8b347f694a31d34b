// The technician's page of one berth. The address's fragment names the sensor that is shown in full.

import { openForm } from "../lib/dialog.js";
import { fill, html, pageData, part, setLevel } from "../lib/dom.js";
import { dayAndTime, fieldTime, seconds, UNKNOWN } from "../lib/format.js";
import { PeriodPicker } from "../lib/period.js";
import { Plot } from "../lib/plot.js";
import { request } from "../lib/request.js";
import { columnsWithGaps } from "./gaps.js";
import { byCause, follow, rate, reading, showBerth, showSummary, statusOf, trouble } from "./sensor-list.js";
import { offerZero } from "./zero.js";

const FIRST_PERIOD_S = 600;
const FOLLOWED_UP_TO_S = 3600;
const REPLOT_MS = 5000;
const USUAL_REPAIR_MS = 4 * 3600 * 1000;
const OUTCOMES = { read: "Read", ignored: "Not for this sensor", request: "Our request", unframed: "No frame ends" };

const { berth, sensors } = pageData();
const list = document.getElementById("sensor.list"); // with a dot, so that no sensor can have this id
const root = document.getElementById("sensor.chosen");
const url = (route) => `/api/v1/berths/${berth}/sensors/${sensor.id}/${route}`;
const period = new PeriodPicker(part(root, "period"), () => url("trace"), drawTrace);
const plot = new Plot({ decimals: 3, leastSpan: 0.1, onZoom: (from, to) => period.show(from, to) });
let sensor = null;
let latest = null;

function choose(id) {
  sensor = sensors.find((each) => each.id === id) ?? sensors[0];
  for (const row of list.querySelectorAll("[data-sensor]")) row.firstElementChild.ariaCurrent = row.dataset.sensor === sensor.id;
  root.hidden = false;
  part(root, "hold").checked = false;
  fill(root, { name: sensor.id, measures: sensor.measures, wiring: sensor.wiring, failure: "" });
  offerZero(part(root, "zero"), sensor.has_zero && url("zero"));
  plot.name(sensor.label, sensor.unit);
  plot.draw({ x: [], series: [], from: period.from ?? 0, to: period.to ?? 1 });
  period.to ? period.refresh() : period.showLast(FIRST_PERIOD_S);
  showChosen();
}

function showChosen() {
  const status = statusOf(latest, sensor.id);
  for (const name of ["title", "trouble"]) setLevel(part(root, name), status.level);
  fill(root, {
    title: status.title,
    value: reading(status),
    trouble: trouble(status),
    rate: rate(status),
    rejects: status.rejects ? `${byCause(status.rejects) || "None"} since collector ${status.collector} started` : UNKNOWN,
  });
  part(root, "take-out").hidden = Boolean(status.out_of_service);
  part(root, "return").hidden = !status.out_of_service;
  if (part(root, "hold").checked) return;
  part(root, "frames").replaceChildren(...status.frames.map(frameRow));
  fill(root, { "no-frames": status.frames.length ? "" : "No collector has reported any." });
}

function frameRow({ time, text, outcome }) {
  const when = dayAndTime(seconds(time), Date.now() / 1000, { withSeconds: true });
  const fate = OUTCOMES[outcome] ?? `Rejected: ${outcome.replaceAll("_", " ")}`;
  const isFault = outcome === "unframed" || !(outcome in OUTCOMES);
  return html("li", {}, html("span", { class: "muted" }, when), html("span", { class: isFault ? "mark caution" : "muted" }, fate), html("code", {}, text));
}

function drawTrace({ time_s, width_s, low, mean, high }, from, to) {
  const rows = time_s.map((time, index) => [time + width_s / 2, low[index], high[index], mean[index]]);
  const [x, lows, highs, means] = columnsWithGaps(rows, width_s, 4);
  // The mean of bearings on both sides of north would point south.
  const extreme = sensor.is_bearing ? { colour: "series-1", dots: 3 } : { colour: "series-4", width: 0.5 };
  const series = [{ name: "Lowest", values: lows, ...extreme }, { name: "Highest", values: highs, ...extreme }];
  if (sensor.is_bearing) return plot.draw({ x, series, from, to });
  series.push({ name: "Mean", colour: "series-1", values: means });
  plot.draw({ x, series, bands: [{ low: 0, high: 1, colour: "series-1" }], from, to });
}

part(root, "plot").append(plot.node);
part(root, "back").onclick = () => bringUp(list);
part(root, "return").onclick = () => request(url("out-of-service"), "DELETE").catch((error) => fill(root, { failure: error.message }));
part(root, "take-out").onclick = () => {
  const send = (values) => request(url("out-of-service"), "PUT", values);
  openForm(document.getElementById("take-out"), { sensor: sensor.id }, send).elements.until.value = fieldTime(Date.now() + USUAL_REPAIR_MS);
};

/** To just below the strip of alerts, which stays at the top of the window. */
function bringUp(node) {
  node.style.scrollMarginTop = `${document.getElementById("alerts").offsetHeight + 8}px`;
  node.scrollIntoView();
}

/** On a phone the chosen sensor is below the list. */
function reveal() {
  part(root, "name").focus({ preventScroll: true });
  if (root.offsetTop > list.offsetTop || root.getBoundingClientRect().top < 0) bringUp(root);
}

if (sensors.length) {
  choose(location.hash.slice(1));
  if (location.hash) reveal();
  addEventListener("hashchange", () => choose(location.hash.slice(1)));
  list.addEventListener("click", (event) => event.target.closest("a") && reveal());
  setInterval(() => period.last_s && period.last_s <= FOLLOWED_UP_TO_S && !document.hidden && !plot.isHeld && period.refresh(), REPLOT_MS);
}
follow(`/api/v1/berths/${berth}/sensor-health`, 1000, (answer) => {
  latest = answer;
  showBerth(list, answer);
  showSummary(answer && [answer]);
  if (sensor) showChosen();
});
