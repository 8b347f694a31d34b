"""How long a berth's assessment takes, with 10,000 simulated berthings, and whether its interval holds."""

import subprocess
import sys
import time

from berthwatch.files.site import load_site
from berthwatch.model.assessment import Inquiry
from berthwatch.model.bundled import SALDANHA
from berthwatch.processing.assessment import MAX_BERTHINGS, assess
from tests.fixtures.design import lognormal_berthings, true_chance

TARGET_S = 10
RECORDS = 40


def main() -> None:
    site = load_site(SALDANHA / "site.toml")
    berth = site.berths[0]

    started = time.perf_counter()
    command = [sys.executable, "-m", "berthwatch", "assess", "--saldanha", "--swap", "C11=C13"]
    subprocess.run(command, check=True, capture_output=True)
    print(f"The command, on Saldanha: {time.perf_counter() - started:.2f} s (target {TARGET_S} s)")

    baseline_s = None
    for count, draws in ((25, 10_000), (MAX_BERTHINGS, 10_000), (25, 1_000_000)):
        berthings = lognormal_berthings(count)
        started = time.perf_counter()
        assess(site, berth, berthings, Inquiry(swap=["C11=C12"], draws=draws))
        took_s = time.perf_counter() - started
        baseline_s = baseline_s or took_s
        target = f"target {TARGET_S} s; " if draws == 10_000 else ""
        print(f"{draws:,} from {count:,}: {took_s:.2f} s ({target}{took_s / baseline_s:.1f} × the first)")

    for count in (25, 200):
        held = dict.fromkeys(site.fender_types, 0)
        for seed in range(RECORDS):
            forecast = assess(
                site, berth, lognormal_berthings(count, seed), Inquiry(swap=["C11=C12"])
            ).forecast
            for name, risk in (("small", forecast.risk), ("large", forecast.swap.risk)):
                truth = true_chance(site.fender_types[name].rated_energy_kj)
                held[name] += risk.per_berthing.low <= truth <= risk.per_berthing.high
        for name, times in held.items():
            truth = true_chance(site.fender_types[name].rated_energy_kj)
            print(f"Records of {count}, true chance {truth:.1%}: in the interval in {times} of {RECORDS}")


if __name__ == "__main__":
    main()
