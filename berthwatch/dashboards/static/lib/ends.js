// Which end of the ship is where, and how it moves.

/** 1 if chainage rises to the right of someone on the quay who faces the water, else -1. */
export const chainageDirection = (berth) => (berth.water_side === "left" ? 1 : -1);

/** "bow" and "stern", in order from the left of someone on the quay who faces the water. */
export function endsFromQuay(berth, state) {
  return (state?.heading ?? 1) * chainageDirection(berth) > 0 ? ["stern", "bow"] : ["bow", "stern"];
}

/** Without the side to, a state's `bow` is only the end at higher chainage, and is named by its fender. */
export function endName(berth, state, end) {
  if (state?.heading) return end === "bow" ? "Bow" : "Stern";
  const fenders = [...berth.fenders].sort((a, b) => a.chainage_m - b.chainage_m);
  if (fenders.length === 1) return end === "bow" ? "High end" : "Low end";
  return `${fenders.at(end === "bow" ? -1 : 0).id} end`;
}

export function motionWord(velocity_m_s) {
  if (velocity_m_s == null) return "";
  return Math.abs(velocity_m_s) < 0.003 ? "steady" : velocity_m_s > 0 ? "closing" : "opening";
}

/** The end that the angle brings nearer, or null if the ship is parallel or the angle is not known. */
export function nearerEnd(angle_deg) {
  return angle_deg == null || Math.abs(angle_deg) < 0.05 ? null : angle_deg > 0 ? "bow" : "stern";
}

export const shipPresent = (state) => Boolean(state) && (Boolean(state.lost) || !["vacant", "unknown"].includes(state.phase));
