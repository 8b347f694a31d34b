// The page of a past berthing: its playback, and its sensors' own readings.

import { Chart, seriesColour } from "../lib/chart.js";
import { fill, html, pageData, part } from "../lib/dom.js";
import { clock, minutes, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";
import { Instruments, showStatus } from "./instruments.js";
import { Traces } from "./traces.js";

const { berth, url, touches } = pageData();
const root = document.getElementById("playback");
const slider = part(root, "slider");
const touch_s = seconds(touches[0]);
const marks = touches.map((time) => seconds(time) - touch_s);
const chartOptions = { timeLabel: minutes, onPick: seek };
const instruments = new Instruments(part(root, "instruments"));
const traces = new Traces(part(root, "traces"), chartOptions);

let states = [];
let readingCharts = [];
let playing = null;
let untouched = true; // it opens on the first touch, but plays from the approach

/** Shows the last state at or before this many seconds from the first touch. */
function seek(time_s) {
  if (!states.length) return;
  untouched = false;
  slider.value = time_s;
  const now_s = slider.valueAsNumber;
  const state = states.findLast((each) => seconds(each.time) - touch_s <= now_s) ?? states[0];
  instruments.show(berth, state);
  showStatus(part(root, "status"), state);
  fill(root, { clock: clock(touch_s + now_s), offset: minutes(now_s) });
  part(root, "alerts").replaceChildren(...state.alerts.map((alert) => html("span", { class: `mark ${alert.level}` }, alert.message)));
  for (const chart of [traces, ...readingCharts]) chart.point(now_s);
}

function pause() {
  clearInterval(playing);
  playing = null;
  fill(root, { play: "Play" });
}

function play() {
  const atEnd = () => slider.valueAsNumber >= Number(slider.max);
  if (untouched || atEnd()) seek(Number(slider.min));
  fill(root, { play: "Pause" });
  playing = setInterval(() => (atEnd() ? pause() : seek(slider.valueAsNumber + part(root, "pace").value / 10)), 100);
}

async function loadPlayback() {
  ({ states } = await request(`${url}/playback`));
  if (!states.length) throw new Error("The readings of this berthing are no longer stored.");
  const [from, to] = [states[0], states.at(-1)].map((state) => seconds(state.time) - touch_s);
  Object.assign(slider, { min: from, max: to, oninput: () => seek(slider.valueAsNumber) });
  part(root, "play").onclick = () => (playing ? pause() : play());
  part(root, "player").hidden = false;
  fill(root, { message: "" });
  traces.draw(berth, states, { origin_s: touch_s, from, to, marks });
  seek(0);
  untouched = true;
}

async function loadReadings() {
  const { sensors } = await request(`${url}/traces`);
  const traced = berth.sensors.filter(({ id }) => sensors[id]);
  const [from, to] = [Math.min(...traced.map(({ id }) => sensors[id].time_s[0])), Math.max(...traced.map(({ id }) => sensors[id].time_s.at(-1)))];
  for (const measures of ["range", "pressure", "deflection"]) {
    const group = traced.filter((sensor) => sensor.measures === measures);
    if (!group.length) continue;
    const title = measures === "range" ? "Range less its zero" : group[0].label;
    const chart = new Chart({ title, unit: group[0].unit, least: [0, 0.1], ...chartOptions });
    part(document, "readings").append(chart.node);
    document.getElementById("readings").hidden = false;
    chart.draw({ series: group.map((sensor, index) => readingSeries(sensor, sensors[sensor.id], index)), from, to, marks });
    readingCharts.push(chart);
  }
}

function readingSeries(sensor, { time_s, value }, index) {
  const zero = sensor.measures === "range" ? sensor.zero_m : 0;
  return {
    name: sensor.fender ?? sensor.id,
    colour: seriesColour(sensor.fender ? berth.fenders.findIndex(({ id }) => id === sensor.fender) : index),
    points: time_s.map((time, i) => [time, value[i] == null ? null : value[i] - zero]),
    dots: sensor.measures === "range",
  };
}

Promise.all([loadReadings(), loadPlayback()]).catch((error) => fill(root, { message: error.message }));
