"""The true figures of each impact, under the names that the analysis gives its estimates."""

from datetime import datetime, timedelta

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.model.record import Record
from berthwatch.model.results import Time
from berthwatch.model.site import Fender
from berthwatch.simulation.fenders import SimulatedFender
from berthwatch.simulation.motion import Motion
from berthwatch.simulation.scenario import Scenario


class TrueLoad(Record):
    """Her fastest landing on one fender, and the most that it took."""

    fender: str
    landing_time: Time
    velocity_m_s: float
    deflection_m: float
    force_kn: float
    energy_kj: float
    hull_pressure_kpa: float | None
    over_rated_deflection: bool


class TrueImpact(Record):
    """An unbroken period in which some fender is compressed, however slightly."""

    time: Time
    fender: str
    duration_s: float
    velocity_m_s: float
    angle_deg: float
    yaw_rate_deg_s: float
    cg_velocity_m_s: float
    energy_kj: float
    reaction_kn: float
    added_mass: float
    gyration_radius_m: float
    cg_chainage_m: float
    over_rated_deflection: bool
    fenders: tuple[TrueLoad, ...]


def true_impacts(
    scenario: Scenario, motion: Motion, fender_models: dict[str, SimulatedFender], air: dict[str, Floats]
) -> tuple[TrueImpact, ...]:
    """A ship that starts moored made no impact by lying there, nor by moving on her fenders."""
    if scenario.approach is None:
        return ()
    touching = np.zeros(len(motion.time_s), dtype=bool)
    for fender in scenario.berth.fenders:
        touching |= motion.distance_m(fender.chainage_m) < 0
    edges = np.flatnonzero(np.diff(touching, prepend=False, append=False)).reshape(-1, 2)
    contacts = [slice(first - 1, last) for first, last in edges if first > 0]
    return tuple(
        _impact(
            scenario,
            Motion(motion.hull, motion.time_s[contact], motion.states[contact]),
            fender_models,
            {name: history[contact] for name, history in air.items()},
        )
        for contact in contacts
    )


def _impact(
    scenario: Scenario, contact: Motion, fender_models: dict[str, SimulatedFender], air: dict[str, Floats]
) -> TrueImpact:
    """`contact` starts at the last step before the touch."""
    held_kj, reaction_kn = np.zeros((2, len(contact.time_s)))
    loads = []
    for fender in scenario.berth.fenders:
        model, deflection_m = fender_models[fender.id], contact.deflection_m(fender.chainage_m)
        if deflection_m.any():
            force_kn = model.reaction_kn(
                deflection_m, contact.velocity_m_s(fender.chainage_m), air[fender.id]
            )
            energy_kj = model.energy_kj(deflection_m, air[fender.id][0])
            held_kj += energy_kj
            reaction_kn += force_kn
            peaks = deflection_m.max(), force_kn.max(), energy_kj.max()
            loads.append(_load(fender, model, _fastest_landing(scenario, contact, fender), *peaks))
    share, first = _first_touch(scenario, contact)

    def at_touch(history: Floats) -> float:
        return float(history[0] + share * (history[1] - history[0]))

    return TrueImpact(
        time=scenario.start + timedelta(seconds=at_touch(contact.time_s)),
        fender=first.id,
        duration_s=contact.time_s[-1] - at_touch(contact.time_s),
        velocity_m_s=at_touch(contact.velocity_m_s(first.chainage_m)),
        angle_deg=at_touch(contact.angle_deg),
        yaw_rate_deg_s=at_touch(contact.yaw_rate_deg_s),
        cg_velocity_m_s=at_touch(contact.cg_velocity_m_s),
        energy_kj=held_kj.max(),
        reaction_kn=reaction_kn.max(),
        added_mass=_added_mass(contact, int(held_kj.argmax())),
        gyration_radius_m=contact.hull.gyration_radius_m,
        cg_chainage_m=contact.hull.cg_chainage_m,
        over_rated_deflection=any(load.over_rated_deflection for load in loads),
        fenders=tuple(loads),
    )


def _first_touch(scenario: Scenario, contact: Motion) -> tuple[float, Fender]:
    """The fender, and how far through the first step she reached it."""
    touches = []
    for fender in scenario.berth.fenders:
        before_m, after_m = contact.distance_m(fender.chainage_m)[:2]
        if after_m < 0:
            touches.append((before_m / (before_m - after_m), fender))
    return min(touches, key=lambda touch: touch[0])


def _fastest_landing(scenario: Scenario, contact: Motion, fender: Fender) -> tuple[datetime, float]:
    """Its time, and her velocity at that fender."""
    distance_m = contact.distance_m(fender.chainage_m)
    steps = np.flatnonzero((distance_m[:-1] >= 0) & (distance_m[1:] < 0))
    share = distance_m[steps] / (distance_m[steps] - distance_m[steps + 1])
    time_s = contact.time_s[steps] + share * np.diff(contact.time_s)[steps]
    velocity_m_s = np.interp(time_s, contact.time_s, contact.velocity_m_s(fender.chainage_m))
    return scenario.start + timedelta(seconds=time_s[velocity_m_s.argmax()]), velocity_m_s.max()


def _load(
    fender: Fender,
    model: SimulatedFender,
    landing: tuple[datetime, float],
    deflection_m: float,
    force_kn: float,
    energy_kj: float,
) -> TrueLoad:
    area_m2 = model.area_m2(deflection_m)
    return TrueLoad(
        fender=fender.id,
        landing_time=landing[0],
        velocity_m_s=landing[1],
        deflection_m=deflection_m,
        force_kn=force_kn,
        energy_kj=energy_kj,
        hull_pressure_kpa=force_kn / area_m2 if area_m2 else None,
        over_rated_deflection=bool(deflection_m > model.kind.rated_deflection_m),
    )


def _added_mass(contact: Motion, peak: int) -> float:
    """The momentum that ship and water lost up to the peak, over what the ship alone lost."""
    water = contact.hull.ship.water
    ship_lost = contact.cg_velocity_m_s[0] - contact.cg_velocity_m_s[peak]
    water_lost = contact.water_velocity_m_s[0] - contact.water_velocity_m_s[peak]
    followed = np.clip(water_lost / ship_lost, 0, 1) if ship_lost else 1
    return float(water.added_mass - water.lagging_mass * (1 - followed))
