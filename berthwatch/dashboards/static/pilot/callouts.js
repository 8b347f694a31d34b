// Spoken call-outs: each change of the headline at once, and her distances and speeds oftener as she nears.

import { inSpeedUnit, options } from "./options.js";

let last = { words: null, at: 0 };

export function callOut(news, state, endName) {
  const ends = ["bow", "stern"].filter((end) => state?.[end].distance_m != null);
  const nearest_m = Math.min(...ends.map((end) => state[end].distance_m));
  const closing = ends.length && !state.lost && ["approaching", "contact"].includes(state.phase);
  const every_s = nearest_m < 10 ? 8 : nearest_m < 50 ? 15 : 30;
  const changed = news.words !== last.words;
  if (!changed && !(closing && performance.now() - last.at > every_s * 1000)) return;

  last = { words: news.words, at: performance.now() };
  const figures = closing ? ends.map((end) => `${endName(end)} ${spoken(state[end])}`) : [];
  const sentences = changed || news.level !== "normal" ? [news.words, ...figures] : figures;
  speechSynthesis.cancel(); // a figure that waits its turn is no longer true
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(sentences.join(". ")), { lang: "en-GB", rate: 1.1 }));
}

function spoken({ distance_m, velocity_m_s }) {
  const distance = `${Number(Math.max(distance_m, 0).toFixed(distance_m < 3 ? 1 : 0))} metres`;
  if (velocity_m_s == null) return `${distance}, speed unknown`;
  const speed = Math.abs(inSpeedUnit(velocity_m_s)).toFixed(options.knots ? 2 : 0);
  return `${distance}, ${Number(speed) === 0 ? "steady" : `${velocity_m_s > 0 ? "closing" : "opening"} ${speed}`}`;
}
