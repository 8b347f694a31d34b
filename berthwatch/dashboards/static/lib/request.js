const READ_TIMEOUT_MS = 60_000; // a playback is computed when it is asked for, and a file is read
const CHANGE_TIMEOUT_MS = 10_000;

/** The JSON that a route answers, or null if it has nothing to say. A failure is thrown with words for the user. */
export async function request(url, method = "GET", body = undefined) {
  const sent = body instanceof Blob ? { body } : body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const signal = AbortSignal.timeout(method === "GET" || body instanceof Blob ? READ_TIMEOUT_MS : CHANGE_TIMEOUT_MS);
  const response = await fetch(url, { method, signal, ...sent }).catch(() => {
    throw new Error(signal.aborted ? "Berthwatch did not answer in time." : "Berthwatch cannot be reached.");
  });
  const answer = response.status === 204 ? null : await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  const error = new Error(answer?.detail ?? `Berthwatch answered ${response.status}.`);
  throw Object.assign(error, { field: answer?.field, cause: answer?.cause });
}
