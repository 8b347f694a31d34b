// Every berth at a glance.

import { fill, part, setLevel } from "../lib/dom.js";
import { shipPresent } from "../lib/ends.js";
import { number, PHASES, times } from "../lib/format.js";

/** `glances` lacks the berths of which nothing fresh is known. */
export function showTiles(berths, glances) {
  for (const tile of document.querySelectorAll(".tile")) {
    const glance = Object.hasOwn(glances, tile.dataset.berth) ? glances[tile.dataset.berth] : null;
    setLevel(tile, glance?.level ?? "unknown");
    tile.classList.toggle("stale", !glance);
    tile.classList.toggle("idle", !shipPresent(glance));
    part(tile, "simulated").hidden = !(berths.get(tile.dataset.berth).simulated || glance?.simulated);
    fill(tile, { status: glance ? PHASES[glance.phase] : "No data", vessel: glance?.call?.vessel ?? "", motion: motion(glance) });
  }
}

/** Her nearest distance and her fastest end. */
function motion(glance) {
  if (!shipPresent(glance) || glance.phase === "moored") return "";
  const extreme = (pick, key) => {
    const known = [glance.bow[key], glance.stern[key]].filter((value) => value != null);
    return known.length ? pick(...known) : null;
  };
  const off_m = extreme(Math.min, "distance_m");
  return `${number(times(extreme(Math.max, "velocity_m_s"), 100))} cm/s, ${number(off_m, off_m < 9.95 ? 1 : 0)} m`;
}

function urgency(glance) {
  if (["approaching", "contact"].includes(glance?.phase)) return glance.level === "alarm" ? 3 : 2;
  return shipPresent(glance) ? 1 : 0;
}

/** A berth that needs watching more than this one does, if there is one. */
export function busierBerth(glances, current) {
  const busiest = Object.keys(glances).sort((a, b) => urgency(glances[b]) - urgency(glances[a]))[0];
  return busiest && urgency(glances[busiest]) > urgency(glances[current]) ? busiest : null;
}
