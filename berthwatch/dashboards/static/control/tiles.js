// One tile for each berth.

import { alertWords, kindOf } from "../lib/alert-kinds.js";
import { fill, part, setLevel } from "../lib/dom.js";
import { shipPresent } from "../lib/ends.js";
import { number, times } from "../lib/format.js";
import { phaseName } from "../lib/situation.js";

/** `summaries` lacks the berths that have no recent state. */
export function showTiles(berths, summaries) {
  for (const tile of document.querySelectorAll(".tile")) {
    const summary = Object.hasOwn(summaries, tile.dataset.berth) ? summaries[tile.dataset.berth] : null;
    setLevel(tile, summary?.level ?? "unknown");
    tile.classList.toggle("stale", !summary);
    tile.classList.toggle("idle", !shipPresent(summary));
    part(tile, "simulated").hidden = !(berths.get(tile.dataset.berth).simulated || summary?.simulated);
    fill(tile, { status: summary ? phaseName(summary) : "No data", vessel: summary?.call?.vessel ?? "", motion: motion(summary), problem: problem(summary) });
    tile.title = summary?.alerts.map(({ message }) => message).join("\n") ?? "";
  }
}

/** What is wrong, in a few words: the most severe alert, and how many more there are. */
function problem(summary) {
  if (!summary) return "";
  const [first, ...others] = [...summary.alerts].sort((a, b) => rank(a) - rank(b));
  if (!first) return summary.level === "normal" ? "" : (summary.notes?.[0]?.text ?? "");
  const { group } = kindOf(first);
  // The pilot's headline does not say which limit or which piece of equipment.
  const words = group === "always" ? first.message : group === "contact" ? `${alertWords(first)}: ${first.kind.replace("_", " ")}` : alertWords(first);
  return others.length ? `${words} +${others.length}` : words;
}

const rank = ({ level, acknowledged }) => (level === "alarm" ? 0 : 2) + (acknowledged ? 1 : 0);

/** The ship's least distance, and the speed of its faster end. */
function motion(summary) {
  if (summary?.lost) return `≈ ${number(100 * summary.lost.velocity_m_s)} cm/s, ${number(Math.max(summary.lost.distance_m, 0))} m`;
  if (!shipPresent(summary) || summary.phase === "moored") return "";
  const extreme = (pick, key) => {
    const known = [summary.bow[key], summary.stern[key]].filter((value) => value != null);
    return known.length ? pick(...known) : null;
  };
  const off_m = extreme(Math.min, "distance_m");
  return `${number(times(extreme(Math.max, "velocity_m_s"), 100))} cm/s, ${number(off_m, off_m < 9.95 ? 1 : 0)} m`;
}

/** A number to sort by. Each reason counts for more than all the later ones together. */
function urgency(summary) {
  if (!summary) return 0;
  const alarms = summary.alerts.filter(({ level }) => level === "alarm");
  const closing = Boolean(summary.lost) || ["approaching", "contact"].includes(summary.phase);
  const reasons = [
    alarms.some(({ acknowledged }) => !acknowledged),
    summary.level === "alarm" || alarms.length > 0,
    closing,
    summary.level === "caution",
    shipPresent(summary),
  ];
  return reasons.reduce((sum, holds) => 2 * sum + holds, 0);
}

/** A berth that needs watching more than this one does, if there is one. */
export function moreUrgentBerth(summaries, current) {
  const mostUrgent = Object.keys(summaries).sort((a, b) => urgency(summaries[b]) - urgency(summaries[a]))[0];
  return mostUrgent && urgency(summaries[mostUrgent]) > urgency(summaries[current]) ? mostUrgent : null;
}
