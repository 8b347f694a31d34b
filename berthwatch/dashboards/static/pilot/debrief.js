// The debrief: the tracker's figures at once, and the analyst's better ones when the database has them.

import { Chart, seriesColour, withGaps } from "../lib/chart.js";
import { fill, throttled, part, setGauge, setLevel } from "../lib/dom.js";
import { clock, degrees, minutes, number, percent, seconds, size, UNKNOWN } from "../lib/format.js";
import { request } from "../lib/request.js";
import { inSpeedUnit, speed, speedUnit } from "./options.js";

const BEFORE_S = 180;
const ASK_EVERY_MS = 5000;
const VERDICTS = { normal: "Within limits", caution: "Near a limit", alarm: "Over a limit", unknown: "Not shown to be within limits" };

const root = part(document, "debrief");
const chart = new Chart({ title: "Closing speed", unit: "", least: [0, 0.1], timeLabel: minutes });
part(root, "chart").append(chart.node);

let approach = [];
let measured = null;
let latest = null;

const ask = throttled(() => {
  const { berth, touch } = latest;
  // Where there is no answer, as in a database outage, the screen keeps what it shows.
  request(`/pilot/${berth}/approach`).then((points) => (approach = points), console.info);
  request(`/pilot/${berth}/debrief`).then((figures) => figures && (measured = { touch, figures }), console.info);
}, ASK_EVERY_MS);

/** The tracker's view of the contact, in the form that the analyst's figures have. */
function liveFigures(contact) {
  const quantities = ["velocity_m_s", "angle_deg", "energy_kj"].map((name) => [name, { value: contact[name] }]);
  return { ...contact, ...Object.fromEntries(quantities), exceeded: [], undecided: [], incomplete: [] };
}

export function showDebrief(berth, state) {
  const { contact } = state;
  latest = { berth: berth.id, touch: contact.time };
  ask();
  const final = measured?.touch === contact.time && measured.figures;
  const figures = final || liveFigures(contact);
  const impacts = `${figures.impacts} impact${figures.impacts === 1 ? "" : "s"}`;
  part(root, "report").hidden = !final;
  setLevel(part(root, "verdict"), figures.level);
  fill(root, {
    verdict: figures.exceeded.length ? `Over: ${figures.exceeded.join(", ").replaceAll("_", " ")}` : VERDICTS[figures.level],
    summary: `First touch${contact.fender ? ` on ${contact.fender}` : ""} at ${clock(seconds(contact.time))} · ${impacts}`,
    source: source(final),
  });

  const { velocity_m_s: velocity, angle_deg: angle, energy_kj: energy, energy_share: share } = figures;
  showRow("velocity", velocity?.value, figures.allowed_m_s, figures, {
    figure: speed(velocity?.value),
    unit: speedUnit(),
    note: [figures.landed_on && `on ${figures.landed_on}`, figures.allowed_m_s && `allowed ${speed(figures.allowed_m_s)}`].filter(Boolean).join(", "),
    interval: interval(velocity, speed),
  });
  showRow("angle", size(angle?.value), state.allowed_angle_deg, figures, {
    figure: degrees(size(angle?.value)),
    note: state.allowed_angle_deg == null ? "" : `limit ${degrees(state.allowed_angle_deg)}`,
    interval: interval(angle?.value < 0 && angle.low != null ? { low: -angle.high, high: -angle.low } : angle, (deg) => number(deg, 2)),
  });
  showRow("energy", share, 1, figures, {
    figure: number(energy?.value),
    note: share == null ? "" : `${percent(share)} % of rated energy`,
    interval: interval(energy, number),
  });
  drawApproach(state);
}

const interval = (quantity, format) => (quantity?.low == null ? "" : `${format(quantity.low)} to ${format(quantity.high)}`);

function source(final) {
  if (!final) return "Live estimate of the first touch. Measured figures follow.";
  return final.doubtful ? "Doubtful figures: the berthing's report says why." : "Measured: the highest of any impact, with 95 % intervals.";
}

function showRow(limit, value, allowed, { exceeded, undecided, incomplete, doubtful }, texts) {
  const row = part(root, limit);
  const partial = incomplete.includes(limit);
  const unsure = value == null || allowed == null || doubtful || partial || undecided.includes(limit);
  const over = exceeded.includes(limit) || (allowed != null && value > allowed);
  setLevel(row, over ? "alarm" : unsure ? "unknown" : "normal");
  setGauge(part(row, "gauge"), value, allowed);
  fill(row, partial ? { ...texts, interval: texts.figure === UNKNOWN ? "not measured" : "or more" } : texts);
}

function drawApproach({ contact, heading }) {
  const touch_s = seconds(contact.time);
  const seen = approach.map(([time_s, ...speeds]) => [time_s - touch_s, ...speeds]).filter(([time_s]) => time_s > -BEFORE_S);
  part(root, "chart").hidden = !(seen[0]?.[0] < -10);
  if (part(root, "chart").hidden) return;
  const points = (column) => withGaps(seen.map((point) => [point[0], inSpeedUnit(point[column])]));
  const ends = ["bow", "stern"].map((end, index) => ({
    name: heading && end,
    colour: seriesColour(index),
    points: points(1 + index),
  }));
  const allowed = { name: "allowed", colour: "var(--alarm)", limit: true, points: points(3) };
  chart.draw({ series: [allowed, ...ends], from: seen[0][0], to: seen.at(-1)[0], marks: [0] });
}
