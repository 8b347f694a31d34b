// Commenting on an alert in the history.

import { openForm } from "../lib/dialog.js";
import { html, part } from "../lib/dom.js";
import { stamp } from "../lib/format.js";
import { request } from "../lib/request.js";

const paragraph = ({ text, written_by, written_at }) =>
  html("p", { class: "comment" }, `${text} `, html("span", { class: "muted" }, `${written_by}, ${stamp(Date.parse(written_at))}`));

addEventListener("click", ({ target: button }) => {
  if (!button.dataset?.comment) return;
  const row = button.closest("tr");
  openForm(document.getElementById("comment"), { about: part(row, "message").textContent }, async (values) => {
    const { comments } = await request(`/api/v1/alerts/${button.dataset.comment}/comments`, "POST", values);
    part(row, "comments").replaceChildren(...comments.map(paragraph));
  });
});
