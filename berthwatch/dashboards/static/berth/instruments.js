// A berth's figures and plan, for one state: live on port control, or past in a playback.

import { fill, part, setGauge, setLevel } from "../lib/dom.js";
import { endName, endsFromQuay, motionWord, nearerEnd, shipPresent } from "../lib/ends.js";
import { capital, clock, cmPerS, degrees, metres, minutes, number, percent, seconds, size, times, atSpeedAndAngle, wind } from "../lib/format.js";
import { lostFor, lostLevel, markNotNormal, phaseName, showNotes } from "../lib/situation.js";
import { Plan } from "./plan.js";

export class Instruments {
  constructor(root) {
    this.root = root;
    this.plan = new Plan(part(root, "plan"));
  }

  /** A null state is one that is missing or stale. */
  show(berth, state) {
    const [left, right] = endsFromQuay(berth, state);
    showEnd(part(this.root, "left"), berth, endName(berth, state, left), state?.[left]);
    showEnd(part(this.root, "right"), berth, endName(berth, state, right), state?.[right]);
    showAngle(part(this.root, "angle"), berth, state);
    showContact(part(this.root, "contact"), state);
    showLost(part(this.root, "lost"), state);
    showNotes(part(this.root, "notes"), state);
    markNotNormal(this.root, state);
    fill(this.root, { "capacity-note": capacityNote(state?.forecast), wind: wind(state) && `Wind ${wind(state)}` });
    this.root.classList.toggle("stale", !state);
    this.root.classList.toggle("idle", !shipPresent(state));
    this.plan.draw(berth, state);
  }
}

/** The phase and the level in one badge, such as "Approaching · alarm". */
export function showStatus(badge, state) {
  setLevel(badge, state?.level ?? "unknown");
  const remark = state && state.level !== "normal" && !(state.phase === "unknown" && state.level === "unknown") ? ` · ${state.level}` : "";
  badge.textContent = state ? phaseName(state) + remark : "No data";
}

function showLost(strip, state) {
  strip.hidden = !state?.lost;
  if (strip.hidden) return;
  const { velocity_m_s, allowed_m_s, distance_m, time_to_contact_s } = state.lost;
  setLevel(strip, lostLevel(state));
  fill(strip, {
    "lost-for": lostFor(state),
    "lost-speed": `≈ ${cmPerS(velocity_m_s)}`,
    "lost-allowed": allowed_m_s == null ? "" : `, allowed ${cmPerS(allowed_m_s)}`,
    "lost-distance": `≈ ${number(Math.max(distance_m, 0))}`,
    "lost-contact": time_to_contact_s > 0 ? `Contact in about ${minutes(time_to_contact_s)}` : "The ship may be at the fenders",
  });
}

function showLevel(dial, level = "unknown") {
  setLevel(dial, level);
  fill(dial, { level: capital(level) });
}

function showEnd(dial, berth, name, end) {
  const fender = berth.fenders.find(({ chainage_m }) => chainage_m === end?.chainage_m);
  showLevel(dial, end?.velocity_m_s == null ? "unknown" : end.level);
  setGauge(part(dial, "gauge"), end?.velocity_m_s, end?.allowed_m_s);
  fill(dial, {
    name,
    speed: cmPerS(end?.velocity_m_s),
    distance: metres(end?.distance_m),
    motion: motionWord(end?.velocity_m_s),
    allowed: end?.allowed_m_s == null ? "" : `allowed ${cmPerS(end.allowed_m_s)} cm/s`,
    where: fender && end.distance_m != null ? `off ${fender.id}` : "",
  });
}

function showAngle(dial, berth, state) {
  const angle = state?.angle_deg;
  const allowed = state?.allowed_angle_deg ?? berth.limits.angle_deg;
  const nearer = nearerEnd(angle);
  showLevel(dial, angle == null ? "unknown" : state.angle_level);
  setGauge(part(dial, "gauge"), size(angle), allowed);
  fill(dial, {
    angle: degrees(size(angle)),
    turn: number(times(state?.yaw_rate_deg_s, 60), 1),
    nearer: nearer ? `${endName(berth, state, nearer)} nearer` : angle == null ? "" : "parallel",
    allowed: allowed == null ? "no limit set" : `limit ${degrees(allowed)}`,
  });
}

/** The contact to come while the ship closes; otherwise the first touch. */
function showContact(dial, state) {
  const { forecast, contact } = state ?? {};
  const ahead = !contact || (state.phase === "contact" && forecast?.time_to_contact_s > 0);
  const share = ahead ? forecast?.energy_share : contact.energy_share;
  const warning = state?.alerts.find((alert) => alert.kind === "approach_energy");
  // Too fast for a contact, but with time left to slow down: that is neither normal nor an alert.
  const mustSlow = share > 1 || (forecast?.allowed_m_s != null && forecast.velocity_m_s > forecast.allowed_m_s);
  showLevel(dial, ahead ? (warning?.level ?? (share == null || mustSlow ? "unknown" : "normal")) : contact.level);
  if (ahead && !warning && mustSlow) fill(dial, { level: "Must slow" });
  setGauge(part(dial, "gauge"), share, 1);
  fill(dial, {
    name: ahead ? (contact ? "Next contact" : "Contact in") : "First touch",
    figure: ahead ? minutes(forecast?.time_to_contact_s) : cmPerS(contact.velocity_m_s),
    unit: ahead ? "" : "cm/s",
    share: percent(share),
    where: ahead ? forecastPlace(forecast) : [contact.fender, clock(seconds(contact.time))].filter(Boolean).join(" at "),
    "share-note": ahead && forecast && share == null ? "no displacement" : "of rated energy",
  });
}

function capacityNote(forecast) {
  if (forecast?.capacity_velocity_m_s == null) return "";
  const when = atSpeedAndAngle(`${cmPerS(forecast.capacity_velocity_m_s)} cm/s`, forecast.capacity_angle_deg);
  return `Fender ${forecast.fender} may reach its rated energy ${when}; estimate ${cmPerS(forecast.capacity_estimate_m_s)} cm/s, with added mass ${number(forecast.added_mass, 2)}`;
}

function forecastPlace(forecast) {
  if (!forecast) return "";
  return forecast.time_to_contact_s == null ? "not closing" : `at ${forecast.fender}`;
}
