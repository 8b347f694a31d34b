// The health of every sensor on the site.

import { follow, showBerth, showSummary } from "./sensor-list.js";

follow("/api/v1/sensor-health", 2000, (answer) => {
  for (const root of document.querySelectorAll("[data-berth]")) {
    showBerth(root, answer?.items.find(({ berth }) => berth === root.dataset.berth));
  }
  showSummary(answer?.items);
});
