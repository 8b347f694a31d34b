// Handing the pilot's screen over with a QR code.

import { fill, part } from "../lib/dom.js";
import { clock, seconds } from "../lib/format.js";
import { request } from "../lib/request.js";

export async function handOver(berth) {
  const dialog = document.getElementById("hand-over");
  const link = await request(`/berths/${berth.id}/hand-over`, "POST").catch((error) => ({ error: error.message }));
  part(dialog, "code").hidden = !link.url;
  if (link.url) part(dialog, "code").src = link.code;
  part(dialog, "loopback").hidden = !link.loopback;
  fill(dialog, {
    berth: berth.name,
    error: link.error ?? "",
    url: link.url ?? "",
    expires: link.expires ? `It opens this berth alone, without a login, until ${clock(seconds(link.expires)).slice(0, 5)}.` : "",
  });
  dialog.showModal();
}
