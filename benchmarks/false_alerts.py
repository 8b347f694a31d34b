"""How often a calm simulated day raises an alert: approaches, stays, declared departures and passing traffic.

A run is calm by how the ship truly moved, not by its plan. Runs that prove not to be calm are drawn again.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.stats import binomtest

from benchmarks.alert_study import AFTER_S, CALM_SHARE, approach, true_shares
from berthwatch.processing.live.playback import play
from berthwatch.simulation import Simulation, draw, simulate, variations
from berthwatch.simulation.arrivals import hull_of
from berthwatch.simulation.scenario import Craft, ExternalForce

BERTHS = "sonar laser three-beams buckling foam dolphins".split()
TARGET = 0.003
REDRAW = 1_000_003  # added to a seed whose run was not calm


class Outcome(NamedTuple):
    kind: str
    seed: int
    alarms: set[str]
    cautions: set[str]


def calm_approach(seed: int, rng: Generator) -> Simulation | None:
    """With all the trouble in the beams that the study of warnings has."""
    scenario = approach(seed)
    ship = simulate(scenario)
    if not ship.impacts:
        return None
    until_s = (ship.impacts[0].time - scenario.start).total_seconds() + AFTER_S
    end_s = scenario.start.timestamp() + until_s
    readings = {name: series.between(0, end_s) for name, series in ship.readings.items()}
    return replace(ship, readings=readings) if true_shares(ship, until_s)[1] < CALM_SHARE else None


def calm_stay(seed: int, rng: Generator) -> Simulation | None:
    """Ten minutes in which squalls ease her off and press her on; a third of them in a swell."""
    scenario = variations.moored(draw(BERTHS[seed % len(BERTHS)], seed), rng)
    hull = hull_of(scenario)
    strong_kn = 0.6 * hull.virtual_mass_t / hull.ship.length_m
    external_forces = tuple(
        ExternalForce(
            start_s, start_s + rng.uniform(15, 60), rng.uniform(-1, 1) * strong_kn, rng.uniform(-30, 30)
        )
        for start_s in rng.uniform(40, 500, 4)
    )
    scenario = replace(scenario, external_forces=external_forces, duration_s=600)
    ship = simulate(variations.swell(scenario, rng) if rng.random() < 1 / 3 else scenario)
    beside = [f.chainage_m for f in scenario.berth.fenders if hull.setback_m(f.chainage_m) < 2]
    off_m = max((ship.motion.distance_m(x) - hull.setback_m(x)).max() for x in beside)
    gentle = true_shares(ship, scenario.duration_s)[1] < CALM_SHARE
    return ship if gentle and off_m < CALM_SHARE * scenario.berth.watch.drift_off_m else None


def declared_departure(seed: int, rng: Generator) -> Simulation | None:
    scenario = variations.moored(draw(BERTHS[seed % len(BERTHS)], seed), rng)
    return simulate(replace(scenario, depart_s=rng.uniform(60, 120), duration_s=rng.uniform(400, 900)))


def passing_traffic(seed: int, rng: Generator) -> Simulation | None:
    """A ship with curved ends goes by on a slanting course, and two boats run along the empty berth."""
    scenario = variations.vacant(draw(BERTHS[seed % len(BERTHS)], seed), rng)
    middle_m = float(np.mean([fender.chainage_m for fender in scenario.berth.fenders]))

    def craft(length_m: float, off_m: float, speed_m_s: float, slant: float) -> Craft:
        start_s, (from_m, to_m) = rng.uniform(10, 100), middle_m + rng.permutation([-400, 400])
        track = (start_s, from_m, off_m + 400 * slant), (start_s + 800 / speed_m_s, to_m, off_m - 400 * slant)
        return Craft(length_m, track, beam_m=length_m / 6)

    ship = craft(rng.uniform(90, 300), rng.uniform(30, 150), rng.uniform(2, 5), rng.uniform(-0.02, 0.02))
    boats = [
        craft(rng.uniform(8, 30), rng.uniform(10, 60), rng.uniform(2, 5), rng.uniform(-0.02, 0.02))
        for _ in range(2)
    ]
    return simulate(replace(scenario, traffic=(ship, *boats), duration_s=700))


KINDS: dict[str, Callable[[int, Generator], Simulation | None]] = {
    "approaches": calm_approach,
    "stays": calm_stay,
    "declared departures": declared_departure,
    "passing traffic": passing_traffic,
}


def calm(kind: str, seed: int) -> Simulation:
    while (ship := KINDS[kind](seed, np.random.default_rng(seed))) is None:
        seed += REDRAW
    return ship


def outcome(kind: str, seed: int) -> Outcome:
    ship = calm(kind, seed)
    states = play(ship.scenario.site, ship.scenario.berth, ship.readings, ship.call)
    # A sounder that truly fails deserves its alert, whatever the ship does.
    raised = {(a.level, a.kind) for state in states for a in state.alerts if a.kind != "sensor"}
    alarms = {name for level, name in raised if level == "alarm"}
    return Outcome(kind, seed, alarms, {name for _, name in raised} - alarms)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--each", type=int, default=250, help="runs of each kind")
    parser.add_argument("--first-seed", type=int, default=30_000, help="those from 30000 were not tuned on")
    given = parser.parse_args()
    runs = [(kind, given.first_seed + number) for kind in given.kinds for number in range(given.each)]
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, *zip(*runs, strict=True)))
    print("| Calm runs | Count | With an alarm | With only a caution |\n|---|---|---|---|")
    for kind in (*given.kinds, "all"):
        own = [each for each in outcomes if kind in (each.kind, "all")]
        counts = Counter("alarm" if each.alarms else "caution" if each.cautions else "" for each in own)
        print(f"| {kind} | {len(own)} | {counts['alarm']} | {counts['caution']} |")
    low, high = binomtest(counts["alarm"], len(outcomes)).proportion_ci()
    print(f"\nAlarms in 1,000 runs: 95 % interval {1000 * low:.1f} to {1000 * high:.1f}")
    for each in outcomes:
        if each.alarms or each.cautions:
            print(f"{each.kind} {each.seed}: alarms {sorted(each.alarms)}, cautions {sorted(each.cautions)}")
    sys.exit(counts["alarm"] > TARGET * len(outcomes))


if __name__ == "__main__":
    main()
