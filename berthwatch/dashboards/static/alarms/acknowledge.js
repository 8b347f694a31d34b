// Acknowledging alerts, from any button whose `data-acknowledge` holds their ids.

import { openForm } from "../lib/dialog.js";
import { request } from "../lib/request.js";

addEventListener("click", ({ target: button }) => {
  if (!button.dataset?.acknowledge) return;
  const alerts = button.dataset.acknowledge.split(" "); // those shown now, and none that comes while the form is open
  const dialog = document.getElementById("acknowledge");
  const form = openForm(dialog, { message: button.dataset.message }, async ({ name }) => {
    const { items, unknown } = await request("/api/v1/alerts/acknowledge", "POST", { alerts, name });
    for (const { id, acknowledged_by } of items) {
      for (const each of document.querySelectorAll(`td [data-acknowledge="${id}"]`)) each.replaceWith(`Acknowledged by ${acknowledged_by}`);
    }
    if (unknown.length) throw new Error("Berthwatch has no record of this alert yet. Try again.");
  });
  if (alerts.length > 1 || form.elements.name) return;
  dialog.close(); // there is nothing to ask, so it opens again only for a failure
  form.requestSubmit();
});
