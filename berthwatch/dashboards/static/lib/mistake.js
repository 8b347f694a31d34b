// A mistake that the server found in a form.

const title = (field) => `“${field.labels[0].firstChild.textContent.trim()}”`;

/** Marks the field that a failed `request` blames, and gives a sentence that calls it by its label. */
export function markMistake(form, error) {
  const unmark = () => form.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
  const labelled = (name) => [...form.elements].find((each) => each.name === name && each.labels?.length);
  const field = labelled(error.field);
  unmark();
  if (!field) return error.message;
  field.setAttribute("aria-invalid", "true");
  field.addEventListener("input", unmark, { once: true });
  form.addEventListener("reset", unmark, { once: true });
  field.focus();
  return `${title(field)} ${error.cause.replace(/`(\w+)`/g, (_, name) => (labelled(name) ? title(labelled(name)) : name))}.`;
}
