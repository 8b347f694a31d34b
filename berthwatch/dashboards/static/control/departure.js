// Declaring the departure of the ship alongside, and withdrawing it.

import { openForm } from "../lib/dialog.js";
import { fill, part } from "../lib/dom.js";
import { dayAndTime, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";
import { departureInForce, departureText, mayDeclare } from "../lib/situation.js";

export function showDeparture(root, berth, state) {
  const { departure } = state ?? {};
  const lapse = departure?.lapses ? ` It expires at ${dayAndTime(seconds(departure.lapses), seconds(state.time))} if the ship has not left.` : "";
  part(root, "departure").hidden = !departure;
  fill(root, { "departure-text": departure ? `${departureText(state)}.${lapse}` : "" });

  const [declare, withdraw] = [part(root, "declare"), part(root, "withdraw")];
  if (!declare) return;
  const url = `/api/v1/berths/${berth.id}/departure`;
  const texts = { ship: `${state?.call?.vessel ?? "The ship"} at ${berth.name}` };
  declare.hidden = !mayDeclare(state) || departureInForce(state);
  declare.onclick = () => openForm(document.getElementById("declare"), texts, (values) => request(url, "PUT", values));
  withdraw.onclick = () => openForm(document.getElementById("withdraw"), texts, () => request(url, "DELETE"));
}
