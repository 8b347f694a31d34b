// The loads on the hooks, the ship's movement along the berth, and the weather limits, each as a bar.

import { html, setGauge } from "../lib/dom.js";
import { capital, number, percent, size, UNKNOWN } from "../lib/format.js";

const KN_PER_TONNE = 9.80665;
const LINE_WORDS = { unknown: "Not known", unused: "Not in use", slack: "Slack", lost: "Load lost" };

export const hooksOf = (berth) => berth.sensors.filter((sensor) => sensor.measures === "line_load");

/** Returns false, and hides `root`, at a berth that watches none of these. A null state is missing or stale. */
export function showMooring(root, berth, state) {
  const surges = berth.sensors.filter((sensor) => sensor.measures === "surge_range");
  const actions = [...new Set(berth.weather_limits.map(({ action }) => action))];
  const groups = [
    group("Lines", "", hooksOf(berth).map(({ id }) => lineRow(id, state?.lines?.[id]))),
    group("Along the berth", "", surges.map(({ id }) => surgeRow(id, state))),
    group("Weather limits", weatherText(state?.weather), actions.map((action) => actionRow(action, state?.weather))),
  ].filter(Boolean);
  root.hidden = !groups.length;
  root.replaceChildren(...groups);
  return !root.hidden;
}

function group(title, note, rows) {
  if (!rows.length) return null;
  return html("div", {}, html("h2", { class: "label" }, title), html("ul", {}, rows), note && html("p", { class: "muted small" }, note));
}

function row(level, name, share, figure, note) {
  const gauge = html("div", { class: "gauge" });
  setGauge(gauge, share, 1);
  return html("li", { class: level }, html("span", { class: "mark" }, name), gauge, html("b", {}, figure), html("span", { class: "muted" }, note));
}

function lineRow(id, line) {
  const { level = "unknown", status = "unknown", load_kn, share } = line ?? {};
  if (status !== "fast") return row(status === "unused" && level === "normal" ? "unused" : level, id, null, "", LINE_WORDS[status]);
  const ofLimit = share == null ? "no limit" : `${percent(share)} %`;
  return row(level, id, share, `${number(load_kn)} kN`, `${number(load_kn / KN_PER_TONNE)} t · ${ofLimit}`);
}

function surgeRow(id, state) {
  const surge = state?.surge?.[id];
  if (!surge) return row(state ? "unused" : "unknown", id, null, "", state ? "Not judged" : "Not known");
  const { level, surge_m, alarm_m } = surge;
  if (surge_m == null) return row(level, id, null, "", "Not known");
  return row(level, id, size(surge_m) / alarm_m, `${number(surge_m, 2)} m`, `alarm at ${number(alarm_m, 1)}`);
}

function actionRow(action, weather) {
  const { level = "unknown", share } = weather?.actions.find((each) => each.action === action) ?? {};
  const due = ["caution", "alarm"].includes(level);
  return row(level, capital(action), share, due ? "Due" : "", share == null ? "Not known" : `${percent(share)} %`);
}

function weatherText(weather) {
  if (!weather) return UNKNOWN;
  const { wind_m_s, gust_m_s, wind_from_deg, current_m_s, swell_m } = weather;
  const from = wind_from_deg == null ? "" : ` from ${number(wind_from_deg)}°`;
  const parts = [
    wind_m_s != null && `Mean wind ${number(wind_m_s, 1)} m/s${from}, gust ${number(gust_m_s, 1)}`,
    current_m_s != null && `Current ${number(current_m_s, 1)} m/s`,
    swell_m != null && `Swell ${number(swell_m, 1)} m`,
  ];
  return parts.filter(Boolean).join(" · ");
}
