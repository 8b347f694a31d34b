// The traces of a run of states: speed, distance, angle and fender deflection, each against its limit.

import { Chart, seriesColour, withGaps } from "../lib/chart.js";
import { endName } from "../lib/ends.js";
import { seconds, times } from "../lib/format.js";

const LIMIT = { colour: "var(--alarm)", limit: true };

export class Traces {
  constructor(root, options) {
    this.charts = {
      speed: new Chart({ title: "Speed", unit: "cm/s", least: [0, 5], ...options }),
      distance: new Chart({ title: "Distance", unit: "m", least: [0, 2], ...options }),
      angle: new Chart({ title: "Angle", unit: "°", least: [-1, 1], ...options }),
      deflection: new Chart({ title: "Deflection", unit: "% of rated", least: [0, 10], ...options }),
    };
    root.replaceChildren(...Object.values(this.charts).map((chart) => chart.node));
  }

  /** The time axis is in seconds since `origin_s`. */
  draw(berth, states, { origin_s = 0, ...axis }) {
    const at = states.map((state) => seconds(state.time) - origin_s);
    const points = (read) => withGaps(states.map((state, i) => [at[i], read(state)]));
    const level = (value) => [[axis.from, value], [axis.to, value]];
    const ends = (read) =>
      ["bow", "stern"].map((end, index) => ({
        name: endName(berth, states.findLast((state) => state.heading), end),
        colour: seriesColour(index),
        points: points((state) => read(state[end])),
      }));
    const fenders = berth.fenders.map(({ id }, index) => {
      const shares = points((state) => times(state.fenders[id]?.deflection_share, 100));
      const loaded = shares.some(([, share]) => share > 3);
      return { name: loaded && id, colour: loaded ? seriesColour(index) : "var(--muted)", points: shares };
    });
    const allowed = ends((end) => times(end.allowed_m_s, 100)).map((end) => ({ ...end, limit: true, name: null }));
    const mostAngle = berth.limits.angle_deg;
    const series = {
      speed: [...allowed, ...ends((end) => times(end.velocity_m_s, 100))],
      distance: ends((end) => end.distance_m),
      angle: [
        { ...LIMIT, name: "Limit", points: level(mostAngle) },
        { ...LIMIT, points: level(times(mostAngle, -1)) },
        { colour: "var(--ink)", points: points((state) => state.angle_deg) },
      ],
      deflection: [{ ...LIMIT, points: level(100) }, ...fenders],
    };
    allowed[0].name = "Allowed";
    for (const [name, chart] of Object.entries(this.charts)) chart.draw({ series: series[name], ...axis });
  }

  point(time) {
    for (const chart of Object.values(this.charts)) chart.point(time);
  }
}
