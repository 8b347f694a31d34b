"""Random ordinary arrivals at any berth, which the catalogue's cases then vary.

Every range and standard deviation here is by judgement, not from measurements. docs/simulator.md lists
the errors that each arrival has.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from berthwatch.model.call import SEA_WATER_T_M3, Side
from berthwatch.model.site import Berth, Site
from berthwatch.simulation.faults import FalseEchoes, Fault
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.instruments import SONAR_1984, InstrumentSet
from berthwatch.simulation.scenario import (
    Approach,
    Conditions,
    FenderCondition,
    Scenario,
    SimulatedShip,
    Water,
)

Span = tuple[float, float]
REFERENCE_LENGTH_M = 300  # times and position errors scale with her length over this
FIRST_DAY = datetime(2026, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class ShipClass:
    """The ships that use a berth, and how they come in. Each span is a uniform distribution."""

    name: str
    length_m: Span
    length_over_beam: Span
    draught_over_beam: Span
    block_coefficient: float
    added_mass: Span
    velocity_m_s: Span
    angle_deg: Span


ORE_CARRIERS = ShipClass(
    "ore carrier", (260, 335), (6.0, 6.6), (0.19, 0.34), 0.78, (1.4, 3.2), (0.04, 0.14), (0.1, 2.2)
)
TANKERS = ShipClass("tanker", (210, 250), (5.6, 6.2), (0.2, 0.32), 0.8, (1.4, 2.2), (0.04, 0.12), (0.1, 2.0))
CONTAINER_SHIPS = ShipClass(
    "container ship", (230, 290), (7.0, 7.8), (0.28, 0.35), 0.64, (1.4, 2.2), (0.06, 0.18), (0.1, 2.0)
)
FREIGHTERS = ShipClass(
    "freighter", (140, 175), (6.2, 6.8), (0.3, 0.4), 0.7, (1.4, 2.2), (0.08, 0.2), (0.2, 3.0)
)
FERRIES = ShipClass(
    "ferry", (53, 55), (4.6, 4.7), (0.228, 0.232), 0.525, (1.3, 1.5), (0.28, 0.32), (2.0, 6.0)
)


def arrival(
    site: Site,
    berth: Berth,
    rng: np.random.Generator,
    ship_class: ShipClass = ORE_CARRIERS,
    instruments: InstrumentSet = SONAR_1984,
) -> Scenario:
    """A scenario with light wind, fenders close to their tables and, for a sonar, some false echoes."""
    ship = _ship(berth, ship_class, rng)
    length_scale = ship.length_m / REFERENCE_LENGTH_M
    approach = _approach(ship, ship_class, length_scale, rng)
    fenders = {
        fender.id: FenderCondition(
            rng.normal(1, 0.01), rng.uniform(0.08, 0.2), ((0.0, rng.normal(1, 0.015)),)
        )
        for fender in berth.fenders
    }
    duration_s = round(approach.contact_s + 100 + 110 * length_scale)
    return Scenario(
        site=site,
        berth=berth,
        ship=ship,
        approach=approach,
        duration_s=duration_s,
        start=FIRST_DAY + timedelta(seconds=int(rng.integers(300 * 86_400))),
        conditions=Conditions(wind_m_s=rng.uniform(1, 6), wind_from_deg=rng.uniform(0, 360)),
        fenders=fenders,
        instruments=instruments,
        faults=_false_echo_bursts(berth, duration_s, rng) if instruments == SONAR_1984 else (),
        call_errors={
            "displacement_t": round(ship.displacement_t * rng.normal(0, 0.0025)),
            "bow_chainage_m": rng.normal(0, 0.5 * length_scale),
        },
        seed=int(rng.integers(2**32)),
    )


def _ship(berth: Berth, ship_class: ShipClass, rng: np.random.Generator) -> SimulatedShip:
    length_m = round(rng.uniform(*ship_class.length_m), 1)
    beam_m = round(length_m / rng.uniform(*ship_class.length_over_beam), 1)
    draught_m = round(beam_m * rng.uniform(*ship_class.draught_over_beam), 2)
    per_metre_t = SEA_WATER_T_M3 * ship_class.block_coefficient * length_m * beam_m
    side_to: Side = "port" if rng.random() < 0.5 else "starboard"
    # She is placed with her straight side in front of the range sensors.
    chainages_m = [s.chainage_m for s in berth.sensors_of("range") if s.chainage_m is not None]
    chainages_m = chainages_m if len(chainages_m) > 1 else [fender.chainage_m for fender in berth.fenders]
    amidships_m = (min(chainages_m) + max(chainages_m)) / 2 + length_m * rng.uniform(-0.04, 0.04)
    return SimulatedShip(
        name=f"Simulated {ship_class.name} {rng.integers(1, 1000):03}",
        length_m=length_m,
        beam_m=beam_m,
        draught_m=draught_m,
        displacement_t=round(per_metre_t * draught_m),
        deadweight_t=round(0.95 * per_metre_t * beam_m * 1.2 * ship_class.draught_over_beam[1]),
        side_to=side_to,
        bow_chainage_m=round(amidships_m + berth.heading(side_to) * length_m / 2, 1),
        gyration_share=rng.uniform(0.2, 0.27),
        cg_forward_share=rng.uniform(-0.02, 0.03),
        entrance_share=rng.uniform(0.15, 0.22),
        run_share=rng.uniform(0.16, 0.22),
        water=Water(added_mass=rng.uniform(*ship_class.added_mass), drag_coefficient=rng.uniform(1.2, 3)),
    )


def _approach(
    ship: SimulatedShip, ship_class: ShipClass, length_scale: float, rng: np.random.Generator
) -> Approach:
    velocity_m_s = rng.uniform(*ship_class.velocity_m_s)
    steady_s = length_scale * rng.uniform(45, 70)
    virtual_mass_t = ship.displacement_t * ship.water.added_mass
    return Approach(
        contact_s=60 + length_scale * rng.uniform(80, 110),
        velocity_m_s=velocity_m_s,
        angle_deg=rng.choice([-1, 1]) * rng.uniform(*ship_class.angle_deg),
        yaw_rate_deg_s=np.degrees(rng.uniform(-0.7, 0.7) * velocity_m_s / ship.length_m),
        start_velocity_m_s=velocity_m_s * rng.uniform(1, 1.5),
        steady_s=steady_s,
        push_kn=virtual_mass_t * velocity_m_s * rng.uniform(-0.12, 0.08) / steady_s,
        hold_after_s=length_scale * rng.uniform(50, 100),
    )


def _false_echo_bursts(berth: Berth, duration_s: float, rng: np.random.Generator) -> tuple[Fault, ...]:
    return tuple(
        FalseEchoes(sensor.id, start_s, start_s + rng.uniform(4, 14))
        for sensor in berth.sensors_of("range")
        for start_s in rng.uniform(0, duration_s, rng.poisson(duration_s / 250))
    )


def planned(scenario: Scenario, **changes: float) -> Scenario:
    """The scenario with these fields of its approach changed."""
    return replace(scenario, approach=replace(scenario.approach or Approach(), **changes))


def hull_of(scenario: Scenario) -> SimulatedHull:
    assert scenario.ship is not None
    return SimulatedHull.at(scenario.berth, scenario.ship)
