// The one thing that the pilot most needs to know now, in a word or two.

import { alertWords, kindOf } from "../lib/alert-kinds.js";
import { degrees, number, percent, wind } from "../lib/format.js";
import { lostFor, lostLevel, openAlert, phaseName } from "../lib/situation.js";
import { speed, speedUnit } from "./options.js";

const LOSSES = {
  connecting: { words: "Connecting", detail: "Waiting for the berth" },
  lost: { words: "No data", detail: "Do not rely on this screen. Reconnecting.", tone: "lost" },
  refused: { words: "No access", detail: "The link has expired. Ask port control for a new one.", tone: "lost" },
};

/** `{level, words, detail, tone}`. Without a state, `loss` says why. */
export function headline(state, loss, endName) {
  if (!state) return { level: "unknown", ...LOSSES[loss] };
  // What the pilot can still act on goes before what has happened, and before the equipment.
  const at = (level) => motionWarning(state, level, endName) ?? closing(state, level) ?? breakaway(state, level);
  return lostShip(state) ?? at("alarm") ?? at("caution") ?? generalStatus(state);
}

function lostShip(state) {
  if (!state.lost) return null;
  const { distance_m, velocity_m_s } = state.lost;
  const level = lostLevel(state);
  const detail = `Unseen for ${lostFor(state)}. By dead reckoning ${number(Math.max(distance_m, 0))} m off at ${speed(velocity_m_s)} ${speedUnit()}`;
  return { level, words: alertWords({ kind: "ship_lost", level }), detail, tone: level === "unknown" ? "lost" : level };
}

/** A warning that neither end of the ship shows, such as of something that closes in one beam alone. */
function closing(state, level) {
  const severe = state.alerts.filter((alert) => alert.level === "alarm" || level === "caution");
  const alert = state.level === level && severe.find((each) => kindOf(each).closing);
  if (!alert) return null;
  return { level, words: alertWords({ ...alert, level }), detail: alert.message, tone: level };
}

function breakaway(state, level) {
  const alert = openAlert(state, "breakaway");
  return alert?.level === level ? { level, words: alertWords(alert), detail: alert.message, tone: !alert.acknowledged && level } : null;
}

/** The headline when there is nothing for the pilot to do at once. */
function generalStatus(state) {
  const other = state.alerts.find((alert) => !kindOf(alert).closing);
  if (state.phase === "unknown") {
    const level = state.level === "alarm" ? "alarm" : "unknown";
    return { level, words: "Not tracking", detail: other?.message ?? "The sensors give no usable readings", tone: level === "alarm" ? level : "lost" };
  }
  if (other) return { level: state.level === "alarm" ? "alarm" : other.level, words: alertWords(other), detail: other.message };
  // Port control may have acknowledged the alarm of a hard contact. The pilot must still see that it was over the limit.
  if (state.level === "normal" && state.phase === "contact" && state.contact) return touched(state.contact);
  if (state.level === "normal") return { level: "normal", words: normalWords(state), detail: normalDetail(state) };
  if (state.level === "unknown") return { level: "unknown", words: "Unsure", detail: "Some figures cannot be measured or checked" };
  return { level: state.level, words: "Take care", detail: "The berth is not within its limits" };
}

/** From the present motion: an alert keeps the highest level that it reached, but slowing down must show at once. */
function motionWarning(state, level, endName) {
  const warning = (kind, detail) => ({ level, words: alertWords({ kind, level }), detail, tone: level });
  const fast = ["bow", "stern"].filter((end) => state[end].level === level);
  const alerted = (kind) => state.alerts.find((alert) => alert.level === level && alert.kind === kind);
  if (fast.length) {
    const limits = fast.map((end) => `${endName(end)}: ${speed(state[end].allowed_m_s)} ${speedUnit()} allowed`);
    return warning("approach_speed", limits.join(". "));
  }
  if (alerted("approach_energy") && state.forecast?.time_to_contact_s != null) {
    const { energy_share, energy_share_high, fender } = state.forecast;
    return warning("approach_energy", `At this speed, fender ${fender} takes up to ${percent(energy_share_high ?? energy_share)} % of its rated energy`);
  }
  if (state.angle_level === level) {
    return warning("approach_angle", `${degrees(state.allowed_angle_deg)} allowed at contact`);
  }
  return null;
}

function touched({ level, velocity_m_s, allowed_m_s }) {
  const how = velocity_m_s == null ? "an unknown speed" : `${speed(velocity_m_s)} ${speedUnit()}`;
  return { level, words: "Touched", detail: `First touch at ${how}${allowed_m_s == null ? "" : `; ${speed(allowed_m_s)} allowed`}` };
}

function normalWords(state) {
  if (state.phase === "vacant") return "No ship";
  return ["moored", "departing"].includes(state.phase) ? phaseName(state) : "Within limits";
}

function normalDetail(state) {
  const { heading, call, phase } = state;
  if (phase === "vacant") return "An aid to the pilot, not a certified safety system";
  if (!(heading && call?.side_to)) return "Side to not given: left and right as you face the quay";
  return `${call.side_to === "port" ? "Port" : "Starboard"} side to${wind(state) && ` · Wind ${wind(state)}`}`;
}
