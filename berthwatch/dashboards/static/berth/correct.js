// Correcting a past berthing's call. The page loads again once the analyst has derived the berthing anew.

import { pageData } from "../lib/dom.js";
import { request } from "../lib/request.js";
import { editCall } from "./call-form.js";

const { url } = pageData();

async function awaitNewFigures(saved) {
  document.getElementById("deriving").hidden = false;
  const berthing = await request(url).catch(() => null);
  if (berthing && JSON.stringify(berthing.call) === JSON.stringify(saved.call)) location.reload();
  else setTimeout(awaitNewFigures, 1000, saved);
}

document.getElementById("correct-call").onclick = () => editCall(`${url}/call`, "Correct the call", awaitNewFigures);
