// What both screens say of a berth beyond its figures: its phase, a lost ship, notes and a departure.

import { html } from "./dom.js";
import { dayAndTime, minutes, seconds } from "./format.js";

const PHASES = {
  unknown: "Not tracking",
  vacant: "Vacant",
  approaching: "Approaching",
  contact: "Contact",
  moored: "Moored",
  departing: "Departing",
};

export const openAlert = (state, kind) => state.alerts.find((alert) => alert.kind === kind);

export const departureInForce = (state) => Boolean(state?.departure) && seconds(state.departure.time) <= seconds(state.time);

/** "Vacant" and "Departing" tell the user that nothing is wrong, so each is shown only if the state supports it. */
export function phaseName(state) {
  if (state.lost) return "Ship lost";
  if (openAlert(state, "breakaway")) return "Breakaway";
  if (state.phase === "departing" && !departureInForce(state)) return "Moving off";
  return state.phase === "vacant" && state.level !== "normal" ? "No ship seen" : PHASES[state.phase];
}

/** Gives `root` a class by which its parts lose their green while the berth as a whole is not normal. */
export const markNotNormal = (root, state) => root.classList.toggle("not-normal", state?.level !== "normal");

export const lostFor = (state) => minutes(seconds(state.time) - seconds(state.lost.since));

export const lostLevel = (state) => (state.level === "normal" ? "unknown" : state.level);

/** Whether there may be a ship whose departure can be declared. The API has the same rule. */
export function mayDeclare(state) {
  if (!state) return false;
  return Boolean(state.contact || state.lost || openAlert(state, "breakaway")) || !["vacant", "approaching"].includes(state.phase);
}

export function departureText({ departure, time }) {
  const when = dayAndTime(seconds(departure.time), seconds(time));
  const who = departure.declared_by ? `by ${departure.declared_by}` : "in the call";
  return `Departure ${seconds(departure.time) > seconds(time) ? "at" : "from"} ${when}, declared ${who}`;
}

/** A paragraph for each note. The lost ship's is left out where its figures are shown instead. */
export function showNotes(root, state) {
  const texts = (state?.notes ?? []).filter(({ code }) => !(code === "ship_lost" && state.lost)).map(({ text }) => text);
  if (root.textContent === texts.join("")) return;
  root.replaceChildren(...texts.map((text) => html("p", { class: "notice unknown" }, text)));
}
