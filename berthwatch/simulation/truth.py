"""The true figures of each impact, under the names that the analysis gives its estimates."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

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
    support_deflection_m: float | None = None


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
    added_mass_equivalent: float | None = None  # given only with the effects of a real jetty
    support_energy_kj: float | None = None


class TrueFenderHistory(NamedTuple):
    """One fender at each step of an impact. The gap is to where its face stands when unloaded."""

    gap_m: Floats
    closing_m_s: Floats
    deflection_m: Floats
    force_kn: Floats
    energy_kj: Floats


def true_impacts(
    scenario: Scenario, motion: Motion, fender_models: dict[str, SimulatedFender], air: dict[str, Floats]
) -> tuple[TrueImpact, ...]:
    """A ship that starts moored made no impact by lying there, nor by moving on her fenders."""
    if scenario.approach is None:
        return ()
    impacts = []
    for steps in contacts(motion.distance_m(fender.chainage_m) for fender in scenario.berth.fenders):
        contact = Motion(motion.hull, motion.time_s[steps], motion.states[steps])
        histories = {
            fender.id: _history(contact, fender, fender_models[fender.id], air[fender.id][steps])
            for fender in scenario.berth.fenders
            if contact.deflection_m(fender.chainage_m).any()
        }
        impacts.append(true_impact(scenario, contact, fender_models, histories))
    return tuple(impacts)


def contacts(gaps_m: Iterable[Floats]) -> list[slice]:
    """The steps of each period in which some gap is closed, from the last step before the touch."""
    touching = np.any([gap_m < 0 for gap_m in gaps_m], axis=0)
    edges = np.flatnonzero(np.diff(touching, prepend=False, append=False)).reshape(-1, 2)
    return [slice(first - 1, last) for first, last in edges if first > 0]


def true_impact(
    scenario: Scenario,
    contact: Motion,
    fender_models: dict[str, SimulatedFender],
    histories: dict[str, TrueFenderHistory],
) -> TrueImpact:
    """`contact` starts at the last step before the touch. `histories` has the fenders that she touched."""
    held_kj, reaction_kn = np.zeros((2, len(contact.time_s)))
    loads = []
    for name, history in histories.items():
        held_kj += history.energy_kj
        reaction_kn += history.force_kn
        peaks = history.deflection_m.max(), history.force_kn.max(), history.energy_kj.max()
        landing = _fastest_landing(scenario, contact, history)
        loads.append(_load(scenario.berth.fender(name), fender_models[name], landing, *peaks))
    share, first = _first_touch(histories)

    def at_touch(history: Floats) -> float:
        return float(history[0] + share * (history[1] - history[0]))

    return TrueImpact(
        time=scenario.start + timedelta(seconds=at_touch(contact.time_s)),
        fender=first,
        duration_s=contact.time_s[-1] - at_touch(contact.time_s),
        velocity_m_s=at_touch(histories[first].closing_m_s),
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


def _history(contact: Motion, fender: Fender, model: SimulatedFender, air: Floats) -> TrueFenderHistory:
    x = fender.chainage_m
    deflection_m, closing_m_s = contact.deflection_m(x), contact.velocity_m_s(x)
    force_kn = model.reaction_kn(deflection_m, closing_m_s, air)
    energy_kj = model.energy_kj(deflection_m, air[0])
    return TrueFenderHistory(contact.distance_m(x), closing_m_s, deflection_m, force_kn, energy_kj)


def _first_touch(histories: dict[str, TrueFenderHistory]) -> tuple[float, str]:
    """The fender, and how far through the first step she reached it."""
    touches = []
    for name, history in histories.items():
        before_m, after_m = history.gap_m[:2]
        if after_m < 0:
            touches.append((before_m / (before_m - after_m), name))
    return min(touches, key=lambda touch: touch[0])


def _fastest_landing(
    scenario: Scenario, contact: Motion, history: TrueFenderHistory
) -> tuple[datetime, float]:
    """Its time, and her velocity at that fender."""
    gap_m = history.gap_m
    steps = np.flatnonzero((gap_m[:-1] >= 0) & (gap_m[1:] < 0))
    share = gap_m[steps] / (gap_m[steps] - gap_m[steps + 1])
    time_s = contact.time_s[steps] + share * np.diff(contact.time_s)[steps]
    velocity_m_s = np.interp(time_s, contact.time_s, history.closing_m_s)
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
