// The rows of a list of alerts.

import { kindOf } from "../lib/alert-kinds.js";
import { fill, html, setLevel } from "../lib/dom.js";
import { capital, dayAndTime, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";

const STORED_WITHIN_MS = 1500;

const rows = new Map();

/** A row stays in place while its alert does, so that its button cannot vanish under a click. */
export function showRows(list, alerts, berthNames, mayAcknowledge) {
  const keys = alerts.map((alert) => [alert.id, alert.level, alert.acknowledged, alert.cleared].join());
  for (const [key, row] of rows) {
    if (keys.includes(key)) continue;
    row.remove();
    rows.delete(key);
  }
  alerts.forEach((alert, index) => {
    if (!rows.has(keys[index])) rows.set(keys[index], makeRow(alert, berthNames[alert.berth], mayAcknowledge));
    const row = rows.get(keys[index]);
    fill(row, { message: alert.message, repeats: alert.repeats ? `${alert.repeats + 1} times` : "" });
    row.querySelector("button")?.setAttribute("data-message", alert.message);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}

function makeRow(alert, berthName, mayAcknowledge) {
  const time = (iso) => dayAndTime(seconds(iso), Date.now() / 1000, { withSeconds: true });
  const button = mayAcknowledge && html("button", { "data-acknowledge": alert.id }, "Acknowledge");
  const row = html(
    "li",
    { class: alert.acknowledged ? "acknowledged" : alert.cleared ? "cleared" : null },
    html(
      "div",
      { class: "row small" },
      html("b", { class: "mark" }, capital(alert.level)),
      html("a", { href: `/berths/${alert.berth}` }, berthName),
      html("span", { class: "muted" }, time(alert.raised)),
      alert.cleared && html("b", { class: "muted" }, `Cleared ${time(alert.cleared)}`),
      html("span", { class: "muted", "data-part": "repeats" }),
      alert.simulated && html("span", { class: "badge simulated" }, "Simulated"),
    ),
    html("div", {}, html("div", { "data-part": "message" }), html("div", { class: "muted small", "data-part": "device" })),
    html("div", { class: "answer small" }, alert.acknowledged ? `Acknowledged by ${alert.acknowledged_by}` : button),
  );
  setLevel(row, alert.level);
  if (!alert.cleared && kindOf(alert).has_detail) setTimeout(showDetail, STORED_WITHIN_MS, row, alert.id);
  return row;
}

/** The live stream, which pilots get too, holds no device detail. The record does, for those who may see it. */
async function showDetail(row, id) {
  const stored = row.isConnected ? await request(`/api/v1/alerts/${id}`).catch(() => null) : null;
  fill(row, { device: stored?.detail ?? "" });
}
