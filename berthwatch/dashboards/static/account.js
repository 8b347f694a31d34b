// The account page's forms go to the API as JSON.

import { openForm } from "./lib/dialog.js";
import { markMistake } from "./lib/mistake.js";
import { request } from "./lib/request.js";

const outcome = document.querySelector("#outcome");

function showOutcome(text, failed) {
  outcome.textContent = text;
  outcome.classList.toggle("alarm", failed);
  outcome.hidden = false;
  outcome.scrollIntoView({ block: "nearest" });
}

/** The page is loaded again to show a change, and then says what was done. */
function reload(done = "") {
  sessionStorage.setItem("outcome", done);
  location.reload();
}

async function send(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const answer = await request(form.action, form.dataset.send, filled.length ? Object.fromEntries(filled) : undefined);
  if (answer?.secret) showOutcome(`Copy this token now. It is not shown again: ${answer.secret}`, false);
  else reload();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  const { send: method, confirm: question } = form.dataset;
  if (!method) return;
  event.preventDefault();
  if (!question || confirm(question)) send(form).catch((error) => showOutcome(markMistake(form, error), true));
});

for (const button of document.querySelectorAll("[data-change]")) {
  const { change } = button.dataset;
  const { account, role } = button.closest("[data-account]").dataset;
  const save = async (values) => {
    await request(`/api/v1/accounts/${account}/${change}`, "PUT", values);
    reload(change === "role" ? `${account} now has the ${values.role} role.` : `${account} has a new password, and is signed out.`);
  };
  button.onclick = () => {
    const { elements } = openForm(document.getElementById(`change-${change}`), { account }, save);
    if (elements.role) elements.role.value = role;
  };
}

if (outcome && sessionStorage.getItem("outcome")) showOutcome(sessionStorage.getItem("outcome"), false);
sessionStorage.removeItem("outcome");
