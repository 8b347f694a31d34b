// Handing the pilot's or the crew's screen over with a QR code.

import { fill, part } from "../lib/dom.js";
import { dayAndTime, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";

export async function handOver(berth, whose = "pilot") {
  const dialog = document.getElementById("hand-over");
  const link = await request(`/berths/${berth.id}/${whose === "crew" ? "crew-" : ""}hand-over`, "POST").catch((error) => ({ error: error.message }));
  part(dialog, "code").hidden = !link.url;
  if (link.url) part(dialog, "code").src = link.code;
  part(dialog, "loopback").hidden = !link.loopback;
  fill(dialog, {
    whose,
    berth: berth.name,
    error: link.error ?? "",
    url: link.url ?? "",
    expires: link.expires ? `It opens this berth alone, without a login, until ${dayAndTime(seconds(link.expires), Date.now() / 1000)}.` : "",
  });
  dialog.showModal();
}
