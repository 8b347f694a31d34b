// The live stream. It reconnects by itself, and says when what a screen shows has grown old.

const STALE_MS = 2400; // a state may be half a second old when it comes, and 3 s is the promise
const SILENT_MS = 5000; // a cut network gives no error, only silence
const RETRY_MS = 1000;

/**
 * Calls `handlers[kind](data)` with each event, and with null once the last of that kind is stale.
 * `onRefused` is called while the login or link is no longer good. Returns a function that stops it.
 */
export function follow(url, handlers, onRefused) {
  const staleTimers = {};
  let attempt;
  let stopped = false;

  function expire(kind, afterMs) {
    clearTimeout(staleTimers[kind]);
    staleTimers[kind] = setTimeout(handlers[kind], afterMs, null);
  }

  function deliver(kind, data) {
    try {
      handlers[kind](data);
    } catch (error) {
      reportError(error);
      expire(kind, 0); // figures that could not be drawn must not leave older ones standing
    }
  }

  async function listen({ signal }) {
    let silence = setTimeout(() => attempt.abort(), SILENT_MS);
    const lateness = latenessMeter();
    try {
      const response = await fetch(url, { signal });
      if ([401, 403].includes(response.status)) onRefused();
      if (!response.ok) return;
      for await (const [kind, data] of events(response)) {
        const lateMs = lateness(kind, data);
        if (signal.aborted) return;
        if (lateMs > STALE_MS / 2) return "behind"; // a new connection starts from the present
        clearTimeout(silence);
        silence = setTimeout(() => attempt.abort(), SILENT_MS);
        expire(kind, STALE_MS - lateMs);
        deliver(kind, data);
      }
    } finally {
      clearTimeout(silence);
    }
  }

  async function keepListening() {
    while (!stopped) {
      attempt = new AbortController();
      const ending = await listen(attempt).catch((error) => stopped || console.info("The live stream broke:", error));
      attempt.abort();
      if (ending !== "behind") await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }

  // Timers stand still while a phone sleeps, so what it shows on waking may be of any age.
  function distrust() {
    if (!document.hidden) for (const kind in handlers) expire(kind, 0);
  }

  for (const kind in handlers) expire(kind, STALE_MS);
  document.addEventListener("visibilitychange", distrust);
  keepListening();
  return () => {
    stopped = true;
    attempt.abort();
    Object.values(staleTimers).forEach(clearTimeout);
    document.removeEventListener("visibilitychange", distrust);
  };
}

/** How much longer an event was on its way than the quickest so far. The two clocks need not agree. */
function latenessMeter() {
  const quickest = {};
  return (kind, data) => {
    const delayMs = Date.now() - Date.parse(data.time);
    quickest[kind] = Math.min(quickest[kind] ?? delayMs, delayMs);
    return delayMs - quickest[kind];
  };
}

/** Of the events that arrive together, the last of each kind. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    const found = blocks.map((block) => block.match(/^event: (\w+)\ndata: (.*)$/s)).filter(Boolean);
    for (const [kind, data] of new Map(found.map((match) => match.slice(1)))) yield [kind, JSON.parse(data)];
  }
}
