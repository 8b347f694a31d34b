// The one thing that the pilot most needs to know now, in a word or two.

import { degrees, number, percent, wind } from "../lib/format.js";
import { lostFor, lostLevel, openAlert, phaseName } from "../lib/situation.js";
import { speed, speedUnit } from "./options.js";

const LOSSES = {
  connecting: { words: "Connecting", detail: "Waiting for the berth" },
  lost: { words: "No data", detail: "Do not rely on this screen. Reconnecting.", tone: "lost" },
  refused: { words: "No access", detail: "The link has run out. Ask port control for a new one.", tone: "lost" },
};
const CLOSING = ["approach_speed", "approach_energy", "approach_angle"];
const AT_CONTACT = ["velocity", "angle", "energy", "deflection", "hull_pressure", "reaction"];
const WORDS = { ship_lost: "Ship lost", drift_off: "Drifting off", compression: "Fender loaded" };

/** `{level, words, detail, tone}`. Without a state, `loss` says why. */
export function headline(state, loss, endName) {
  if (!state) return { level: "unknown", ...LOSSES[loss] };
  // What the pilot can still act on goes before what has happened, and before the equipment.
  const at = (level) => handling(state, level, endName) ?? closing(state, level) ?? breakaway(state, level);
  return lostShip(state) ?? at("alarm") ?? at("caution") ?? standing(state);
}

function lostShip(state) {
  if (!state.lost) return null;
  const { distance_m, velocity_m_s } = state.lost;
  const level = lostLevel(state);
  const detail = `Unseen for ${lostFor(state)}. By dead reckoning ${number(Math.max(distance_m, 0))} m off at ${speed(velocity_m_s)} ${speedUnit()}`;
  return { level, words: "Ship lost", detail, tone: level === "unknown" ? "lost" : level };
}

/** A warning that neither of her ends shows, such as of something that closes in one beam alone. */
function closing(state, level) {
  const grave = state.alerts.filter((alert) => alert.level === "alarm" || level === "caution");
  const alert = state.level === level && grave.find(({ kind }) => CLOSING.includes(kind));
  if (!alert) return null;
  const [caution, alarm] = alert.kind === "approach_angle" ? ["Watch angle", "Angle too wide"] : ["Ease speed", "Too fast"];
  return { level, words: level === "alarm" ? alarm : caution, detail: alert.message, tone: level };
}

function breakaway(state, level) {
  const alert = openAlert(state, "breakaway");
  return alert?.level === level ? { level, words: "Breakaway", detail: alert.message, tone: !alert.acknowledged && level } : null;
}

/** How things stand when there is nothing for the pilot to do at once. */
function standing(state) {
  const other = state.alerts.find(({ kind }) => !CLOSING.includes(kind));
  if (state.phase === "unknown") {
    const level = state.level === "alarm" ? "alarm" : "unknown";
    return { level, words: "Not tracking", detail: other?.message ?? "The sensors cannot tell", tone: level === "alarm" ? level : "lost" };
  }
  if (other) return { level: state.level === "alarm" ? "alarm" : other.level, words: alertWords(other), detail: other.message };
  // Port control may have acknowledged a hard touch, which does not make it a good one.
  if (state.level === "normal" && state.phase === "contact" && state.contact) return touched(state.contact);
  if (state.level === "normal") return { level: "normal", words: calmWords(state), detail: calmNote(state) };
  if (state.level === "unknown") return { level: "unknown", words: "Unsure", detail: "Not all can be measured or judged" };
  return { level: state.level, words: "Take care", detail: "The berth is not within its limits" };
}

/** From her motion now: an alert keeps the gravest level that it reached, but easing her must show at once. */
function handling(state, level, endName) {
  const warning = (caution, alarm, detail) => ({ level, words: level === "alarm" ? alarm : caution, detail, tone: level });
  const fast = ["bow", "stern"].filter((end) => state[end].level === level);
  const alerted = (kind) => state.alerts.find((alert) => alert.level === level && alert.kind === kind);
  if (fast.length) {
    const limits = fast.map((end) => `${endName(end)}: ${speed(state[end].allowed_m_s)} ${speedUnit()} allowed`);
    return warning("Ease speed", "Too fast", limits.join(". "));
  }
  if (alerted("approach_energy") && state.forecast?.time_to_contact_s != null) {
    const { energy_share, fender } = state.forecast;
    return warning("Ease speed", "Too fast", `She would take ${percent(energy_share)} % of what ${fender} can absorb`);
  }
  if (state.angle_level === level) {
    return warning("Watch angle", "Angle too wide", `${degrees(state.allowed_angle_deg)} allowed at contact`);
  }
  return null;
}

function alertWords({ kind, level }) {
  if (AT_CONTACT.includes(kind)) return level === "alarm" ? "Limit exceeded" : "Near a limit";
  return WORDS[kind] ?? "Berth fault";
}

function touched({ level, velocity_m_s, allowed_m_s }) {
  const how = velocity_m_s == null ? "an unknown speed" : `${speed(velocity_m_s)} ${speedUnit()}`;
  return { level, words: "Touched", detail: `First touch at ${how}${allowed_m_s == null ? "" : `; ${speed(allowed_m_s)} allowed`}` };
}

function calmWords(state) {
  if (state.phase === "vacant") return "No ship";
  return ["moored", "departing"].includes(state.phase) ? phaseName(state) : "Within limits";
}

function calmNote(state) {
  const { heading, call, phase } = state;
  if (phase === "vacant") return "An aid to the pilot, not a certified safety system";
  if (!(heading && call?.side_to)) return "Side to not given: left and right as you face the quay";
  return `${call.side_to === "port" ? "Port" : "Starboard"} side to${wind(state) && ` · Wind ${wind(state)}`}`;
}
