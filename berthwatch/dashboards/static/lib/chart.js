// A chart of values against time, with limits as dashed lines. A gap in the data stays a gap.

import { html, svg } from "./dom.js";
import { number } from "./format.js";

const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];
const GAP_S = 5;

export class Chart {
  /** `least` is the range that is always shown, so that noise is not magnified. */
  constructor({ title, unit, least, timeLabel, onPick }) {
    Object.assign(this, { least, timeLabel });
    this.legend = html("span", { class: "legend" });
    this.plot = svg("svg", { role: "img", "aria-label": `${title} against time` });
    const caption = html("figcaption", {}, html("span", { class: "label" }, title), html("span", { class: "unit" }, unit));
    this.node = html("figure", { class: "chart" }, caption, html("div", {}, this.plot), this.legend);
    new ResizeObserver(() => this.data && this.draw(this.data)).observe(this.plot.parentNode);
    if (onPick) this.plot.onpointerdown = this.plot.onpointermove = (e) => e.buttons && onPick(this.timeAt(e.offsetX));
  }

  /** Each of `series` is `{name, colour, points: [[time, value]], dots?, limit?}`; `marks` are times. */
  draw(data) {
    this.data = data;
    const { from, to, marks = [] } = data;
    const series = data.series.filter(({ points }) => points.some(([, value]) => value != null));
    const { clientWidth: width, clientHeight: height } = this.plot.parentNode;
    if (!width) return;
    const em = parseFloat(getComputedStyle(this.plot).fontSize);
    const [left, right, top, bottom] = [2.9 * em, width - 1.3 * em, 0.6 * em, height - 1.7 * em];
    const { low, high, step } = valueAxis(series, this.least, (bottom - top) / (2 * em));
    const x = (time) => left + ((time - from) / (to - from)) * (right - left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    this.x = x;
    this.timeAt = (px) => from + ((px - left) / (right - left)) * (to - from);

    const timeStep = TIME_STEPS_S.find((each) => x(from + each) - left > 4 * em) ?? TIME_STEPS_S.at(-1);
    const upright = (at, name) => svg("line", { class: name, x1: at, x2: at, y1: top, y2: bottom });
    this.cursor = upright(0, "cursor");
    this.plot.replaceChildren(
      ...multiples(low, high, step).flatMap((value) => [
        svg("line", { class: value ? "grid" : "zero", x1: left, x2: right, y1: y(value), y2: y(value) }),
        svg("text", { x: left - 0.5 * em, y: y(value) + 0.35 * em, "text-anchor": "end" }, number(value, decimals(step))),
      ]),
      ...multiples(from, to, timeStep)
        .filter((time) => x(time) < width - 1.2 * em)
        .map((time) => svg("text", { x: x(time), y: height - 0.3 * em, "text-anchor": "middle" }, this.timeLabel(time))),
      ...marks.map((time) => upright(x(time), "touch")),
      svg("svg", { width, height: bottom + 2 }, series.map((each) => line(each, x, y))),
      series.length ? "" : svg("text", { class: "nothing", x: (left + right) / 2, y: (top + bottom) / 2 }, "Nothing measured"),
      this.cursor,
    );
    this.point(this.cursorTime);
    this.legend.replaceChildren(...series.filter(({ name }) => name).map(key));
  }

  point(time) {
    this.cursorTime = time;
    this.cursor?.setAttribute("transform", `translate(${time == null ? -9 : this.x(time)})`);
  }
}

function valueAxis(series, [low, high], room) {
  for (const { points, limit } of series) {
    if (limit) continue;
    for (const [, value] of points) [low, high] = [Math.min(low, value ?? low), Math.max(high, value ?? high)];
  }
  // A limit far above the data, as it is far from the berth, may be off the chart. Its lowest value is always shown.
  const reach = 1.6 * high;
  for (const { points } of series.filter(({ limit }) => limit)) {
    high = points.reduce((most, [, value]) => (value <= reach ? Math.max(most, value) : most), high);
    const tightest = points.reduce((best, [, v]) => (v != null && Math.abs(v) < Math.abs(best) ? v : best), Infinity);
    [low, high] = [Math.min(low, 1.1 * tightest), Math.max(high, 1.1 * tightest)];
  }
  const rough = (high - low) / Math.max(room, 2);
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const margin = (high - low) * 0.04;
  return { low: low && low - margin, high: high + margin, step };
}

const decimals = (step) => Math.max(0, -Math.floor(Math.log10(step)));

function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

function line({ points, colour, dots, limit }, x, y) {
  let path = "";
  let joined = false;
  for (const [time, value] of points) {
    if (value != null) {
      const place = `${x(time).toFixed(1)} ${y(value).toFixed(1)}`;
      path += joined ? `L${place}` : `M${place}h0`;
    }
    joined = value != null && !dots;
  }
  return svg("path", { d: path, class: limit ? "limit" : dots ? "dots" : "line", style: `color: ${colour}` });
}

const key = ({ name, colour, limit }) => html("span", { class: limit ? "limit" : null, style: `--key: ${colour}` }, name);

/** Breaks the line where seconds went by with no point. */
export const withGaps = (points) => points.flatMap((point, i) => (point[0] - points[i - 1]?.[0] > GAP_S ? [[point[0], null], point] : [point]));

export const seriesColour = (index) => `var(--series-${(index % 7) + 1})`;
