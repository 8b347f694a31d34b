// The pilot's choice of berth, kept up to date.

import { refreshPeriodically } from "../lib/refresh.js";

refreshPeriodically(document.getElementById("choices"));
