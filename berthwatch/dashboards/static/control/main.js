// Port control: a summary of every berth, and one of them in full.

import { editCall } from "../berth/call-form.js";
import { Instruments, showStatus } from "../berth/instruments.js";
import { showMooring } from "../berth/mooring.js";
import { Traces } from "../berth/traces.js";
import { fill, throttled, pageData, part } from "../lib/dom.js";
import { clock, minutes, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";
import { markNotNormal } from "../lib/situation.js";
import { follow, OVERVIEW } from "../lib/stream.js";
import { showDeparture } from "./departure.js";
import { showCall, showSensors, showWind } from "./details.js";
import { handOver } from "./handover.js";
import { refreshPeriodically } from "./refresh.js";
import { showOutOfService } from "./service.js";
import { moreUrgentBerth, showTiles } from "./tiles.js";

const TRAIL_S = 300;
const SHORTEST_TRAIL_S = 60;

const data = pageData();
const berths = new Map(data.berths.map((berth) => [berth.id, berth]));
const root = document.getElementById("berth");
const instruments = new Instruments(part(root, "instruments"));
const traces = new Traces(part(root, "traces"), { timeLabel: (time_s) => (time_s ? minutes(time_s) : "now") });

let following = data.following; // until someone picks a berth, the screen shows the most urgent
let berth, state, trail, receivedAt, stopStream;

const drawFigures = throttled(() => {
  showStatus(part(root, "status"), state);
  instruments.show(berth, state);
  showDeparture(root, berth, state);
  part(root, "simulated").hidden = !(berth.simulated || state?.simulated);
  fill(root, { vessel: state?.call?.vessel ?? "" });
}, 100);

const drawDetails = throttled(() => {
  const to = trail.length ? seconds(trail.at(-1).time) + (Date.now() - receivedAt) / 1000 : Date.now() / 1000;
  trail = trail.filter((point) => seconds(point.time) > to - TRAIL_S);
  const span_s = Math.max(trail.length && to - seconds(trail[0].time), SHORTEST_TRAIL_S);
  traces.draw(berth, trail, { origin_s: to, from: -span_s, to: 0 });
  showCall(berth, state);
  showSensors(berth, state);
  showOutOfService(berth, state);
  showWind(berth, state);
  const watched = showMooring(part(root, "mooring"), berth, state);
  markNotNormal(part(root, "mooring"), state);
  part(root, "crew-link")?.toggleAttribute("hidden", !watched);
}, 500);

function onState(latest) {
  state = latest;
  if (state && !(Math.abs(seconds(state.time) - seconds(trail.at(-1)?.time)) < 0.5)) {
    trail.push(state);
    receivedAt = Date.now();
  }
  part(root, "instruments").classList.remove("connecting");
  drawFigures();
  drawDetails();
}

function onOverview(overview) {
  fill(document, { "site-clock": overview ? clock(seconds(overview.time)) : "" });
  showTiles(berths, overview?.berths ?? {});
  const moreUrgent = following && overview && moreUrgentBerth(overview.berths, berth.id);
  if (moreUrgent) select(moreUrgent); // a form that is open keeps to the berth that it names
}

async function select(id) {
  berth = berths.get(id);
  trail = [];
  onState(null);
  part(root, "instruments").classList.add("connecting");
  fill(root, { berth: berth.name });
  part(root, "pilot-screen").href = `/pilot/${id}`;
  part(root, "period-report").href = `/berths/${id}/report`;
  for (const tile of document.querySelectorAll(".tile")) tile.ariaCurrent = tile.dataset.berth === id;
  stopStream?.();
  stopStream = follow(id, onState);
  const earlier = await request(`/berths/${id}/trail`).catch(() => []);
  if (berth.id !== id || !earlier.length) return;
  trail = [...earlier, ...trail.filter((point) => seconds(point.time) > seconds(earlier.at(-1).time))];
  receivedAt = Date.now();
}

/** The call of a ship still to come shows nowhere while another lies at the berth. */
function confirmCall({ call }) {
  const panel = document.getElementById("call");
  fill(panel, { saved: `Saved the call${call?.vessel ? ` of ${call.vessel}` : ""}.` });
  setTimeout(fill, 8000, panel, { saved: "" });
}

document.getElementById("tiles")?.addEventListener("click", (event) => {
  const tile = event.target.closest(".tile");
  if (!tile || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  following = false;
  history.replaceState(null, "", tile.href);
  select(tile.dataset.berth);
});

part(root, "hand-over")?.addEventListener("click", () => handOver(berth));
part(root, "crew-link")?.addEventListener("click", () => handOver(berth, "crew"));
for (const button of document.querySelectorAll("[data-call]")) {
  const { call, title } = button.dataset;
  button.onclick = () => editCall(`/api/v1/berths/${berth.id}/calls/${call}`, `${title} at ${berth.name}`, confirmCall);
}
document.querySelectorAll("[data-refresh]").forEach(refreshPeriodically);
select(data.selected);
follow(OVERVIEW, onOverview);
