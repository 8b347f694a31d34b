// A plot with a cursor, bands and zoom, drawn by uPlot. The live screens use the lighter `chart.js`.
// A page that imports this includes "parts/plot_head.html" in its head.

import { html } from "./dom.js";
import { clock, number, stamp } from "./format.js";

const DAY_S = 86_400;
const LEAST_DRAG_PX = 12;

/** A canvas cannot read CSS variables, so a colour is looked up at each drawing. */
const token = (name, alpha = "") => () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim() + alpha;

export class Plot {
  /**
   * The x axis is time at the site, unless `xTitle` names another. `reversed` makes it fall to the right.
   * `leastSpan` is the least height of the y axis, so that noise is not magnified.
   * `onZoom(from, to)` is called when a stretch is dragged over, with a mouse or a finger.
   */
  constructor({ title, unit, decimals = 1, xTitle, reversed, leastSpan = 0, onZoom }) {
    Object.assign(this, { decimals, xTitle, reversed, leastSpan, onZoom });
    this.area = html("div", { role: "img" });
    this.nothing = html("p", { class: "empty", hidden: "" }, "Nothing measured");
    this.node = html("figure", { class: "plot" }, html("figcaption"), this.area, this.nothing);
    this.name(title, unit);
    new ResizeObserver(() => this.uplot?.setSize(this.size())).observe(this.area);
    new MutationObserver(() => this.data && this.draw(this.data)).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  }

  name(title, unit) {
    this.area.ariaLabel = `${title} against ${this.xTitle ?? "time"}`;
    this.node.firstChild.replaceChildren(html("span", { class: "label" }, title), html("span", { class: "unit" }, unit));
  }

  /** Whether someone is pointing at it or dragging over it, which a new drawing would interrupt. */
  get isHeld() {
    return Boolean(this.uplot?.select.width) || (matchMedia("(hover: hover)").matches && this.area.matches(":hover"));
  }

  size() {
    return { width: this.area.clientWidth, height: 16 * parseFloat(getComputedStyle(this.area).fontSize) };
  }

  /**
   * `x` ascends. Each of `series` is `{name, colour, values, dots?, dashed?, width?}`, where `colour` names a token
   * such as "series-1" and `dots` is true or a size. A null value is a gap. Each of `bands` is `{low, high, colour}`, with indices into `series`.
   */
  draw(data) {
    this.data = data;
    const { x, series, bands = [], from = x[0], to = x.at(-1) } = data;
    this.nothing.hidden = series.some(({ values, dashed }) => !dashed && values.some((value) => value != null));
    const font = `${0.8 * parseFloat(getComputedStyle(this.area).fontSize)}px ${token("font")()}`;
    const axis = { font, labelFont: font, stroke: token("muted"), grid: { stroke: token("line"), width: 1 }, ticks: { show: false } };
    const options = {
      ...this.size(),
      tzDate: (unix_s) => uPlot.tzDate(new Date(unix_s * 1000), document.documentElement.dataset.zone),
      cursor: { y: false, drag: { x: false, y: false }, bind: { dblclick: () => null } },
      scales: {
        x: { time: !this.xTitle, dir: this.reversed ? -1 : 1, range: () => [from, to] },
        y: { range: (_, low, high) => valueRange(low, high, this.leastSpan) },
      },
      axes: [
        { ...axis, size: 28, space: 80, label: this.xTitle, values: this.xTitle ? numberLabels : timeLabels },
        { ...axis, size: 52, values: numberLabels },
      ],
      series: [{ label: this.xTitle ?? "Time", value: (_, at) => this.xText(at) }, ...series.map((each) => this.line(each))],
      bands: bands.map(({ low, high, colour }) => ({ series: [high + 1, low + 1], fill: token(colour, "33") })),
    };
    this.uplot?.destroy();
    this.uplot = new uPlot(options, [x, ...series.map(({ values }) => values)], this.area);
    if (this.onZoom) zoomByDragging(this.uplot, this.onZoom);
  }

  xText(at) {
    return this.xTitle || at == null ? number(at, 1) : `${stamp(at * 1000).split(" ")[0]} ${clock(at)}`;
  }

  line({ name, colour, dots, dashed, width = 1.6 }) {
    return {
      label: name,
      stroke: token(colour),
      width,
      value: (_, value) => number(value, this.decimals),
      points: dots ? { show: true, size: dots === true ? 7 : dots, fill: token(colour) } : { show: true, size: 3, fill: token(colour), filter: isolatedPoints },
      ...(dots && { paths: () => null }),
      ...(dashed && { dash: [6, 6], points: { show: false } }),
    };
  }
}

/** A value between two gaps has no line, so it is drawn as a dot. */
function isolatedPoints(uplot, index) {
  const values = uplot.data[index];
  return values.flatMap((value, at) => (value != null && values[at - 1] == null && values[at + 1] == null ? [at] : []));
}

function valueRange(low, high, leastSpan) {
  if (low == null || !Number.isFinite(low)) return [0, 1];
  const margin = Math.max(0.06 * (high - low), (leastSpan - (high - low)) / 2) || 1;
  return [low >= 0 ? Math.max(low - margin, 0) : low - margin, high + margin];
}

function numberLabels(_uplot, values, _axis, _space, step) {
  const decimals = String(Number(step.toPrecision(3))).split(".")[1]?.length ?? 0;
  return values.map((value) => number(value, decimals));
}

function timeLabels(_uplot, times, _axis, _space, step_s) {
  return times.map((unix_s) => {
    const [day, time] = stamp(unix_s * 1000).split(" ");
    return step_s < 60 ? clock(unix_s) : step_s >= DAY_S || time === "00:00" ? day : time;
  });
}

/** uPlot's own dragging follows only a mouse. */
function zoomByDragging(uplot, onZoom) {
  const { over } = uplot;
  const place = (event) => Math.min(Math.max(event.clientX - over.getBoundingClientRect().left, 0), over.clientWidth);
  const select = (left, width) => uplot.setSelect({ left, width, top: 0, height: over.clientHeight }, false);
  let start = null;
  over.onpointerdown = (event) => {
    start = place(event);
    over.setPointerCapture(event.pointerId);
  };
  over.onpointermove = (event) => start !== null && select(Math.min(start, place(event)), Math.abs(place(event) - start));
  over.onpointerup = over.onpointercancel = (event) => {
    const ends = [start, place(event)];
    const dragged = event.type === "pointerup" && start !== null && Math.abs(ends[1] - start) >= LEAST_DRAG_PX;
    start = null;
    select(0, 0);
    if (dragged) onZoom(...ends.map((px) => uplot.posToVal(px, "x")).sort((a, b) => a - b));
  };
}
