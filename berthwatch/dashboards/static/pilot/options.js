// The pilot's choices. A display board, which nobody can touch, takes them from its address.

import { cmPerS, KNOTS_PER_M_S, number, times } from "../lib/format.js";
import { enableAudio } from "../lib/tones.js";

const query = new URLSearchParams(location.search);

// Tones and voice start off each time: a browser would keep them silent until it is touched.
export const options = { knots: (query.get("unit") ?? localStorage.getItem("unit")) === "kn", tones: false, voice: false };

export const speedUnit = () => (options.knots ? "kn" : "cm/s");
export const speed = (m_s) => (options.knots ? number(times(m_s, KNOTS_PER_M_S), 2) : cmPerS(m_s));
export const inSpeedUnit = (m_s) => times(m_s, options.knots ? KNOTS_PER_M_S : 100);

if (["day", "night"].includes(query.get("theme"))) document.documentElement.dataset.theme = query.get("theme");
document.body.classList.toggle("board", query.has("board"));

export function onChange(redraw) {
  for (const button of document.querySelectorAll("[data-option]")) {
    const { option } = button.dataset;
    button.ariaPressed = options[option];
    button.disabled = option === "voice" && !window.speechSynthesis;
    button.onclick = () => {
      button.ariaPressed = options[option] = !options[option];
      if (option === "knots") localStorage.setItem("unit", speedUnit());
      if (option === "tones") enableAudio();
      if (option === "voice") {
        speechSynthesis.cancel();
        if (options.voice) speechSynthesis.speak(new SpeechSynthesisUtterance("Call-outs on"));
      }
      redraw();
    };
  }
}
