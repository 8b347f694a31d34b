/**
 * Keeps a part that the server renders up to date. While it cannot, the old one stays, with the class `whileOld`.
 * Returns a function that fetches it at once.
 */
export function refreshPeriodically(node, whileOld = "outdated") {
  let shown = null;
  let timer;

  async function refresh() {
    const response = await fetch(node.dataset.refresh, { signal: AbortSignal.timeout(10_000) }).catch(() => null);
    const markup = response?.ok ? await response.text().catch(() => null) : null;
    node.classList.toggle(whileOld, markup === null);
    if (markup !== null && markup !== shown) node.innerHTML = shown = markup;
    schedule();
  }

  function schedule() {
    clearTimeout(timer);
    timer = setTimeout(refresh, node.classList.contains(whileOld) ? 3000 : node.dataset.everyS * 1000);
  }

  schedule();
  return refresh;
}
