// Warning tones. They differ in rhythm as well as in pitch.

const TONES = {
  alarm: { hertz: [950, 950, 950], length_s: 0.13, every_s: 1.5 },
  caution: { hertz: [660], length_s: 0.3, every_s: 5 },
  lost: { hertz: [440, 300], length_s: 0.3, every_s: 15 },
};

let audio = null;
let last = { name: null, at: 0 };

/** Browsers stay silent until the page has been touched, so call this from a click too. */
export function enableAudio() {
  audio ??= new AudioContext();
  if (navigator.userActivation?.hasBeenActive ?? true) audio.resume();
}

export const audioBlocked = () => audio?.state !== "running";

/** Call often with the tone that is due, or null. Each repeats at its own pace. */
export function sound(name) {
  const tone = TONES[name];
  const now = performance.now();
  if (audioBlocked() || (name === last.name && now - last.at < tone?.every_s * 1000)) return;
  last = { name, at: now };
  tone?.hertz.forEach((hertz, index) => beep(hertz, audio.currentTime + index * tone.length_s * 1.5, tone.length_s));
}

function beep(frequency, start_s, length_s) {
  const oscillator = new OscillatorNode(audio, { frequency, type: "triangle" });
  const volume = new GainNode(audio, { gain: 0 });
  volume.gain.setTargetAtTime(0.5, start_s, 0.005);
  volume.gain.setTargetAtTime(0, start_s + length_s - 0.03, 0.007);
  oscillator.connect(volume).connect(audio.destination);
  oscillator.start(start_s);
  oscillator.stop(start_s + length_s);
}
