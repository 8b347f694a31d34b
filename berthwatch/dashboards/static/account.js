// The account page's forms go to the API as JSON.
const outcome = document.querySelector("#outcome");

function showOutcome(text, failed) {
  outcome.textContent = text;
  outcome.classList.toggle("alarm", failed);
  outcome.hidden = false;
}

async function send(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const response = await fetch(form.action, {
    method: form.dataset.send,
    headers: { "Content-Type": "application/json" },
    body: filled.length ? JSON.stringify(Object.fromEntries(filled)) : null,
  });
  const answer = response.status === 204 ? {} : await response.json();
  if (!response.ok) showOutcome(answer.detail, true);
  else if (answer.secret) showOutcome(`Copy this token now. It is not shown again: ${answer.secret}`, false);
  else location.reload();
}

document.addEventListener("submit", (event) => {
  const { send: method, confirm: question } = event.target.dataset;
  if (!method) return;
  event.preventDefault();
  if (!question || confirm(question)) send(event.target).catch(() => showOutcome("The service cannot be reached.", true));
});
