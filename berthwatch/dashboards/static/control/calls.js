// The page of expected calls: adding, changing, withdrawing and importing.

import { editCall, editExpected } from "../berth/call-form.js";
import { openForm } from "../lib/dialog.js";
import { fill, html, part } from "../lib/dom.js";
import { stamp } from "../lib/format.js";
import { request } from "../lib/request.js";

const reload = () => location.reload();

addEventListener("click", ({ target: { dataset } }) => {
  if (!dataset) return;
  if ("expected" in dataset) editExpected(dataset.expected, new URLSearchParams(location.search).get("berth") || null, reload);
  if (dataset.next) editCall(`/api/v1/berths/${dataset.next}/calls/next`, "The next ship to touch", reload);
  if (dataset.withdraw) withdraw(dataset.withdraw, dataset.vessel);
  if ("import" in dataset) importTable();
});

function withdraw(id, vessel) {
  const send = (values) => request(`/api/v1/calls/${id}?${new URLSearchParams(values)}`, "DELETE").then(reload);
  openForm(document.getElementById("withdraw-call"), { vessel }, send);
}

/** The first submit is a dry run. The second stores it, unless the form has changed meanwhile. */
function importTable() {
  const dialog = document.getElementById("import-calls");
  let checked = false;
  const form = openForm(dialog, { preview: "", action: "Check" }, async ({ table, options = "", name }) => {
    const query = new URLSearchParams([...optionPairs(options), ["file", table.name.slice(-200)], ["dry_run", !checked]]);
    if (name) query.set("name", name);
    const result = await request(`/api/v1/calls/import?${query}`, "POST", table);
    if (checked) return reload();
    checked = true;
    fill(dialog, { action: "Import" });
    part(dialog, "preview").replaceChildren(...preview(result));
    return false;
  });
  form.oninput = () => {
    checked = false;
    fill(dialog, { preview: "", action: "Check", error: "" });
  };
}

/** The command's options, such as `--read-as dates=day-first`, as the route's parameters. */
function optionPairs(text) {
  const [before, ...parts] = text.split(/(?:^|\s)--([a-z-]+)\s+/);
  if (before.trim()) throw new Error("Write each option as the message gives it, such as --read-as dates=day-first");
  return parts.flatMap((key, index) => (index % 2 ? [] : [[key.replace("-", "_"), parts[index + 1].trim().replaceAll('"', "")]]));
}

function preview({ added, changed, unchanged, warnings }) {
  const time = (iso) => stamp(Date.parse(iso));
  const line = (verb) => ({ call, berth, arrival }) =>
    html("li", {}, `${verb} ${call.vessel} at ${berth}, ${time(arrival)}${call.departure ? ` to ${time(call.departure)}` : ""}`);
  return [
    html("b", {}, `${added.length} to add, ${changed.length} to change, ${unchanged} unchanged`),
    html("ul", { class: "small", tabindex: 0 }, added.map(line("Add")), changed.map(line("Change"))),
    ...warnings.map((text) => html("p", { class: "notice caution small" }, text)),
  ];
}
