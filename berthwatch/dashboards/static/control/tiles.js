// Every berth at a glance.

import { showStatus } from "../berth/instruments.js";
import { fill, part, setLevel } from "../lib/dom.js";
import { shipPresent } from "../lib/ends.js";
import { cmPerS, metres } from "../lib/format.js";

/** `glances` lacks the berths of which nothing fresh is known. */
export function showTiles(berths, glances) {
  for (const tile of document.querySelectorAll(".tile")) {
    const glance = Object.hasOwn(glances, tile.dataset.berth) ? glances[tile.dataset.berth] : null;
    setLevel(tile, glance?.level ?? "unknown");
    tile.classList.toggle("stale", !glance);
    tile.classList.toggle("idle", !shipPresent(glance));
    showStatus(part(tile, "status"), glance);
    part(tile, "simulated").hidden = !(berths.get(tile.dataset.berth).simulated || glance?.simulated);
    fill(tile, { vessel: glance?.call?.vessel ?? "", motion: motion(glance) });
  }
}

/** Her nearest distance and her fastest end. */
function motion(glance) {
  if (!shipPresent(glance) || glance.phase === "moored") return "";
  const extreme = (pick, key) => {
    const known = [glance.bow[key], glance.stern[key]].filter((value) => value != null);
    return known.length ? pick(...known) : null;
  };
  return `${cmPerS(extreme(Math.max, "velocity_m_s"))} cm/s · ${metres(extreme(Math.min, "distance_m"))} m`;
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
