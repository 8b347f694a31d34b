/** The JSON that a route answers. A failure is thrown with words for the user. */
export async function request(url, method = "GET", body = undefined) {
  const sent = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(url, { method, ...sent }).catch(() => {
    throw new Error("Berthwatch cannot be reached.");
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  throw new Error(answer?.detail ?? `Berthwatch answered ${response.status}.`);
}
