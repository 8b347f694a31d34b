// The form of a call: that of a ship at a berth, or an expected call in the list.
// What another source gave is shown in grey, and applies where a field is left empty.

import { fill, html, part } from "../lib/dom.js";
import { fieldTime, stamp } from "../lib/format.js";
import { request } from "../lib/request.js";
import { suggestShips } from "./known-ships.js";

const SOURCES = { ais: "AIS", recording: "a recording", expected: "the expected calls" };
const GREY = "A grey value comes from AIS, the expected calls or a recording, and is used while its field is empty.";

const dialog = document.getElementById("call-form");
const form = dialog.querySelector("form");
const callFields = [...form.querySelectorAll("[data-label]")];
const listedFields = [...form.querySelectorAll("[data-listed] [name]")];

/** Opens the form on the call at `url`, and calls `onSaved` once a change is stored. */
export function editCall(url, title, onSaved) {
  const load = async () => {
    const { call, entered, changes } = await request(url);
    for (const field of callFields) prefill(field, entered?.[field.name], call?.[field.name]);
    showChanges(changes);
    if (call?.departure && !entered?.departure) part(dialog, "changes").append(html("div", {}, `The departure is given as ${siteTime(call.departure).replace("T", " ")}.`));
    return () => request(url, "PUT", values(callFields));
  };
  return open({ title, listed: false }, load, onSaved);
}

/** Opens the form on the expected call with this `id`, or with none on a new one at `berth`. */
export function editExpected(id, berth, onSaved) {
  const load = async () => {
    const old = id ? await request(`/api/v1/calls/${id}`) : { berth, call: {}, revisions: [] };
    for (const field of callFields) prefill(field, old.call[field.name]);
    for (const field of listedFields) setValue(field, field.name === "name" ? sessionStorage.getItem("name") : old[field.name]);
    showChanges(old.revisions);
    return async () => {
      const body = { ...values(listedFields), call: { ...values(callFields), simulated: old.call.simulated }, revision: old.revision };
      // The form has shown a known ship's particulars already, and what was then cleared stays empty.
      const saved = await (id ? request(`/api/v1/calls/${id}`, "PUT", body) : request("/api/v1/calls?fill=false", "POST", body));
      if (body.name) sessionStorage.setItem("name", body.name);
      return saved;
    };
  };
  return open({ title: id ? "Change the expected call" : "Add an expected call", listed: true }, load, onSaved);
}

/** `load` fills the fields, and returns the function that saves them. */
async function open({ title, listed }, load, onSaved) {
  const button = part(dialog, "save");
  form.reset();
  fill(dialog, { title, changes: "", filled: "", grey: listed ? "" : GREY });
  showError(null);
  for (const field of callFields) prefill(field);
  for (const field of listedFields) field.closest("label").hidden = field.disabled = !listed;
  form.elements.vessel.required = listed;
  part(dialog, "cancel").onclick = () => dialog.close();
  const save = await load().catch(showError);
  button.disabled = !save; // saving a form that never loaded would wipe what was entered before
  const particularsShown = suggestShips(form, (text) => fill(dialog, { filled: text }));
  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    const saved = await particularsShown().then(save).catch(showError);
    button.disabled = false;
    if (!saved) return;
    dialog.close();
    onSaved(saved);
  };
  dialog.showModal();
  const pilots = await request("/calls/pilots").catch(() => []);
  form.elements.pilot.list.replaceChildren(...pilots.map((name) => html("option", { value: name })));
}

/** A message that starts with a key is about that field, which is named as the form names it. */
function showError(error) {
  const [, key, cause] = error?.message.match(/^(?:call\.)?(\w+): (.*)/s) ?? [];
  const field = [...callFields, ...listedFields].find(({ name }) => name === key);
  for (const each of form.elements) each.ariaInvalid = each === field || null;
  const label = field && (field.dataset.label ?? field.closest("label").firstChild.textContent.trim());
  fill(dialog, { error: field ? `${label}: ${cause}${key.includes("_") ? ` (${key})` : ""}` : (error?.message ?? "") });
  field?.focus();
}

/** A time with no offset is on the site's clocks already. */
const siteTime = (iso) => (/(Z|[+-]\d\d:\d\d)$/.test(iso) ? fieldTime(Date.parse(iso)) : iso.slice(0, 16));

function setValue(field, value) {
  if (field.type === "checkbox") field.checked = Boolean(value);
  else if (field.type === "datetime-local") field.value = value ? siteTime(value) : "";
  else if (value != null || !field.options) field.value = value ?? "";
}

function prefill(field, entered, known) {
  const otherwise = entered == null ? (known ?? "") : "";
  setValue(field, entered);
  if (field.options) field.options[0].text = otherwise && `(${otherwise})`;
  else field.placeholder = otherwise;
}

function values(fields) {
  const value = (field) => (field.type === "checkbox" ? field.checked : field.type === "number" && field.value ? field.valueAsNumber : field.value.trim());
  return Object.fromEntries(fields.map((field) => [field.name, value(field)]).filter(([, each]) => each !== ""));
}

function showChanges(changes) {
  const line = ({ source, withdrawn, changed_by, changed_at }) => {
    const who = SOURCES[source] ? `From ${SOURCES[source]}` : `${withdrawn ? "Withdrawn" : "Entered"} by ${changed_by}`;
    return html("div", {}, `${who}, ${stamp(Date.parse(changed_at))}`);
  };
  part(dialog, "changes").append(...changes.slice(-3).map(line));
}
