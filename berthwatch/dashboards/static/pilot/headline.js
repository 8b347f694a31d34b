// The one thing that the pilot most needs to know now, in a word or two.

const LOSSES = {
  connecting: { words: "Connecting", detail: "Waiting for the berth" },
  lost: { words: "No data", detail: "Do not rely on this screen. Reconnecting.", tone: "lost" },
  refused: { words: "No access", detail: "The link has run out. Ask port control for a new one.", tone: "lost" },
};

// For each kind of alert that concerns the handling of the ship: the words of a caution, and of an alarm.
const WARNINGS = {
  approach_speed: ["Ease speed", "Too fast"],
  approach_energy: ["Ease speed", "Too fast"],
  approach_angle: ["Watch angle", "Angle too wide"],
  drift_off: ["Drifting off", "Drifting off"],
  compression: ["Fender loaded", "Fender loaded"],
};
const AT_CONTACT = ["velocity", "angle", "energy", "deflection", "hull_pressure", "reaction"];
const CALM = { vacant: "No ship", moored: "Moored", departing: "Departing" };

/** `{level, words, detail, tone}`. Without a state, `loss` says why. */
export function headline(state, loss) {
  if (!state) return { level: "unknown", ...LOSSES[loss] };
  // What the pilot can still act on goes before what has happened, and before the equipment.
  const warning = state.alerts.find((alert) => alert.kind in WARNINGS);
  if (warning) {
    const level = presentLevel(state, warning);
    const tone = warning.acknowledged && state.phase === "moored" ? null : level;
    return { level, words: WARNINGS[warning.kind][Number(level === "alarm")], detail: warning.message, tone };
  }
  const [other] = state.alerts;
  if (state.phase === "unknown") {
    return { level: "unknown", words: "Not tracking", detail: other?.message ?? "The range sensors give nothing", tone: "lost" };
  }
  if (other) {
    const words = !AT_CONTACT.includes(other.kind) ? "Berth fault" : other.level === "alarm" ? "Over limit" : "Near limit";
    return { level: other.level, words, detail: other.message };
  }
  if (state.level === "normal") return { level: "normal", words: CALM[state.phase] ?? "Within limits", detail: sideNote(state) };
  if (state.level === "unknown") return { level: "unknown", words: "Unsure", detail: "Not all of her motion is measured" };
  return { level: state.level, words: state.level, detail: sideNote(state), tone: state.level };
}

/** An alert keeps the gravest level that it reached. The pilot must see when easing her has worked. */
function presentLevel({ bow, stern, angle_level }, { kind, level }) {
  const now = { approach_speed: [bow.level, stern.level], approach_angle: [angle_level] }[kind];
  return now?.includes("caution") && !now.includes("alarm") ? "caution" : level;
}

function sideNote({ heading, call, phase }) {
  if (heading && call?.side_to) return `${call.side_to === "port" ? "Port" : "Starboard"} side to`;
  return phase === "vacant" ? "" : "Side to not given: left and right as you face the quay";
}
