// The page of one fender: its plots, and the forms of its log.

import { openForm } from "../lib/dialog.js";
import { pageData, part } from "../lib/dom.js";
import { seconds } from "../lib/format.js";
import { PeriodPicker } from "../lib/period.js";
import { Plot } from "../lib/plot.js";
import { request } from "../lib/request.js";
import { columnsWithGaps } from "./gaps.js";

const YEAR_S = 365 * 86_400;

const { url, rated_kj, resting_kpa } = pageData();
const period = new PeriodPicker(part(document, "period"), () => `${url}/trend`, draw);
const onZoom = (from, to) => period.show(from, to);
const energy = new Plot({ title: "Energy of each impact", unit: "kJ", decimals: 0, onZoom });
const pressure = resting_kpa != null && new Plot({ title: "Resting pressure", unit: "kPa", leastSpan: 6, onZoom });

/** Draws series that each have their own times, as `[times, values]`. */
function drawApart(plot, series, from, to) {
  const drawn = series.filter(({ points }) => points[0].length);
  const [x, ...columns] = uPlot.join(drawn.map(({ points }) => points));
  plot.draw({ x, series: drawn.map((each, index) => ({ ...each, values: columns[index] })), from, to });
}

function draw({ loads, lowest_pressures, interval_s }, from, to) {
  const points = (rows, key) => [rows.map(({ time }) => seconds(time)), rows.map((row) => row[key])];
  const level = (name, value) => ({ name, colour: "muted", dashed: true, points: [[from, to], [value, value]] });
  const origins = { Measured: "series-1", Imported: "series-4", Simulated: "simulated" };
  const energies = Object.entries(origins).map(([name, colour]) => {
    return { name, colour, dots: 6, points: points(loads.filter(({ origin }) => origin === name.toLowerCase()), "energy_kj") };
  });
  drawApart(energy, [...energies, level("Rated", rated_kj)], from, to);
  if (!pressure) return;
  const lowest = columnsWithGaps(lowest_pressures.map((each) => [seconds(each.time), each.pressure_kpa]), interval_s, 2);
  const before = points(loads.filter((load) => load.resting_pressure_kpa != null), "resting_pressure_kpa");
  const series = [
    { name: "Lowest", colour: "series-1", points: lowest },
    { name: "Before a berthing", colour: "series-2", dots: 6, points: before },
  ];
  drawApart(pressure, [...series, level("Rated", resting_kpa)], from, to);
}

function ask(dialog, path) {
  openForm(document.getElementById(dialog), {}, (values) => request(`${url}/${path}`, "POST", values).then(() => location.reload()));
}

part(document, "plots").append(energy.node, pressure?.node ?? "");
document.getElementById("record")?.addEventListener("click", () => ask("inspection", "inspections"));
for (const button of document.querySelectorAll("[data-withdraw]")) {
  button.onclick = () => ask("withdraw", `inspections/${button.dataset.withdraw}/withdraw`);
}
period.showLast(YEAR_S);
