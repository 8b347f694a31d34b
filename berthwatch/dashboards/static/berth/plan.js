// The berth from above and to scale, as seen from the quay: the ship, her lines, the beams and the fenders.

import { svg } from "../lib/dom.js";
import { chainageDirection, motionWord } from "../lib/ends.js";
import { metres, number, percent } from "../lib/format.js";
import { lostLevel } from "../lib/situation.js";
import { hooksOf } from "./mooring.js";

const QUAY_EM = 3.9;
const HOOKS_EM = 2.1; // the quay is deeper by this where it has hooks
const SPRING_LEAD = 0.14; // of the ship's length
const UNKNOWN_BEAM_M = 12; // how much of a ship of unknown size is sketched behind its near side

export class Plan {
  constructor(root) {
    this.root = root;
    this.picture = root.appendChild(svg("svg", { role: "img", "aria-label": "Plan of the berth" }));
    new ResizeObserver(() => this.berth && this.draw(this.berth, this.state)).observe(root);
  }

  draw(berth, state) {
    Object.assign(this, { berth, state });
    if (!this.root.clientWidth) return;
    const hull = state?.pose ? hullOf(berth, state) : null;
    const view = frame(this.root, berth, hull, state?.lost);
    this.picture.replaceChildren(
      ...distanceLines(view),
      svg("rect", { class: "quay", y: view.y(0) + view.fenderDepth, width: view.width, height: view.height }),
      ...(hull ? [...ship(view, hull, state), ...[state.bow, state.stern].flatMap((end) => arrow(view, hull, end))] : []),
      ...(state?.lost ? [reckoned(view, state)] : []),
      ...placedHooksOf(berth).map((hook) => mooringLine(view, hull, hook, state?.lines?.[hook.id])),
      ...berth.fenders.map((each) => fender(view, each, state)),
      ...rangeSensorsOf(berth).map((sensor) => sensorBeam(view, sensor, state?.sensors[sensor.id])),
      scaleBar(view),
    );
  }
}

const rangeSensorsOf = (berth) => berth.sensors.filter((sensor) => sensor.measures === "range");
const placedHooksOf = (berth) => hooksOf(berth).filter((hook) => hook.chainage_m != null);
const chainagesOf = (berth) => [...berth.fenders, ...rangeSensorsOf(berth)].map((each) => each.chainage_m);

/** The hull's outline. If a part is assumed, the outline is dashed and the label names that part. */
function hullOf(berth, { call, heading, pose }) {
  const chainages = chainagesOf(berth);
  const length = call?.length_m ?? Math.max(Math.max(...chainages) - Math.min(...chainages), 20) * 1.1;
  const placed = call?.length_m && heading && call.bow_chainage_m != null;
  const middle = placed ? call.bow_chainage_m - (heading * length) / 2 : (Math.min(...chainages) + Math.max(...chainages)) / 2;
  const assumed = [
    !(call?.length_m && call.beam_m) ? "size" : !placed && "place along the berth",
    pose.slope == null && "angle",
  ].filter(Boolean);
  const offAt = (chainage) => pose.distance_m + (pose.slope ?? 0) * (chainage - pose.chainage_m);
  const beam = call?.beam_m ?? (call?.length_m ? length / 6.5 : UNKNOWN_BEAM_M);
  return { length, beam, middle, offAt, assumed, heading: call?.length_m && heading, slope: pose.slope ?? 0 };
}

/** One scale for both directions, the largest at which the fenders and the ship fit. */
function frame(root, berth, hull, lost) {
  const { clientWidth: width, clientHeight: height } = root;
  const em = parseFloat(getComputedStyle(root).fontSize);
  const hullEnds = hull ? [hull.middle - hull.length / 2, hull.middle + hull.length / 2] : [];
  const hooks = placedHooksOf(berth).map((hook) => hook.chainage_m);
  const chainages = [...chainagesOf(berth), ...hullEnds, ...hooks];
  const [first, last] = [Math.min(...chainages), Math.max(...chainages)];
  const along_m = Math.max(last - first, 20) * (hull || hooks.length ? 1.15 : 1.5);
  const off_m = Math.max(hull ? Math.max(...hullEnds.map(hull.offAt), 0) + hull.beam : 0, lost ? lost.distance_m + UNKNOWN_BEAM_M : 0);
  const face = height - (QUAY_EM + (hooks.length ? HOOKS_EM : 0)) * em;
  const scale = Math.min(width / along_m, (face - 1.5 * em) / Math.max(off_m, 1));
  const direction = chainageDirection(berth);
  const x = (chainage_m) => width / 2 + direction * scale * (chainage_m - (first + last) / 2);
  const places = berth.fenders.map((each) => x(each.chainage_m)).sort((a, b) => a - b);
  const pitch = Math.min(...places.slice(1).map((place, index) => place - places[index]));
  return { width, height, em, scale, direction, pitch, x, y: (m) => face - scale * m, fenderDepth: 0.7 * em };
}

