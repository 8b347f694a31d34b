// The call, the wind and the sensors' health at the chosen berth.

import { fill, html, part } from "../lib/dom.js";
import { capital, cmPerS, number, UNKNOWN, atSpeedAndAngle, wind } from "../lib/format.js";
import { request } from "../lib/request.js";

const HEALTH_LEVELS = { ok: "normal", no_echo: "unknown", out_of_service: "unknown" };
const DECIMALS = { m: 2, deg: 0 };

const callPanel = document.getElementById("call");
let capacity = { of: null, figures: null };

export function showCall(berth, state) {
  const call = state?.call;
  const lengths = [call?.length_m, call?.beam_m, call?.draught_m].map((m) => number(m, 1)).join(" × ");
  const capacities = capacityOf(berth, call)?.map((each) => `${each.fender} ${atSpeedAndAngle(`${cmPerS(each.low_m_s)} cm/s`, each.angle_deg)}`);
  part(callPanel, "facts").hidden = !call;
  callPanel.querySelector("[data-call=alongside]")?.toggleAttribute("hidden", !state?.contact);
  fill(callPanel, {
    none: call ? "" : state ? "No call. Without one, the lowest speed limit applies and the ship's energy is not known." : "Not known",
    vessel: call?.vessel ?? UNKNOWN,
    size: `${lengths} m`,
    displacement: `${number(call?.displacement_t)} t${call?.displacement_estimated ? ", estimated" : ""}`,
    side: `${call?.side_to ? capital(call.side_to) : UNKNOWN}${call?.bow_chainage_m == null ? "" : `, bow at ${number(call.bow_chainage_m, 1)} m`}`,
    capacity: capacities ? capacities.join("\n") || "Needs the ship's size and displacement" : UNKNOWN,
  });
}

/** Asked for once for each call, and null until the answer comes. */
function capacityOf(berth, call) {
  const of = call && berth.id + JSON.stringify(call);
  if (of !== capacity.of) {
    const asked = (capacity = { of, figures: null });
    if (call) request(`/berths/${berth.id}/capacity`).then((figures) => (asked.figures = figures), () => (asked.of = null));
  }
  return capacity.figures;
}

export function showWind(berth, state) {
  const panel = document.getElementById("wind");
  const { wind_speed_m_s: speed, wind_direction_deg: from } = state ?? {};
  const fitted = berth.sensors.some((sensor) => sensor.measures === "wind_speed");
  const arrow = part(panel, "arrow");
  arrow.setAttribute("visibility", from == null ? "hidden" : "visible");
  arrow.setAttribute("transform", `rotate(${from ?? 0})`);
  fill(panel, {
    speed: number(speed, 1),
    knots: wind(state) || (fitted ? "Not known" : "No wind sensor"),
  });
}

export function showSensors(berth, state) {
  const panel = document.getElementById("sensors");
  const collectors = Object.entries(state?.collectors ?? {}).map(([name, now]) => collectorRow(name, now));
  part(panel, "list").replaceChildren(...berth.sensors.map((each) => sensorRow(each, state?.sensors[each.id])), ...collectors);
  fill(panel, { none: berth.sensors.length ? "" : "This berth has no sensors, so nothing can be measured at it." });
}

const row = (level, name, text) => html("li", { class: level }, html("span", { class: "mark" }, name), html("span", {}, text));

function sensorRow({ id, unit }, now) {
  if (!now) return row("unknown", id, UNKNOWN);
  const text = now.health === "ok" && now.value != null ? `${number(now.value, DECIMALS[unit] ?? 1)} ${unit}` : now.health.replaceAll("_", " ");
  return row(HEALTH_LEVELS[now.health] ?? "caution", id, text);
}

function collectorRow(name, { online, clock_error_s }) {
  const drift = Math.abs(clock_error_s) >= 1 && `clock ${number(clock_error_s)} s out`;
  return row(online && !drift ? "normal" : "caution", `Collector ${name}`, online ? drift || "online" : "offline");
}
