// The open alerts of every berth, and their sound.

import { fill, html, part, setLevel } from "../lib/dom.js";
import { capital, clock, seconds } from "../lib/format.js";
import { audioBlocked, sound, wakeAudio } from "../lib/tones.js";
import "./acknowledge.js";

const root = document.getElementById("alerts");
const list = part(root, "list");
const soundSwitch = part(root, "sound");
const pageTitle = document.title;
const lastKnown = new Map(); // a berth that falls silent keeps the alerts that it had
const rows = new Map();

let muted = false; // never remembered: a screen that was opened again must not be silent unawares
let due = null;

export function showAlerts(berths, glances) {
  for (const [id, glance] of Object.entries(glances)) lastKnown.set(id, glance.alerts);
  const alerts = [...lastKnown.values()].flat().sort(byUrgency);
  const silent = [...berths.values()].filter(({ id }) => !Object.hasOwn(glances, id));
  const waiting = alerts.filter((alert) => !alert.acknowledged);

  showRows(alerts, berths);
  const which = silent.length > 3 ? `${silent.length} berths` : silent.map(({ name }) => name).join(", ");
  fill(root, {
    silent: silent.length ? `No live data from ${which}. New alerts there cannot be seen.` : "",
    none: alerts.length || silent.length ? "" : "No open alerts",
  });
  document.title = (waiting.length ? `(${waiting.length}) ` : "") + pageTitle;
  due = waiting[0]?.level ?? (silent.some(({ id }) => lastKnown.has(id)) ? "lost" : null);
  ring();
}

const rank = (alert) => (alert.acknowledged ? 2 : 0) + (alert.level === "alarm" ? 0 : 1);
const byUrgency = (a, b) => rank(a) - rank(b) || b.raised.localeCompare(a.raised);

/** A row stays in place while its alert does, so that its button cannot vanish under a click. */
function showRows(alerts, berths) {
  const keys = alerts.map((alert) => `${alert.id} ${alert.level} ${alert.acknowledged}`);
  for (const [key, row] of rows) {
    if (keys.includes(key)) continue;
    row.remove();
    rows.delete(key);
  }
  alerts.forEach((alert, index) => {
    if (!rows.has(keys[index])) rows.set(keys[index], makeRow(alert, berths.get(alert.berth)));
    const row = rows.get(keys[index]);
    fill(row, { message: alert.message });
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}

function makeRow(alert, berth) {
  const button = html("button", { "data-acknowledge": alert.id, "data-message": alert.message }, "Acknowledge");
  const answer = alert.acknowledged ? `Acknowledged by ${alert.acknowledged_by}` : "mayAcknowledge" in root.dataset && button;
  const row = html(
    "li",
    { class: alert.acknowledged ? "acknowledged" : null },
    html(
      "div",
      { class: "row small" },
      html("b", { class: "mark" }, capital(alert.level)),
      html("a", { href: `/berths/${berth.id}` }, berth.name),
      html("span", { class: "muted" }, clock(seconds(alert.raised))),
      alert.simulated && html("span", { class: "badge simulated" }, "Simulated"),
    ),
    html("div", { "data-part": "message" }),
    html("div", { class: "answer small" }, answer),
  );
  setLevel(row, alert.level);
  return row;
}

function ring() {
  if (!muted) sound(due);
  soundSwitch.textContent = muted ? "Sound off" : audioBlocked() ? "Click for sound" : "Sound on";
  soundSwitch.classList.toggle("silenced", muted || audioBlocked());
}

soundSwitch.onclick = () => {
  muted = soundSwitch.textContent === "Sound on";
  ring();
};
addEventListener("click", wakeAudio);
addEventListener("keydown", wakeAudio);
wakeAudio();
setInterval(ring, 250);
