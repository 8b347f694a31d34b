// The one thing that the pilot most needs to know now, in a word or two.

import { degrees, percent, wind } from "../lib/format.js";
import { speed, speedUnit } from "./options.js";

const LOSSES = {
  connecting: { words: "Connecting", detail: "Waiting for the berth" },
  lost: { words: "No data", detail: "Do not rely on this screen. Reconnecting.", tone: "lost" },
  refused: { words: "No access", detail: "The link has run out. Ask port control for a new one.", tone: "lost" },
};
const MOORING = { drift_off: "Drifting off", compression: "Fender loaded" };
const AT_CONTACT = ["velocity", "angle", "energy", "deflection", "hull_pressure", "reaction"];
const CALM = { vacant: "No ship", moored: "Moored", departing: "Departing" };

/** `{level, words, detail, tone}`. Without a state, `loss` says why. */
export function headline(state, loss, endName) {
  if (!state) return { level: "unknown", ...LOSSES[loss] };
  // What the pilot can still act on goes before what has happened, and before the equipment.
  const warning = handling(state, "alarm", endName) ?? handling(state, "caution", endName);
  if (warning) return warning;
  const other = state.alerts.find(({ kind }) => !kind.startsWith("approach_"));
  if (state.phase === "unknown") {
    return { level: "unknown", words: "Not tracking", detail: other?.message ?? "The sensors cannot tell", tone: "lost" };
  }
  if (other) return { level: other.level, words: alertWords(other), detail: other.message };
  // Port control may have acknowledged a hard touch, which does not make it a good one.
  if (state.level === "normal" && state.phase === "contact" && state.contact) return touched(state.contact);
  if (state.level === "normal") return { level: "normal", words: CALM[state.phase] ?? "Within limits", detail: calmNote(state) };
  if (state.level === "unknown") return { level: "unknown", words: "Unsure", detail: "Not all can be measured or judged" };
  return { level: "caution", words: "Take care", detail: "An earlier warning has not cleared yet" };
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
  return MOORING[kind] ?? "Berth fault";
}

function touched({ level, velocity_m_s, allowed_m_s }) {
  const how = velocity_m_s == null ? "an unknown speed" : `${speed(velocity_m_s)} ${speedUnit()}`;
  return { level, words: "Touched", detail: `First touch at ${how}${allowed_m_s == null ? "" : `; ${speed(allowed_m_s)} allowed`}` };
}

function calmNote(state) {
  const { heading, call, phase } = state;
  if (phase === "vacant") return "An aid to the pilot, not a certified safety system";
  if (!(heading && call?.side_to)) return "Side to not given: left and right as you face the quay";
  return `${call.side_to === "port" ? "Port" : "Starboard"} side to${wind(state) && ` · Wind ${wind(state)}`}`;
}
