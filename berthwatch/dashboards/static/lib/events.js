// One connection to the live stream. It reconnects by itself, and measures how late each event is.

export const MOST_LATE_MS = 1200; // an event that was held up for longer is not shown
const SILENT_MS = 5000; // a cut network gives no error, only silence
const RETRY_MS = 1000;

/**
 * Calls `onEvent({kind, data, at})`, where `at` is when it would have come with no delay, by this machine's clock.
 * `onRefused` is called while the login or link is no longer good. Returns a function that stops it.
 */
export function connect(url, onEvent, onRefused) {
  let attempt;
  let stopped = false;

  async function listen({ signal }) {
    let silence = setTimeout(() => attempt.abort(), SILENT_MS);
    const lateness = latenessMeter();
    try {
      const response = await fetch(url, { signal });
      if ([401, 403].includes(response.status)) onRefused();
      if (!response.ok) return;
      for await (const { kind, data } of events(response)) {
        const lateMs = lateness(subject(kind, data), data);
        if (signal.aborted) return;
        if (lateMs > MOST_LATE_MS) return "behind"; // a new connection starts from the present
        clearTimeout(silence);
        silence = setTimeout(() => attempt.abort(), SILENT_MS);
        onEvent({ kind, data, at: Date.now() - lateMs });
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

  keepListening();
  return () => {
    stopped = true;
    attempt.abort();
  };
}

const subject = (kind, data) => `${kind} ${data.berth}`;

/** How much longer an event was on its way than the quickest so far. The two clocks need not agree. */
function latenessMeter() {
  const quickest = {};
  return (key, data) => {
    const delayMs = Date.now() - Date.parse(data.time);
    quickest[key] = Math.min(quickest[key] ?? delayMs, delayMs);
    return delayMs - quickest[key];
  };
}

/** Of the events that arrive together, the last of each kind and berth. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    const found = blocks.map((block) => block.match(/^event: (\w+)\ndata: (.*)$/s)).filter(Boolean);
    const parsed = found.map(([, kind, text]) => ({ kind, data: JSON.parse(text) }));
    yield* new Map(parsed.map((event) => [subject(event.kind, event.data), event])).values();
  }
}
