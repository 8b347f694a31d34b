// Spoken call-outs: each change of the headline at once, and distances and speeds more often as the ship nears.

import { inSpeedUnit, options } from "./options.js";

let last = { words: null, at: 0 };

export function callOut(status, state, endName) {
  const ends = ["bow", "stern"].filter((end) => state?.[end].distance_m != null);
  const nearest_m = Math.min(...ends.map((end) => state[end].distance_m));
  const closing = ends.length && !state.lost && ["approaching", "contact"].includes(state.phase);
  const every_s = nearest_m < 10 ? 8 : nearest_m < 50 ? 15 : 30;
  const changed = status.words !== last.words;
  if (!changed && !(closing && performance.now() - last.at > every_s * 1000)) return;

  last = { words: status.words, at: performance.now() };
  const figures = closing ? ends.map((end) => `${endName(end)} ${spoken(state[end])}`) : [];
  const sentences = changed || status.level !== "normal" ? [status.words, ...figures] : figures;
  speechSynthesis.cancel(); // a queued figure would be out of date when spoken
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(sentences.join(". ")), { lang: "en-GB", rate: 1.1 }));
}

function spoken({ distance_m, velocity_m_s }) {
  const distance = `${Number(Math.max(distance_m, 0).toFixed(distance_m < 3 ? 1 : 0))} metres`;
  if (velocity_m_s == null) return `${distance}, speed unknown`;
  const speed = Math.abs(inSpeedUnit(velocity_m_s)).toFixed(options.knots ? 2 : 0);
  return `${distance}, ${Number(speed) === 0 ? "steady" : `${velocity_m_s > 0 ? "closing" : "opening"} ${speed}`}`;
}
