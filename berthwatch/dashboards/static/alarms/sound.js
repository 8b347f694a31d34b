// The alerts' sound, and silencing it for a short time (IMO MSC.302(87) allows 30 s).

import { part } from "../lib/dom.js";
import { audioBlocked, sound, enableAudio } from "../lib/tones.js";

const SILENCE_MS = 30_000;

const button = part(document, "sound");
let due = { tone: null, causes: [] };

/** `causes` names each thing that asks for the `tone`. A new one ends a silence. */
export function setSound(tone, causes) {
  due = { tone, causes };
  updateSound();
}

/** The silence is kept in the browser's storage, so that it holds for all its tabs and through a change of page. */
function silenceLeftMs() {
  const silence = JSON.parse(localStorage.getItem("silence"));
  if (!silence) return 0;
  const lastedMs = Date.now() - silence.at;
  if (lastedMs >= 0 && lastedMs < SILENCE_MS && due.causes.every((cause) => silence.causes.includes(cause))) return SILENCE_MS - lastedMs;
  localStorage.removeItem("silence");
  return 0;
}

function updateSound() {
  const leftMs = silenceLeftMs();
  const silenced = leftMs > 0 && Boolean(due.tone);
  if (!leftMs) sound(due.tone);
  const mode = audioBlocked() ? "blocked" : silenced ? "silenced" : due.tone ? "sounding" : "ready";
  const label = {
    blocked: "Sound blocked: click to allow",
    silenced: `Silenced for ${Math.ceil(leftMs / 1000)} s`,
    sounding: `Silence for ${SILENCE_MS / 1000} s`,
    ready: "Sound on",
  }[mode];
  button.dataset.mode = mode;
  if (button.textContent !== label) button.textContent = label;
}

button.onclick = () => {
  if (button.dataset.mode === "sounding") localStorage.setItem("silence", JSON.stringify({ at: Date.now(), causes: due.causes }));
  if (button.dataset.mode === "silenced") localStorage.removeItem("silence");
  updateSound();
};
addEventListener("click", enableAudio);
addEventListener("keydown", enableAudio);
enableAudio();
updateSound();
setInterval(updateSound, 250);
