"""The demo's traffic: one ship after another arrives, stays a few minutes and leaves."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from berthwatch.model.site import Berth, Site
from berthwatch.simulation import variations
from berthwatch.simulation.arrivals import arrival, planned
from berthwatch.simulation.faults import LostEchoes
from berthwatch.simulation.instruments import LASER
from berthwatch.simulation.mooring import made_fast, with_squall
from berthwatch.simulation.scenario import Approach, Scenario

FIRST_APPROACH_S = 62.0
APPROACH_S = 130.0
ALONGSIDE_S = 290.0
LEAVING_S = 140.0
VACANT_S = 40.0
BREAKS_AWAY_AFTER_S = 30.0  # of lying moored
SQUALL_M_S, SQUALL_S = 30.0, 140.0
SQUALL_SHIP = 2  # of each cycle
SQUALL_AFTER_TOUCH_S, SQUALL_AFTER_START_S = 140.0, 45.0

# Velocity in m/s, angle in degrees and any variation, in a cycle. Saldanha allows 0.12 m/s and 2.9°.
APPROACHES: tuple[tuple[float, float, variations.Variation | None], ...] = (
    (0.065, 0.4, None),
    (0.17, -0.8, None),
    (0.06, -0.6, variations.boat_in_beam),
    (0.05, 3.5, None),
    (0.11, 0.4, variations.false_echoes),
    (0.07, -1.0, variations.retardation),
    (0.14, 1.2, None),
)
# The same sensors serve every ship, so their calibration must not jump from one to the next.
INSTRUMENTS = replace(
    LASER,
    range=replace(LASER.range, zero_error=0),
    pressure=replace(LASER.pressure, period_s=0.5, gain_error=0, zero_error=0),
)


def visit(site: Site, berth: Berth, number: int, start: datetime, *, vacant_first: bool) -> Scenario:
    """Ship `number`, from 0, at a berth like Saldanha's. On a fresh start she is already close in.

    `vacant_first` starts with an empty berth, so that she is not taken for the ship before her.
    """
    rng = np.random.default_rng([number, int(start.timestamp())])
    velocity_m_s, angle_deg, variation = APPROACHES[number % len(APPROACHES)]
    seen_s = VACANT_S if vacant_first else 0.0
    contact_s = seen_s + (APPROACH_S if number or vacant_first else FIRST_APPROACH_S)
    scenario = replace(
        arrival(site, berth, rng, instruments=INSTRUMENTS),
        start=start,
        approach=Approach(contact_s=contact_s, steady_s=35, hold_after_s=25, pinning_m_s=0.035),
        depart_s=contact_s + ALONGSIDE_S,
        duration_s=contact_s + ALONGSIDE_S + LEAVING_S,
        fenders={},
        faults=tuple(LostEchoes(beam.id, 0, seen_s) for beam in berth.sensors_of("range")),
    )
    scenario = planned(
        scenario, velocity_m_s=velocity_m_s, start_velocity_m_s=1.25 * velocity_m_s, angle_deg=angle_deg
    )
    scenario = made_fast(variation(scenario, rng) if variation else scenario, rng)
    if number % len(APPROACHES) == SQUALL_SHIP:
        return with_squall(scenario, contact_s + SQUALL_AFTER_TOUCH_S, SQUALL_S, SQUALL_M_S)
    return scenario


def moored_in_squall(site: Site, berth: Berth, start: datetime, *, vacant_first: bool) -> Scenario:
    """A ship that is moored already, and soon meets a squall."""
    seen_s = VACANT_S if vacant_first else 0.0
    depart_s = seen_s + ALONGSIDE_S
    scenario = visit(site, berth, 0, start, vacant_first=vacant_first)
    scenario = replace(scenario, approach=None, depart_s=depart_s, duration_s=depart_s + LEAVING_S)
    assert scenario.mooring is not None
    scenario = replace(scenario, mooring=replace(scenario.mooring, fast_s=seen_s))
    return with_squall(scenario, seen_s + SQUALL_AFTER_START_S, SQUALL_S, SQUALL_M_S)


def breakaway(site: Site, berth: Berth, start: datetime, *, vacant_first: bool) -> Scenario:
    """A ship that is moored already, and soon moves off. Her call is to be given with no departure."""
    scenario = visit(site, berth, 0, start, vacant_first=vacant_first)
    depart_s = (VACANT_S if vacant_first else 0.0) + BREAKS_AWAY_AFTER_S
    return replace(scenario, approach=None, mooring=None, depart_s=depart_s, duration_s=depart_s + LEAVING_S)
