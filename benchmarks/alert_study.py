"""How often simulated approaches are warned of in time, and how often one raises a needless alarm.

The approaches take the cases in turn. The pilot plans 55 % of them well inside the limits, 10 % close to
them, 27 % too fast and 8 % too steep. Each is then classed by how she truly moved, not by that plan.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from berthwatch.model.live import LiveState
from berthwatch.processing.live.alerts.approach import KINDS
from berthwatch.processing.live.playback import play
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.simulation import Scenario, Simulation, draw, simulate
from berthwatch.simulation.arrivals import planned

STUDIED = (
    "sonar laser false-echoes boat-in-beam lost-echoes blind gusts changing-tugs swell "
    "three-beams buckling foam dolphins"
).split()
AHEAD_S, CALM_SHARE = 20.0, 0.8
AFTER_S = 25.0  # past the first touch, for the alerts that it raises
TARGET_WARNED, TARGET_FALSE = 0.95, 0.01


class Outcome(NamedTuple):
    case: str
    seed: int
    at_touch: float  # the greatest share of a limit, of her speed and angle at the first touch
    throughout: float  # the same from first to last, with the zones, the energy and the fenders' loads
    warned: bool  # a caution or an alarm about her approach stood 20 s before the touch
    alarmed: bool  # an alarm did
    any_caution: bool
    any_alarm: bool


def approach(seed: int) -> Scenario:
    scenario, rng = draw(STUDIED[seed % len(STUDIED)], seed), np.random.default_rng(seed)
    plan, limits = scenario.approach, scenario.berth.limits
    least_m_s = min(
        limits.velocity_m_s(fender.type, scenario.ship.deadweight_t) for fender in scenario.berth.fenders
    )
    speeds, angles = [(0.3, 0.7), (0.8, 1.0), (1.0, 1.7), (0.4, 0.8)], [(0.05, 0.6)] * 3 + [(1.0, 1.4)]
    manner = rng.choice(4, p=[0.55, 0.1, 0.27, 0.08])
    times = least_m_s * rng.uniform(*speeds[manner]) / plan.velocity_m_s
    scenario = planned(
        scenario,
        velocity_m_s=times * plan.velocity_m_s,
        start_velocity_m_s=times * plan.velocity_m_s * rng.uniform(0.8, 1.3),
        yaw_rate_deg_s=times * plan.yaw_rate_deg_s,
        push_kn=times * plan.push_kn,
        angle_deg=np.sign(plan.angle_deg) * limits.angle_deg * rng.uniform(*angles[manner]),
    )
    # The boat keeps her share of the gap, and so stays between the ship and the fenders.
    traffic = [
        replace(boat, track=tuple((when, along, times * off) for when, along, off in boat.track))
        for boat in scenario.traffic
    ]
    return replace(scenario, traffic=tuple(traffic), duration_s=plan.contact_s + 150)


def true_shares(ship: Simulation, until_s: float) -> tuple[float, float]:
    """Of her limits: at the first touch, and at the worst moment."""
    site, berth, motion = ship.scenario.site, ship.scenario.berth, ship.motion
    limits, watched = ApproachLimits(site, berth, ship.call), motion.time_s <= until_s
    angle_deg = berth.limits.angle_deg
    shares = [np.abs(motion.angle_deg[watched]).max() / angle_deg]
    for fender in berth.fenders:
        if motion.hull.setback_m(fender.chainage_m) > 2:  # too far round her bow or stern to be touched
            continue
        limit_m_s, capacity = limits.limit_m_s(fender), limits.capacity[fender.id]
        gaps_m = motion.distance_m(fender.chainage_m)[watched]
        speeds_m_s = motion.velocity_m_s(fender.chainage_m)[watched]
        shares += [
            v / limits.zone_m_s(limit_m_s, d) for d, v in zip(gaps_m[::10], speeds_m_s[::10], strict=True)
        ]
        shares.append(
            capacity.energy_share(speeds_m_s[gaps_m <= limits.final_zone_m(limit_m_s)].max(initial=0))
        )
        shares.append(-gaps_m.min() / site.type_of(fender).rated_deflection_m)
    if not ship.impacts:
        return 0.0, float(max(shares))
    first = ship.impacts[0]
    if most_kpa := berth.limits.hull_pressure_kpa:
        shares += [(load.hull_pressure_kpa or 0) / most_kpa for load in first.fenders]
    at_touch = max(first.velocity_m_s / limits.allowed_m_s[first.fender], abs(first.angle_deg) / angle_deg)
    return at_touch, float(max(at_touch, *shares))


def outcome(seed: int) -> Outcome:
    scenario = approach(seed)
    ship = simulate(scenario)
    touch = ship.impacts[0].time if ship.impacts else scenario.start + timedelta(seconds=scenario.duration_s)
    end = touch + timedelta(seconds=AFTER_S)
    readings = {name: series.between(0, end.timestamp()) for name, series in ship.readings.items()}
    states: list[LiveState] = list(play(scenario.site, scenario.berth, readings, ship.call))
    last_in_time = [state for state in states if (touch - state.time).total_seconds() >= AHEAD_S][-1]
    standing = {alert.level for alert in last_in_time.alerts if alert.kind in KINDS}
    # A sounder that truly fails deserves its alert, whatever the ship does.
    ever = {alert.level for state in states for alert in state.alerts if alert.kind != "sensor"}
    shares = true_shares(ship, (end - scenario.start).total_seconds())
    case = STUDIED[seed % len(STUDIED)]
    return Outcome(
        case, seed, *shares, bool(standing), "alarm" in standing, "caution" in ever, "alarm" in ever
    )


def print_share(what: str, hits: Sequence[bool]) -> float:
    low, high = binomtest(sum(hits), len(hits)).proportion_ci()
    share = sum(hits) / len(hits)
    print(f"  {what}: {sum(hits)} of {len(hits)}, {share:.1%} (95 % interval {low:.1%} to {high:.1%})")
    return share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--approaches", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_000, help="those from 10000 were not tuned on")
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, range(given.first_seed, given.first_seed + given.approaches)))
    over = [each for each in outcomes if each.at_touch > 1]
    calm = [each for each in outcomes if each.throughout < CALM_SHARE]
    if not (over and calm):
        sys.exit("too few approaches to say anything")
    print(f"Of {len(outcomes)} simulated approaches, {len(over)} touched over a limit:")
    warned = print_share(f"warned {AHEAD_S:g} s ahead (target 95 %)", [each.warned for each in over])
    print_share("by an alarm, not only a caution", [each.alarmed for each in over])
    print(f"{len(calm)} were always under {CALM_SHARE:.0%} of their limits:")
    false = print_share("raised an alarm (target 1 % or less)", [each.any_alarm for each in calm])
    print_share("raised a caution", [each.any_caution for each in calm])
    print("  those cautions:", dict(Counter(each.case for each in calm if each.any_caution)))
    for each in over:
        if not each.warned:
            print(f"Not warned: {each.case}, seed {each.seed}, at {each.at_touch:.0%} of a limit")
    for each in calm:
        if each.any_alarm:
            print(f"Needless alarm: {each.case}, seed {each.seed}, at {each.throughout:.0%} of a limit")
    sys.exit(warned < TARGET_WARNED or false > TARGET_FALSE)


if __name__ == "__main__":
    main()
