// A dialog with a form that changes something.

import { fill, part } from "./dom.js";
import { markMistake } from "./mistake.js";

/**
 * Opens it with these `texts`, and calls `send(values)` on each submit until that succeeds and does not return false.
 * A failure shows in the dialog. The field `name`, which exists only where no account says who is there, is remembered.
 */
export function openForm(dialog, texts, send) {
  const form = dialog.querySelector("form");
  const nameField = form.elements.name;
  let sending = false;
  form.reset();
  fill(dialog, { ...texts, error: "" });
  if (nameField) nameField.value = sessionStorage.getItem("name") ?? "";
  part(dialog, "cancel").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (sending) return;
    sending = true;
    try {
      if ((await send(Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== "")))) === false) return;
    } catch (error) {
      fill(dialog, { error: markMistake(form, error) });
      return dialog.open || dialog.showModal();
    } finally {
      sending = false;
    }
    if (nameField) sessionStorage.setItem("name", nameField.value);
    dialog.close();
  };
  dialog.showModal();
  if (nameField === form.elements[0]) nameField.select();
  return form;
}
