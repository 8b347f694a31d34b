// The pilot declares the ship's departure, or withdraws it.

import { openForm } from "../lib/dialog.js";
import { fill, part } from "../lib/dom.js";
import { request } from "../lib/request.js";
import { departureInForce, departureText, mayDeclare } from "../lib/situation.js";

const DECLARE = { action: "Declare departure", question: "The ship is about to leave. Port control will get no breakaway alarm when it leaves." };
const WITHDRAW = { action: "Withdraw", question: "The ship is staying. If it leaves the berth, port control gets a breakaway alarm." };

export function showDeparture(root, berth, state) {
  const { departure } = state ?? {};
  const button = part(root, "depart"); // only for those who may
  root.hidden = !departureInForce(state) && !mayDeclare(state);
  fill(root, { "departure-text": departure ? departureText(state) : "No departure declared" });
  if (!button) return;
  // One that is still ahead is brought forward by declaring it now.
  const inForce = departureInForce(state);
  const texts = inForce ? WITHDRAW : DECLARE;
  const url = `/api/v1/berths/${berth.id}/departure`;
  const send = () => (inForce ? request(url, "DELETE") : request(url, "PUT", { name: "the pilot" }));
  fill(root, { depart: texts.action });
  button.onclick = () => openForm(document.getElementById("departure"), texts, send);
}
