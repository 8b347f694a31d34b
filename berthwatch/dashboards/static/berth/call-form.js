// The form that enters or corrects a call. What AIS or a recording gave is shown in grey, and applies where
// a field is left empty.

import { fill, html, part } from "../lib/dom.js";
import { fieldTime, stamp } from "../lib/format.js";
import { markMistake } from "../lib/mistake.js";
import { request } from "../lib/request.js";

const dialog = document.getElementById("call-form");
const SOURCES = { ais: "AIS", recording: "a recording" };

/** Opens the form on the call at `url`, and calls `onSaved` once a change is stored. */
export async function editCall(url, title, onSaved) {
  const form = dialog.querySelector("form");
  const fields = [...form.elements].filter((field) => field.name);
  const save = part(dialog, "save");
  form.reset();
  fill(dialog, { title, error: "", changes: "" });
  for (const field of fields) prefill(field);
  save.disabled = true; // saving a form that never loaded would wipe what was entered before
  form.onsubmit = async (event) => {
    event.preventDefault();
    await attempt(async () => {
      const saved = await request(url, "PUT", Object.fromEntries(fields.map(entry).filter(([, value]) => value !== "")));
      dialog.close();
      onSaved(saved);
    });
  };
  part(dialog, "cancel").onclick = () => dialog.close();
  await attempt(async () => {
    const { call, entered, changes } = await request(url);
    for (const field of fields) prefill(field, entered?.[field.name], call?.[field.name]);
    part(dialog, "changes").append(...changes.slice(-3).map(change));
    if (call?.departure && !entered?.departure) part(dialog, "changes").append(html("div", {}, `The departure is given as ${siteTime(call.departure).replace("T", " ")}.`));
    save.disabled = false;
  });
  dialog.showModal();
}

const attempt = (work) => work().catch((error) => fill(dialog, { error: markMistake(dialog.querySelector("form"), error) }));

/** A time with no offset is on the site's clocks already. */
const siteTime = (iso) => (/(Z|[+-]\d\d:\d\d)$/.test(iso) ? fieldTime(Date.parse(iso)) : iso.slice(0, 16));

function prefill(field, entered, known) {
  const otherwise = entered == null ? (known ?? "") : "";
  if (field.type === "checkbox") field.checked = Boolean(entered);
  else if (field.type === "datetime-local") field.value = entered ? siteTime(entered) : "";
  else field.value = entered ?? "";
  if (field.options) field.options[0].text = otherwise && `(${otherwise})`;
  else field.placeholder = otherwise;
}

function entry(field) {
  if (field.type === "checkbox") return [field.name, field.checked];
  return [field.name, field.type === "number" && field.value ? field.valueAsNumber : field.value.trim()];
}

function change({ source, changed_by, changed_at }) {
  const who = SOURCES[source] ? `From ${SOURCES[source]}` : `Entered by ${changed_by}`;
  return html("div", {}, `${who}, ${stamp(Date.parse(changed_at))}`);
}
