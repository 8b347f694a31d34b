// Acknowledging an alert, from any button that has `data-acknowledge`.

import { fill, part } from "../lib/dom.js";
import { request } from "../lib/request.js";

const dialog = document.getElementById("acknowledge");
const form = dialog?.querySelector("form");
const nameField = form?.elements.name; // only where there are no accounts to say who is there

addEventListener("click", ({ target: button }) => {
  if (!button.dataset?.acknowledge) return;
  fill(dialog, { message: button.dataset.message, error: "" });
  part(dialog, "cancel").onclick = () => dialog.close();
  form.onsubmit = (event) => {
    event.preventDefault();
    acknowledge(button);
  };
  if (!nameField) return acknowledge(button);
  nameField.value = sessionStorage.getItem("name") ?? "";
  dialog.showModal();
  nameField.select();
});

async function acknowledge(button) {
  try {
    const url = `/api/v1/alerts/${button.dataset.acknowledge}/acknowledge`;
    const alert = await request(url, "POST", { name: nameField?.value });
    if (nameField) sessionStorage.setItem("name", nameField.value);
    dialog.close();
    button.replaceWith(`Acknowledged by ${alert.acknowledged_by}`);
  } catch (error) {
    fill(dialog, { error: error.message });
    if (!dialog.open) dialog.showModal();
  }
}
