// The debrief: the tracker's figures at once, and the analyst's better ones when the database has them.

import { Chart, seriesColour } from "../lib/chart.js";
import { fill, paced, part, setGauge, setLevel } from "../lib/dom.js";
import { clock, degrees, minutes, number, percent, seconds, size } from "../lib/format.js";
import { request } from "../lib/request.js";
import { inSpeedUnit, speed, speedUnit } from "./options.js";

const BEFORE_S = 180;
const AFTER_S = 120;
const ASK_EVERY_MS = 5000;
const VERDICTS = { normal: "Within limits", caution: "Near a limit", alarm: "Over a limit", unknown: "Not shown to be within limits" };

const root = part(document, "debrief");
const chart = new Chart({ title: "Closing speed", unit: "", least: [0, 0.1], timeLabel: minutes });
part(root, "chart").append(chart.node);

let approach = [];
let measured = null;
let latest = null;

/** Keeps the minutes around her first touch, as this screen saw them. */
export function noteApproach(state) {
  const now_s = seconds(state.time);
  const touch_s = state.contact ? seconds(state.contact.time) : now_s;
  if (now_s > touch_s + AFTER_S || now_s - approach.at(-1)?.time_s < 1) return;
  approach = approach.filter((point) => point.time_s > touch_s - BEFORE_S);
  if (now_s - approach.at(-1)?.time_s > 5) approach.push({ time_s: now_s, bow: {}, stern: {} });
  approach.push({ time_s: now_s, bow: state.bow, stern: state.stern, allowed_m_s: state.allowed_m_s });
}

const askAnalyst = paced(async () => {
  const { berth, touch } = latest;
  const figures = await request(`/pilot/${berth}/debrief`).catch(() => null);
  if (figures) measured = { touch, figures };
}, ASK_EVERY_MS);

/** The tracker's view of the contact, in the form that the analyst's figures have. */
function liveFigures(contact) {
  const quantities = ["velocity_m_s", "angle_deg", "energy_kj"].map((name) => [name, { value: contact[name] }]);
  return { ...contact, ...Object.fromEntries(quantities), exceeded: [], undecided: [] };
}

export function showDebrief(berth, state) {
  const { contact } = state;
  latest = { berth: berth.id, touch: contact.time };
  askAnalyst();
  const final = measured?.touch === contact.time && measured.figures;
  const figures = final || liveFigures(contact);
  const impacts = `${figures.impacts} impact${figures.impacts === 1 ? "" : "s"}`;
  setLevel(part(root, "verdict"), figures.level);
  fill(root, {
    verdict: figures.exceeded.length ? `Over: ${figures.exceeded.join(", ").replaceAll("_", " ")}` : VERDICTS[figures.level],
    summary: `First touch${contact.fender ? ` on ${contact.fender}` : ""} at ${clock(seconds(contact.time))} · ${impacts}`,
    source: final ? "Measured: the highest of any impact, with 95 % intervals." : "Live estimate of the first touch. Measured figures follow.",
  });

  const { velocity_m_s: velocity, angle_deg: angle, energy_kj: energy, undecided } = figures;
  showRow("velocity", velocity?.value, figures.allowed_m_s, undecided, {
    figure: speed(velocity?.value),
    unit: speedUnit(),
    note: `allowed ${speed(figures.allowed_m_s)}`,
    interval: interval(velocity, speed),
  });
  showRow("angle", size(angle?.value), state.allowed_angle_deg, undecided, {
    figure: degrees(size(angle?.value)),
    note: `limit ${degrees(state.allowed_angle_deg)}`,
    interval: interval(angle?.value < 0 && angle.low != null ? { low: -angle.high, high: -angle.low } : angle, degrees),
  });
  showRow("energy", figures.energy_share, 1, undecided, {
    figure: percent(figures.energy_share),
    note: `${number(energy?.value)} kJ in all`,
    interval: interval(energy, number),
  });
  drawApproach(state);
}

const interval = (quantity, format) => (quantity?.low == null ? "" : `${format(quantity.low)} to ${format(quantity.high)}`);

function showRow(limit, value, allowed, undecided, texts) {
  const row = part(root, limit);
  const unsure = value == null || allowed == null || undecided.includes(limit);
  setLevel(row, allowed != null && value > allowed ? "alarm" : unsure ? "unknown" : "normal");
  setGauge(part(row, "gauge"), value, allowed);
  fill(row, texts);
}

function drawApproach({ contact, heading }) {
  const touch_s = seconds(contact.time);
  const seen = approach[0]?.time_s < touch_s - 10 && approach.at(-1).time_s > touch_s - BEFORE_S;
  part(root, "chart").hidden = !seen;
  if (!seen) return;
  const points = (read) => approach.map((point) => [point.time_s - touch_s, inSpeedUnit(read(point))]);
  const ends = ["bow", "stern"].map((end, index) => ({
    name: heading && end,
    colour: seriesColour(index),
    points: points((point) => point[end].velocity_m_s),
  }));
  const allowed = { name: "allowed", colour: "var(--alarm)", limit: true, points: points((point) => point.allowed_m_s) };
  chart.draw({ series: [allowed, ...ends], from: approach[0].time_s - touch_s, to: approach.at(-1).time_s - touch_s, marks: [0] });
}
