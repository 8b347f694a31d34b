// The alerts of every berth, shown and sounded on every page of port control.

import { fill, part } from "../lib/dom.js";
import { capital } from "../lib/format.js";
import { follow, OVERVIEW } from "../lib/stream.js";
import "./acknowledge.js";
import { showRows } from "./list.js";
import { setSound } from "./sound.js";

const MOST_NAMED = 3;
const MOST_ROWS = { strip: 3, panel: 200 };

const root = document.getElementById("alerts");
const berthNames = JSON.parse(root.dataset.berths);
const isStrip = root.classList.contains("strip"); // above another page's own content
const mayAcknowledge = "mayAcknowledge" in root.dataset;
const pageTitle = document.title;
const lastKnown = new Map(); // a berth that stops sending keeps its last alerts

function onOverview(overview) {
  const summaries = overview?.berths ?? {};
  for (const [id, summary] of Object.entries(summaries)) lastKnown.set(id, [...summary.alerts, ...(summary.unacknowledged ?? [])]);
  const alerts = [...lastKnown.values()].flat().sort(byUrgency);
  const waiting = alerts.filter((alert) => !alert.acknowledged);
  const silent = Object.keys(berthNames).filter((id) => !Object.hasOwn(summaries, id));

  document.getElementById("offline").hidden = Boolean(overview);
  document.title = (waiting.length ? `(${waiting.length}) ` : "") + pageTitle;
  showList(isStrip ? alerts.filter((alert) => !alert.acknowledged || alert.level === "alarm") : alerts, overview || !isStrip ? silent : []);
  showPresentFigures(alerts);

  // An alert that has cleared stays in view, but makes no sound.
  const sounding = waiting.filter((alert) => !alert.cleared);
  const stoppedSending = silent.filter((id) => lastKnown.has(id));
  const tone = sounding[0]?.level ?? (stoppedSending.length ? "lost" : null);
  setSound(tone, [...sounding.map(({ id, level }) => `${id} ${level}`), ...stoppedSending]);
}

const rank = ({ acknowledged, cleared, level }) => (cleared ? 4 : acknowledged ? 2 : 0) + (level === "alarm" ? 0 : 1);
const byUrgency = (a, b) => rank(a) - rank(b) || b.raised.localeCompare(a.raised);

function showList(alerts, silent) {
  const shown = alerts.slice(0, isStrip ? MOST_ROWS.strip : MOST_ROWS.panel);
  const waiting = shown.filter((alert) => !alert.acknowledged);
  const which = silent.length > MOST_NAMED ? `${silent.length} berths` : silent.map((id) => berthNames[id]).join(", ");
  showRows(part(root, "list"), shown, berthNames, mayAcknowledge);
  root.hidden = isStrip && !alerts.length && !silent.length;
  fill(root, {
    silent: silent.length ? `No live data from ${which}. New alerts there cannot be seen.` : "",
    none: alerts.length || silent.length ? "" : "No open alerts",
    more: alerts.length > shown.length ? `${alerts.length - shown.length} more` : "",
  });
  const all = part(root, "acknowledge-all");
  if (!all) return;
  all.hidden = waiting.length < 2;
  all.dataset.acknowledge = waiting.map(({ id }) => id).join(" ");
  all.dataset.message = waiting.map(({ level, berth, message }) => `${capital(level)}, ${berthNames[berth]}: ${message}`).join("\n");
  fill(root, { "acknowledge-all": `Acknowledge all ${waiting.length}` });
}

/** In the page of all alerts, which was made when it was opened. */
function showPresentFigures(alerts) {
  for (const row of document.querySelectorAll("[data-open-alert]")) {
    const alert = alerts.find(({ id }) => id === row.dataset.openAlert);
    if (alert) fill(row, { message: alert.message });
    if (lastKnown.has(row.dataset.berth)) fill(row, { cleared: alert && !alert.cleared ? "Open" : "Cleared" });
  }
}

// Other pages may hold a form that is half filled in, so only the live screen leaves by itself.
const signIn = () => location.assign(`/login?next=${encodeURIComponent(location.pathname)}`);
follow(OVERVIEW, onOverview, isStrip ? null : signIn);
