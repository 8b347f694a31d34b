"""The true impacts at a real jetty, with the supports' energy and the equivalent added mass.

A fender holds its table's energy at its deflection, times the work done in compressing it over the table's
work for the same compression. That counts rate, temperature and angle as a maker's test does. A support of
stiffness k holds k s² / 2 at a deflection s.

The equivalent added mass is the constant one that gives the fenders the same first peak of energy. It is
found by running the impact again from the same state at the touch, under the same external loads, with no
memory and with the radius of gyration (0.19 Cb + 0.11) L of PIANC WG33, 4.2.4. Cb is her block coefficient
and L her length.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.readings import Floats
from berthwatch.simulation.fenders import SimulatedFender
from berthwatch.simulation.jetty.dynamics import DEFLECTION, FORCE, SUPPORT, advance
from berthwatch.simulation.jetty.motion import JettyMotion
from berthwatch.simulation.scenario import Scenario
from berthwatch.simulation.truth import TrueFenderHistory, TrueImpact, contacts, true_impact

# By judgement.
PEAK_FALL = 0.05  # a peak is over once the energy has fallen by this share
LEAST_PEAK_SHARE = 0.02  # of the impact's energy: a smaller peak is the ringing of a support
ADDED_MASS_BOUNDS = 0.3, 15.0
MATCHED_SHARE = 0.005  # within which the two peaks must agree
RERUN_LENGTH = 4  # in times from the touch to the first peak


def true_impacts(
    scenario: Scenario, motion: JettyMotion, fender_models: dict[str, SimulatedFender]
) -> tuple[TrueImpact, ...]:
    """A ship that starts moored made no impact."""
    if scenario.approach is None:
        return ()
    spells = contacts(_gaps_m(scenario, motion))
    return tuple(_impact(scenario, motion, spell, fender_models) for spell in spells)


def _gaps_m(scenario: Scenario, motion: JettyMotion) -> list[Floats]:
    return [
        motion.distance_m(fender.chainage_m) + offset_m
        for fender, offset_m in zip(scenario.berth.fenders, motion.structure.offset_m, strict=True)
    ]


def _impact(
    scenario: Scenario, motion: JettyMotion, spell: slice, fender_models: dict[str, SimulatedFender]
) -> TrueImpact:
    contact, models = motion.during(spell), list(fender_models.values())
    held_kj, gaps_m = _held_kj(contact.fenders, models, contact.resting_air[0]), _gaps_m(scenario, contact)
    histories = {
        fender.id: TrueFenderHistory(
            gaps_m[i],
            contact.velocity_m_s(fender.chainage_m),
            contact.fenders[:, i, DEFLECTION],
            contact.fenders[:, i, FORCE],
            held_kj[i],
        )
        for i, fender in enumerate(scenario.berth.fenders)
        if gaps_m[i].min() < 0
    }
    impact = true_impact(scenario, contact, fender_models, histories)
    flexible = contact.structure.compliance_m_kn > 0
    support_m = contact.fenders[:, flexible, SUPPORT]
    support_kj = (support_m**2 / (2 * contact.structure.compliance_m_kn[flexible])).sum(axis=1)
    moved_m = dict(zip(np.array(list(fender_models))[flexible], support_m.max(axis=0).tolist(), strict=True))
    onwards = motion.during(slice(spell.start, None))
    return impact.model_copy(
        update={
            "support_energy_kj": float(support_kj.max()) if flexible.any() else None,
            "added_mass_equivalent": _equivalent_added_mass(onwards, models, held_kj.sum(axis=0)),
            "fenders": tuple(
                load.model_copy(update={"support_deflection_m": moved_m.get(load.fender)})
                for load in impact.fenders
            ),
        }
    )


def _held_kj(fenders: Floats, models: list[SimulatedFender], air: Floats) -> Floats:
    """A row for each fender."""
    held_kj = np.zeros((len(models), len(fenders)))
    for i, model in enumerate(models):
        deflection_m, force_kn = fenders[:, i, DEFLECTION], fenders[:, i, FORCE]
        if deflection_m.any():
            pressed_m = np.maximum(np.diff(deflection_m), 0)
            work_kj, tabled_kj = (
                np.cumsum((kn[1:] + kn[:-1]) / 2 * pressed_m)
                for kn in (force_kn, model.loading_kn(deflection_m, air[i]))
            )
            held_kj[i, 1:] = (
                model.energy_kj(deflection_m[1:], air[i]) * work_kj / np.maximum(tabled_kj, 1e-12)
            )
    return held_kj


def _first_peak(held_kj: Floats, least_kj: float) -> int:
    most_kj = np.maximum.accumulate(held_kj)
    fallen = np.flatnonzero((held_kj < (1 - PEAK_FALL) * most_kj) & (most_kj > least_kj))
    return int(held_kj[: fallen[0] if len(fallen) else None].argmax())


def _equivalent_added_mass(
    onwards: JettyMotion, models: list[SimulatedFender], held_kj: Floats
) -> float | None:
    """None if no constant gives the same peak, or if the recording ends before it."""
    least_kj = LEAST_PEAK_SHARE * held_kj.max()
    peak = _first_peak(held_kj, least_kj)
    if not 0 < peak < len(onwards.time_s) - 1:
        return None
    rerun, ship = onwards.during(slice(RERUN_LENGTH * peak)), onwards.hull.ship
    block = ship.displacement_t / (SEA_WATER_T_M3 * ship.length_m * ship.beam_m * ship.draught_m)
    own = ship.displacement_t * np.array([1, ((0.19 * block + 0.11) * ship.length_m) ** 2])
    rerun = replace(rerun, ship=rerun.ship.copy(), fenders=rerun.fenders.copy())
    step_s, air = float(rerun.time_s[1] - rerun.time_s[0]), rerun.resting_air[0]

    def excess(added_mass: float) -> float:
        inertia = np.concatenate([added_mass * own, rerun.body.inertia[2:]])
        body = rerun.body._replace(inertia=inertia, water_inertia=0 * rerun.body.water_inertia)
        advance(rerun.ship, rerun.fenders, rerun.loads, step_s, body, rerun.structure, air)
        total_kj = _held_kj(rerun.fenders, models, air).sum(axis=0)
        return float(total_kj[_first_peak(total_kj, least_kj)] / held_kj[peak] - 1)

    least, most = ADDED_MASS_BOUNDS
    if excess(least) > 0 or excess(most) < 0:
        return None
    added_mass = float(brentq(excess, least, most, rtol=1e-4))
    return added_mass if abs(excess(added_mass)) < MATCHED_SHARE else None