const roundStep = (least) => [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((n) => n >= least);

function distanceLines({ width, em, scale, y }) {
  const step = roundStep((2.6 * em) / scale);
  const lines = [];
  for (let m = 0; y(m) > 1.2 * em; m += step) {
    lines.push(svg("line", { class: m ? "grid" : "face", x2: width, y1: y(m), y2: y(m) }));
    lines.push(svg("text", { x: 0.5 * em, y: y(m) - 0.3 * em }, `${m} m`));
  }
  return lines;
}

function scaleBar({ width, em, scale }) {
  const m = roundStep((3 * em) / scale);
  const right = width - em;
  return svg(
    "g",
    { class: "scale" },
    svg("path", { d: `M${right} ${0.7 * em}v${0.4 * em}h${-m * scale}v${-0.4 * em}` }),
    svg("text", { x: right - m * scale - 0.4 * em, y: 1.25 * em }, `${m} m`),
  );
}

function ship({ x, y, em, scale, direction }, hull, state) {
  const { length, beam, heading, assumed } = hull;
  const [l, b] = [length / 2, beam];
  const outline = heading
    ? `M${-0.72 * l} 0H${0.66 * l}C${0.86 * l} 0 ${l} ${0.3 * b} ${l} ${b / 2}S${0.86 * l} ${b} ${0.66 * l} ${b}` +
      `H${-0.72 * l}Q${-0.9 * l} ${b} ${-l} ${0.8 * b}V${0.2 * b}Q${-0.9 * l} 0 ${-0.72 * l} 0Z`
    : `M${-l} 0H${l}V${b}H${-l}Z`;
  const [middleX, sideY] = [x(hull.middle), y(hull.offAt(hull.middle))];
  const turn_deg = (Math.atan(hull.slope) * 180) / Math.PI;
  const transform =
    `translate(${middleX} ${sideY}) scale(${direction * scale} ${-scale}) rotate(${turn_deg}) scale(${heading || 1} 1)`;
  const vessel = state.call?.vessel?.replace(/^(.{27}).{2,}$/su, "$1…");
  const name = [vessel, assumed.length && `${assumed.join(" and ")} not known`].filter(Boolean).join(" · ");
  const fits = name.length * 0.6 * em < 0.45 * length * scale && beam * scale > 3 * em;
  return [
    svg("path", { d: outline, transform, class: `hull ${state.level}${assumed.length ? " assumed" : ""}` }),
    svg("text", { class: "name", x: middleX, y: sideY - (fits ? (beam * scale) / 2 - 0.35 * em : beam * scale + 0.5 * em) }, name),
  ];
}

/** Where dead reckoning puts the nearest point of a lost ship. */
function reckoned({ x, y, em }, state) {
  const { chainage_m, distance_m } = state.lost;
  return svg(
    "g",
    { class: `reckoned ${lostLevel(state)}`, transform: `translate(${x(chainage_m)} ${y(Math.max(distance_m, 0))})` },
    svg("path", { d: `M${-7 * em} ${-1.6 * em}V0H${7 * em}V${-1.6 * em}` }),
    svg("text", { y: -0.5 * em }, "Lost: estimated position"),
  );
}

/** Which way an end moves. It is at its full length at the speed allowed, and has that end's level. */
function arrow({ x, y, em, scale }, hull, { chainage_m, velocity_m_s, allowed_m_s, level }) {
  const motion = motionWord(velocity_m_s);
  const room = Math.min(0.7 * hull.beam * scale - 1.2 * em, 4.5 * em);
  if (!["closing", "opening"].includes(motion) || room < em) return [];
  const half = (room / 2) * (0.4 + 0.6 * Math.min(Math.abs(velocity_m_s) / (allowed_m_s ?? Infinity), 1));
  const head = Math.min(0.22 * room, half);
  const middle = y(hull.offAt(chainage_m) + hull.beam / 2);
  return svg("path", {
    class: `arrow ${level}`,
    d: `M${-0.4 * head} ${-half}V${half - 1.2 * head}H${-head}L0 ${half}L${head} ${half - 1.2 * head}H${0.4 * head}V${-half}Z`,
    transform: `translate(${x(chainage_m)} ${middle}) scale(1 ${motion === "closing" ? 1 : -1})`,
  });
}

function fender({ x, y, em, pitch, fenderDepth, scale }, { id, chainage_m }, state) {
  const now = state?.fenders[id];
  const loaded = now?.deflection_share > 0.02;
  const next = state?.forecast?.fender === id && state.forecast.time_to_contact_s != null;
  const compression = Math.min(Math.max(now?.deflection_m ?? 0, 0) * scale, 0.7 * fenderDepth);
  const width = Math.min(1.5 * em, 0.7 * pitch);
  const labelled = pitch > (id.length + 1) * 0.55 * em || loaded || next;
  const note = loaded ? `${percent(now.deflection_share)} %` : next ? "next" : "";
  return svg(
    "g",
    { class: `fender ${now?.level ?? "unknown"}${loaded ? " loaded" : ""}${next ? " next" : ""}`, transform: `translate(${x(chainage_m)} ${y(0)})` },
    svg("title", {}, id),
    svg("rect", { x: -width / 2, y: compression, width, height: fenderDepth - compression, rx: 0.3 * em }),
    labelled && svg("text", { y: fenderDepth + 1.3 * em }, id),
    svg("text", { class: "note", y: fenderDepth + 2.45 * em }, note),
  );
}

/** Where a line is drawn to on the ship. The fairleads are not known, so it is a head, breast or spring line by its hook's place. */
function fairlead({ length, beam, middle, offAt }, hook_m) {
  const along = (hook_m - middle) / length;
  const side = Math.sign(along) || 1;
  const share = Math.abs(along) < 0.25 ? along + side * SPRING_LEAD : side * Math.min(Math.abs(along), Math.abs(along) > 0.6 ? 0.48 : 0.42);
  const chainage_m = middle + share * length;
  return { chainage_m, off_m: offAt(chainage_m) + beam * (Math.abs(share) > 0.45 ? 0.45 : Math.abs(share) > 0.36 ? 0.25 : 0.08) };
}

function mooringLine({ x, y, em, fenderDepth, width }, hull, { id, chainage_m }, now) {
  const { level = "unknown", status = "unknown", load_kn } = now ?? {};
  const [hookX, hookY] = [x(chainage_m), y(0) + fenderDepth + 3.2 * em];
  const end = hull && ["fast", "slack", "lost"].includes(status) && fairlead(hull, chainage_m);
  const label = status === "fast" ? number(load_kn) + (width > 45 * em ? " kN" : "") : { slack: "slack", lost: "lost", unknown: "?" }[status];
  return svg(
    "g",
    { class: `line ${level} ${status === "unknown" ? "unread" : status}` },
    svg("title", {}, id),
    end && svg("line", { x1: hookX, y1: hookY, x2: x(end.chainage_m), y2: y(end.off_m) }),
    svg("circle", { cx: hookX, cy: hookY, r: 0.3 * em }),
    svg("text", { x: hookX, y: hookY + 1.45 * em }, label),
  );
}

function sensorBeam({ x, y, em }, { id, chainage_m }, now) {
  const off_m = now?.distance_m;
  const working = ["ok", "no_echo"].includes(now?.health);
  const end = off_m != null ? Math.max(y(off_m), 0) : working ? 0 : y(0) - 2.2 * em;
  const label = off_m != null ? `${metres(off_m)} m` : working || !now ? "" : `✕ ${now.health.replaceAll("_", " ")}`;
  const labelY = y(0) - end > 1.6 * em ? (y(0) + end) / 2 + 0.35 * em : end - 0.5 * em;
  return svg(
    "g",
    { class: `beam ${off_m != null ? "locked" : working || !now ? "" : "faulty"}`, transform: `translate(${x(chainage_m)})` },
    svg("title", {}, id),
    svg("line", { y1: y(0), y2: end }),
    off_m != null && svg("circle", { cy: end, r: 0.22 * em }),
    svg("text", { x: 0.5 * em, y: labelY }, label),
  );
}
