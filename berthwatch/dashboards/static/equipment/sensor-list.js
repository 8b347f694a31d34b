// Following the health of sensors, and showing it in parts/sensor_list.html.

import { fill, html, part, setLevel } from "../lib/dom.js";
import { dayAndTime, number, seconds, UNKNOWN } from "../lib/format.js";

const STALE_MS = 5000;
const DECIMALS = { m: 3, kPa: 1, deg: 0 };
const NOT_KNOWN = { level: "unknown", title: "Unknown", frames: [] };

/** Calls `show(answer)` again and again, and `show(null)` whenever the last answer is too old to be believed. */
export async function follow(url, everyMs, show) {
  let expiry;
  document.addEventListener("visibilitychange", () => show(null)); // a phone's timers stop while it sleeps
  for (;;) {
    const answer = document.hidden ? null : await promptAnswer(url).catch(() => null);
    clearTimeout(expiry);
    expiry = setTimeout(() => show(null), STALE_MS);
    show(answer);
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}

async function promptAnswer(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(STALE_MS) });
  return response.ok ? response.json() : null;
}

export const statusOf = (berth, id) => berth?.sensors.find((each) => each.id === id) ?? NOT_KNOWN;
export const reading = ({ value, unit }) => (value == null ? UNKNOWN : `${number(value, DECIMALS[unit] ?? 2)} ${unit}`);
export const rate = ({ rate_hz }) => (rate_hz == null ? UNKNOWN : `${number(rate_hz, rate_hz < 1 ? 2 : 1)} a second`);
export const byCause = (rejects) => Object.entries(rejects ?? {}).map(([cause, count]) => `${number(count)} ${cause.replaceAll("_", " ")}`).join(", ");

/** What was observed, and what to look at. */
export function trouble({ detail, advice, out_of_service: span }) {
  const taken = span && `Out of service until ${dayAndTime(seconds(span.until), Date.now() / 1000)}: ${span.reason} (${span.by}).`;
  return [taken, detail && `${detail[0].toUpperCase()}${detail.slice(1)}.`, advice].filter(Boolean).join(" ");
}

/** `berth` is null while nothing is known. */
export function showBerth(root, berth) {
  for (const row of root.querySelectorAll("[data-sensor]")) {
    const status = statusOf(berth, row.dataset.sensor);
    const rejected = byCause(status.rejects);
    setLevel(row, status.level);
    setLevel(part(row, "title"), status.level);
    fill(row, {
      value: reading(status),
      title: status.title,
      counts: [status.rate_hz != null && rate(status), rejected && `rejected: ${rejected}`].filter(Boolean).join("; "),
      trouble: status.level === "caution" || status.out_of_service ? trouble(status) : "",
    });
  }
  part(root, "collectors").replaceChildren(...(berth ? warnings(berth) : []).map((text) => html("p", { class: "notice caution small" }, text)));
}

function warnings({ tracked, collectors }) {
  const ofCollectors = collectors.flatMap(({ name, online, last_report, problems }) =>
    (online ? problems : [`no report since ${dayAndTime(seconds(last_report), Date.now() / 1000)}`]).map((text) => `Collector ${name}: ${text}.`),
  );
  return tracked ? ofCollectors : ["No tracker is watching this berth, so its live screens show nothing.", ...ofCollectors];
}

export function showSummary(berths) {
  const badge = document.getElementById("summary");
  const sensors = berths?.flatMap((berth) => berth.sensors) ?? [];
  const count = (level) => sensors.filter((each) => each.level === level).length;
  const warned = berths?.some((berth) => warnings(berth).length);
  let [level, text] = [count("unknown") || warned || !sensors.length ? "unknown" : "normal", `${count("normal")} of ${sensors.length} working`];
  if (count("caution")) [level, text] = ["caution", `${count("caution")} of ${sensors.length} ${count("caution") > 1 ? "need" : "needs"} attention`];
  if (!berths) text = "No answer from Berthwatch";
  setLevel(badge, level);
  if (badge.textContent !== text) badge.textContent = text;
}
