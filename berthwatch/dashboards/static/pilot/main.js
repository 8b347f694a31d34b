// The pilot's screen, for a phone or a display board on the jetty.

import { kindOf } from "../lib/alert-kinds.js";
import { fill, throttled, pageData, part, setGauge, setLevel } from "../lib/dom.js";
import { endsFromQuay, motionWord, nearerEnd, shipPresent } from "../lib/ends.js";
import { capital, clock, degrees, metres, minutes, percent, seconds, size, atSpeedAndAngle } from "../lib/format.js";
import { lostLevel, markNotNormal, showNotes } from "../lib/situation.js";
import { follow } from "../lib/stream.js";
import { sound } from "../lib/tones.js";
import { callOut } from "./callouts.js";
import { showDebrief } from "./debrief.js";
import { showDeparture } from "./departure.js";
import { headline } from "./headline.js";
import { onChange, options, speed, speedUnit } from "./options.js";

const { berth } = pageData();
const screen = document.body;

let state = null;
let loss = "connecting"; // why there is no state
let debriefWanted = null; // the pilot's own choice, which holds until the phase changes

const draw = throttled(() => {
  const status = headline(state, loss, endName);
  const debriefing = Boolean(state?.contact) && (debriefWanted ?? mooredAndStill());
  setLevel(part(screen, "banner"), status.level);
  screen.classList.toggle("stale", !state);
  part(screen, "approach").hidden = debriefing;
  part(screen, "debrief").hidden = !debriefing;
  part(screen, "switch-view").hidden = !state?.contact;
  fill(screen, { headline: status.words, detail: status.detail, "switch-view": debriefing ? "Live" : "Debrief" });
  if (state) {
    // The running clock shows that the screen itself has not frozen.
    fill(screen, { vessel: state.call?.vessel ?? "", clock: clock(seconds(state.time)) });
    part(screen, "simulated").hidden = !state.simulated;
  }
  showNotes(part(screen, "notes"), state);
  showDeparture(part(screen, "departure"), berth, state);
  if (debriefing) showDebrief(berth, state);
  else showApproach();
}, 100);

/** The debrief must not hide figures that matter now. */
const mooredAndStill = () => state.phase === "moored" && !state.lost && !state.alerts.some((alert) => kindOf(alert).moving);

/** The pilot faces the quay, so the ends lie the other way round than they do from it. */
const ends = () => endsFromQuay(berth, state).reverse();

function endName(end) {
  return state?.heading ? capital(end) : end === ends()[0] ? "Left end" : "Right end";
}

function showApproach() {
  const approach = part(screen, "approach");
  const angle = state?.angle_deg;
  const nearer = nearerEnd(angle);
  if (state) {
    // While data is lost the layout stays as it was.
    approach.dataset.side = state.heading ? (ends()[0] === "bow" ? "starboard" : "port") : "unknown";
    approach.dataset.first = ends()[0];
    for (const end of ends()) fill(part(approach, end), { name: endName(end) });
  }
  for (const end of ends()) showEnd(part(approach, end), state?.[end]);
  const lost = showLost(approach);
  markNotNormal(approach, state);
  setLevel(part(approach, "angle-cell"), angle == null ? "unknown" : state.angle_level);
  approach.classList.toggle("no-ship", !shipPresent(state));
  approach.style.setProperty("--angle", Math.max(-6, Math.min(6, angle ?? 0)));
  fill(approach, {
    angle: degrees(size(angle)),
    nearer: nearer ? `${endName(nearer).split(" ")[0]} nearer` : state?.allowed_angle_deg ? `limit ${degrees(state.allowed_angle_deg)}` : "",
    allowed: speed(lost ? lost.allowed_m_s : lowerLimit()),
    "allowed-unit": speedUnit(),
    contact: lost ? `≈${minutes(Math.max(lost.time_to_contact_s, 0))}` : minutes(state?.forecast?.time_to_contact_s),
    energy: state?.forecast?.energy_share == null || state.forecast.time_to_contact_s == null ? "" : `${percent(state.forecast.energy_share_high ?? state.forecast.energy_share)} % of ${state.forecast.fender}`,
    capacity: capacityNote(state?.forecast),
  });
}

/** A lost ship's figures take the place of ends that have none. Returns `state.lost` if they do. */
function showLost(approach) {
  const lost = ends().every((end) => state?.[end].velocity_m_s == null) ? state?.lost : null;
  const block = part(approach, "lost");
  block.hidden = !lost;
  approach.classList.toggle("reckoning", Boolean(lost));
  if (lost) showFigures(block, { ...lost, distance_m: Math.max(lost.distance_m, 0), level: lostLevel(state) });
  else fill(block, { speed: "", distance: "", limit: "" });
  return lost;
}

/** The ends may face fenders with different limits, and the one figure for the ship must be safe at both. */
function lowerLimit() {
  const limits = [state?.bow.allowed_m_s, state?.stern.allowed_m_s, state?.allowed_m_s].filter((each) => each != null);
  return limits.length ? Math.min(...limits) : null;
}

function capacityNote(forecast) {
  if (forecast?.capacity_velocity_m_s == null) return "";
  const { fender, capacity_velocity_m_s, capacity_angle_deg } = forecast;
  return `Fender ${fender} may reach its rated energy ${atSpeedAndAngle(`${speed(capacity_velocity_m_s)} ${speedUnit()}`, capacity_angle_deg)}`;
}

function showEnd(block, end) {
  fill(block, { motion: motionWord(end?.velocity_m_s) });
  showFigures(block, end);
}

function showFigures(block, end) {
  setLevel(block, end?.velocity_m_s == null ? "unknown" : end.level);
  setGauge(part(block, "gauge"), end?.velocity_m_s, end?.allowed_m_s);
  fill(block, {
    speed: speed(end?.velocity_m_s),
    unit: speedUnit(),
    distance: metres(end?.distance_m),
    limit: end?.allowed_m_s == null ? "" : `max\n${speed(end.allowed_m_s)}\n${speedUnit()}`,
  });
  for (const figure of [part(block, "speed"), part(block, "distance")]) figure.classList.toggle("long", figure.textContent.length > 4);
}

function announce() {
  const status = headline(state, loss, endName);
  if (options.tones) sound(status.tone);
  if (options.voice) callOut(status, state, endName);
}

function onState(latest) {
  if (latest && latest.phase !== state?.phase) debriefWanted = null;
  if (latest || loss === "connecting") loss = "lost";
  state = latest;
  draw();
  announce();
}

part(screen, "switch-view").onclick = () => {
  debriefWanted = part(screen, "debrief").hidden;
  draw();
};
onChange(draw);
draw();
setInterval(announce, 500);
follow(berth.id, onState, () => {
  loss = "refused";
  draw();
});

const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(console.info);
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
