"""What really happened in each impact, under the names that the analysis gives its estimates."""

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
    """An unbroken spell in which some fender is compressed, however slightly."""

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
    scenario: Scenario, motion: Motion, cushions: dict[str, SimulatedFender], air: dict[str, Floats]
) -> tuple[TrueImpact, ...]:
    """A ship that starts moored made no impact by lying there, nor by ranging on her fenders."""
    if scenario.approach is None:
        return ()
    touching = np.zeros(len(motion.time_s), dtype=bool)
    for fender in scenario.berth.fenders:
        touching |= motion.distance_m(fender.chainage_m) < 0
    edges = np.flatnonzero(np.diff(touching, prepend=False, append=False)).reshape(-1, 2)
    spells = [slice(first - 1, last) for first, last in edges if first > 0]
    return tuple(
        _impact(
            scenario,
            Motion(motion.hull, motion.time_s[spell], motion.states[spell]),
            cushions,
            {name: history[spell] for name, history in air.items()},
        )
        for spell in spells
    )


def _impact(
    scenario: Scenario, spell: Motion, cushions: dict[str, SimulatedFender], air: dict[str, Floats]
) -> TrueImpact:
    """`spell` starts at the last step before the touch."""
    held_kj, reaction_kn = np.zeros((2, len(spell.time_s)))
    loads = []
    for fender in scenario.berth.fenders:
        cushion, deflection_m = cushions[fender.id], spell.deflection_m(fender.chainage_m)
        if deflection_m.any():
            force_kn = cushion.reaction_kn(
                deflection_m, spell.velocity_m_s(fender.chainage_m), air[fender.id]
            )
            energy_kj = cushion.energy_kj(deflection_m, air[fender.id][0])
            held_kj += energy_kj
            reaction_kn += force_kn
            peaks = deflection_m.max(), force_kn.max(), energy_kj.max()
            loads.append(_load(fender, cushion, _fastest_landing(scenario, spell, fender), *peaks))
    share, first = _first_touch(scenario, spell)

    def at_touch(history: Floats) -> float:
        return float(history[0] + share * (history[1] - history[0]))

    return TrueImpact(
        time=scenario.start + timedelta(seconds=at_touch(spell.time_s)),
        fender=first.id,
        duration_s=spell.time_s[-1] - at_touch(spell.time_s),
        velocity_m_s=at_touch(spell.velocity_m_s(first.chainage_m)),
        angle_deg=at_touch(spell.angle_deg),
        yaw_rate_deg_s=at_touch(spell.yaw_rate_deg_s),
        cg_velocity_m_s=at_touch(spell.cg_velocity_m_s),
        energy_kj=held_kj.max(),
        reaction_kn=reaction_kn.max(),
        added_mass=_added_mass(spell, int(held_kj.argmax())),
        gyration_radius_m=spell.hull.gyration_radius_m,
        cg_chainage_m=spell.hull.cg_chainage_m,
        over_rated_deflection=any(load.over_rated_deflection for load in loads),
        fenders=tuple(loads),
    )


def _first_touch(scenario: Scenario, spell: Motion) -> tuple[float, Fender]:
    """The fender, and how far through the first step she reached it."""
    touches = []
    for fender in scenario.berth.fenders:
        before_m, after_m = spell.distance_m(fender.chainage_m)[:2]
        if after_m < 0:
            touches.append((before_m / (before_m - after_m), fender))
    return min(touches, key=lambda touch: touch[0])


def _fastest_landing(scenario: Scenario, spell: Motion, fender: Fender) -> tuple[datetime, float]:
    """Its time, and her velocity at that fender."""
    distance_m = spell.distance_m(fender.chainage_m)
    steps = np.flatnonzero((distance_m[:-1] >= 0) & (distance_m[1:] < 0))
    share = distance_m[steps] / (distance_m[steps] - distance_m[steps + 1])
    time_s = spell.time_s[steps] + share * np.diff(spell.time_s)[steps]
    velocity_m_s = np.interp(time_s, spell.time_s, spell.velocity_m_s(fender.chainage_m))
    return scenario.start + timedelta(seconds=time_s[velocity_m_s.argmax()]), velocity_m_s.max()


def _load(
    fender: Fender,
    cushion: SimulatedFender,
    landing: tuple[datetime, float],
    deflection_m: float,
    force_kn: float,
    energy_kj: float,
) -> TrueLoad:
    area_m2 = cushion.area_m2(deflection_m)
    return TrueLoad(
        fender=fender.id,
        landing_time=landing[0],
        velocity_m_s=landing[1],
        deflection_m=deflection_m,
        force_kn=force_kn,
        energy_kj=energy_kj,
        hull_pressure_kpa=force_kn / area_m2 if area_m2 else None,
        over_rated_deflection=bool(deflection_m > cushion.kind.rated_deflection_m),
    )


def _added_mass(spell: Motion, peak: int) -> float:
    """The momentum that ship and water lost up to the peak, over what the ship alone lost."""
    water = spell.hull.ship.water
    ship_lost = spell.cg_velocity_m_s[0] - spell.cg_velocity_m_s[peak]
    water_lost = spell.water_velocity_m_s[0] - spell.water_velocity_m_s[peak]
    followed = np.clip(water_lost / ship_lost, 0, 1) if ship_lost else 1
    return float(water.added_mass - water.lagging_mass * (1 - followed))
