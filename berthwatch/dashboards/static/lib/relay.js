// One live connection for all of a browser's tabs.
//
// A browser opens at most six HTTP/1.1 connections to a host, so with a stream in each tab the seventh request,
// perhaps an acknowledgement, would wait for ever. Instead one tab leads: it connects, and relays each event.
// The others tell it which topics they need. A tab that hears nothing leads itself, and of two leaders the newer
// stops. Web Locks would need HTTPS, and not every phone has shared workers.

import { connect } from "./events.js";

export const OVERVIEW = "*"; // every other topic is a berth's id

const LEADER_SILENT_MS = 1200; // events come at least twice a second
const ASK_EVERY_MS = 1000;
const ASKED_FOR_MS = 10_000;

export class Relay {
  #channel;
  #topics = [];
  #asked = new Map(); // by other tabs, and when
  #askedAt = 0;
  #lead = null;
  #takeOver;

  /** Tabs with one `group` share a connection, so they must have the same rights. */
  constructor(group, onEvent, onRefused) {
    Object.assign(this, { onEvent, onRefused });
    this.#channel = new BroadcastChannel(`live ${group}`);
    this.#channel.onmessage = ({ data }) => (data.event ? this.#onLeaderEvent(data) : this.#onTopicRequest(data));
    document.addEventListener("freeze", () => this.#stopLeading());
    addEventListener("pagehide", () => this.#stopLeading());
  }

  /** The topics that this tab needs from now on. */
  need(topics) {
    this.#topics = topics;
    this.#ask();
    if (this.#lead || !this.#takeOver) this.#connect();
  }

  #connect() {
    for (const [topic, at] of this.#asked) if (Math.abs(Date.now() - at) > ASKED_FOR_MS) this.#asked.delete(topic);
    const url = streamUrl(new Set([...this.#topics, ...this.#asked.keys()]));
    const lead = (this.#lead ??= { since: Date.now() + Math.random(), receivedAt: 0 });
    if (url === lead.url) return;
    lead.stop?.();
    lead.url = url;
    lead.stop = connect(url, (event) => this.#relay(event), this.onRefused);
  }

  #relay(event) {
    this.#lead.receivedAt = Date.now();
    this.#channel.postMessage({ event, since: this.#lead.since });
    this.onEvent(event);
    if (this.#lead && this.#asked.size) this.#connect(); // to drop the topics of a tab that has closed
  }

  #onLeaderEvent({ event, since }) {
    const lead = this.#lead;
    if (lead && lead.since < since && Math.abs(Date.now() - lead.receivedAt) < LEADER_SILENT_MS) return;
    this.#stopLeading();
    if (lead || Math.abs(Date.now() - this.#askedAt) > ASK_EVERY_MS) this.#ask();
    this.onEvent(event);
  }

  #onTopicRequest({ topics }) {
    for (const topic of topics) this.#asked.set(topic, Date.now());
    if (this.#lead) this.#connect();
  }

  #ask() {
    this.#askedAt = Date.now();
    this.#channel.postMessage({ topics: this.#topics });
  }

  #stopLeading() {
    this.#lead?.stop();
    this.#lead = null;
    clearTimeout(this.#takeOver);
    this.#takeOver = setTimeout(() => this.#connect(), LEADER_SILENT_MS);
  }
}

/** A pilot's phone is sent its own berth and nothing more. */
function streamUrl(topics) {
  const berths = [...topics].filter((topic) => topic !== OVERVIEW).sort();
  if (topics.size === 1 && berths.length) return `/api/v1/berths/${berths[0]}/live`;
  return `/api/v1/live?${new URLSearchParams(berths.map((berth) => ["also", berth]))}`;
}
