// The live stream as a page follows it. It tells the page when its data is out of date.

import { MOST_LATE_MS } from "./events.js";
import { OVERVIEW, Relay } from "./relay.js";

export { OVERVIEW };

const STALE_MS = 2400; // a state may be half a second old when it comes, and a screen must show a loss within 3 s

const followers = new Set();
// A pilot link opens one berth alone, so its tabs share a connection only with each other.
const relay = new Relay(document.documentElement.dataset.onlyBerth ?? OVERVIEW, onEvent, onRefused);

/**
 * Calls `handler(data)` with each state of the berth whose id is `topic`, or with each `OVERVIEW`, and with null
 * once the last is stale. `refused` is called while the login or link is no longer good.
 * Returns a function that stops it.
 */
export function follow(topic, handler, refused) {
  const follower = { topic, handler, refused, receivedAt: Date.now() };
  followers.add(follower);
  expire(follower, STALE_MS);
  relay.need([...followers].map((each) => each.topic));
  return () => {
    followers.delete(follower);
    clearTimeout(follower.timer);
  };
}

function expire(follower, afterMs) {
  clearTimeout(follower.timer);
  follower.timer = setTimeout(follower.handler, afterMs, null);
}

function onEvent({ kind, data, at }) {
  const lateMs = Math.max(Date.now() - at, 0);
  const topic = kind === "overview" ? OVERVIEW : data.berth;
  if (lateMs > MOST_LATE_MS) return; // it waited while this tab slept
  for (const follower of [...followers].filter((each) => each.topic === topic)) {
    follower.receivedAt = at;
    expire(follower, STALE_MS - lateMs);
    try {
      follower.handler(data);
    } catch (error) {
      reportError(error);
      expire(follower, 0); // figures that could not be drawn must not leave older ones on the screen
    }
  }
}

function onRefused() {
  for (const { refused } of followers) refused?.();
}

// Timers stand still while a phone sleeps, so on waking the age of what it shows is taken from its clock.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) for (const follower of followers) expire(follower, STALE_MS - Math.abs(Date.now() - follower.receivedAt));
});
