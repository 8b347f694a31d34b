// Every berth at a glance.

import { fill, part, setLevel } from "../lib/dom.js";
import { shipPresent } from "../lib/ends.js";
import { number, times } from "../lib/format.js";
import { phaseName } from "../lib/situation.js";

/** `glances` lacks the berths of which nothing fresh is known. */
export function showTiles(berths, glances) {
  for (const tile of document.querySelectorAll(".tile")) {
    const glance = Object.hasOwn(glances, tile.dataset.berth) ? glances[tile.dataset.berth] : null;
    setLevel(tile, glance?.level ?? "unknown");
    tile.classList.toggle("stale", !glance);
    tile.classList.toggle("idle", !shipPresent(glance));
    part(tile, "simulated").hidden = !(berths.get(tile.dataset.berth).simulated || glance?.simulated);
    fill(tile, { status: glance ? phaseName(glance) : "No data", vessel: glance?.call?.vessel ?? "", motion: motion(glance) });
  }
}

/** Her nearest distance and her fastest end. */
function motion(glance) {
  if (glance?.lost) return `≈ ${number(100 * glance.lost.velocity_m_s)} cm/s, ${number(Math.max(glance.lost.distance_m, 0))} m`;
  if (!shipPresent(glance) || glance.phase === "moored") return "";
  const extreme = (pick, key) => {
    const known = [glance.bow[key], glance.stern[key]].filter((value) => value != null);
    return known.length ? pick(...known) : null;
  };
  const off_m = extreme(Math.min, "distance_m");
  return `${number(times(extreme(Math.max, "velocity_m_s"), 100))} cm/s, ${number(off_m, off_m < 9.95 ? 1 : 0)} m`;
}

/** Each of these outweighs all that follow it. */
function urgency(glance) {
  if (!glance) return 0;
  const alarms = glance.alerts.filter(({ level }) => level === "alarm");
  const closing = Boolean(glance.lost) || ["approaching", "contact"].includes(glance.phase);
  const reasons = [
    alarms.some(({ acknowledged }) => !acknowledged),
    glance.level === "alarm" || alarms.length > 0,
    closing,
    glance.level === "caution",
    shipPresent(glance),
  ];
  return reasons.reduce((sum, holds) => 2 * sum + holds, 0);
}

/** A berth that needs watching more than this one does, if there is one. */
export function busierBerth(glances, current) {
  const busiest = Object.keys(glances).sort((a, b) => urgency(glances[b]) - urgency(glances[a]))[0];
  return busiest && urgency(glances[busiest]) > urgency(glances[current]) ? busiest : null;
}
