"""How long a berth's assessment takes, with 10,000 simulated berthings, and whether its intervals hold."""

import subprocess
import sys
import time
from collections import Counter
from statistics import NormalDist

from berthwatch.files.site import load_site
from berthwatch.model.assessment import ONCE_IN_A_LIFETIME, Inquiry
from berthwatch.model.bundled import SALDANHA
from berthwatch.processing.assessment import MAX_BERTHINGS, assess
from tests.fixtures.design import lognormal_berthings, true_chance, true_largest_t

TARGET_S = 10
RECORDS = 100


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
        coverage(site, count)


def coverage(site, count: int) -> None:
    small_kj, large_kj = (site.fender_types[name].rated_energy_kj for name in ("small", "large"))
    at_limit_t, as_handled_t = true_largest_t(small_kj, 0.1, -NormalDist().inv_cdf(ONCE_IN_A_LIFETIME))
    held, given = Counter(), 0
    for seed in range(RECORDS):
        found = assess(site, site.berths[0], lognormal_berthings(count, seed), Inquiry(swap=["C11=C12"]))
        if (forecast := found.forecast) is None:
            continue
        given += 1
        risk = forecast.risk
        for name, truth, interval in (
            (f"chance of {true_chance(small_kj):.1%}", true_chance(small_kj), risk.per_berthing),
            (
                f"chance of {true_chance(large_kj):.1%}",
                true_chance(large_kj),
                forecast.swap.risk.per_berthing,
            ),
            ("largest ship at 0.10 m/s", at_limit_t, risk.largest_ship.by_measurement_t),
            ("largest ship at the speeds on record", as_handled_t, risk.largest_ships[-1].by_measurement_t),
        ):
            held[name] += interval.low <= truth <= interval.high
    print(f"Records of {count}: the forecast is withheld in {RECORDS - given} of {RECORDS}")
    for name, times in held.items():
        print(f"Records of {count}: the true {name} is in the interval in {times} of {given}")


if __name__ == "__main__":
    main()
