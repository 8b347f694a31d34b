"""Turning the draws of a spell into an impact: figures, intervals, and what must be withheld."""

from datetime import UTC, datetime
from math import degrees, hypot

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.physics import CG, GYRATION, OVERLOAD
from berthwatch.processing.analysis.scene import Scene
from berthwatch.processing.analysis.spells import Spell
from berthwatch.processing.analysis.witnesses import Witnesses
from berthwatch.processing.worksheet import saldanha_added_mass

_WIDEN = 1.15  # the fit's normal distribution is a little too sure; set from the simulator's coverage
_VELOCITY_SHARE, _VELOCITY_FLOOR_M_S = 0.005, 0.0003  # what the spacing of the knots leaves out
_GAUGE_TOLERANCE = 0.02
_DISPLACEMENT_TOLERANCE = {False: 0.005, True: 0.15}  # surveyed, or estimated


def instant(time_s: float) -> datetime:
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def _figure(value: float) -> float:
    return float(f"{value:.5g}")


def quantity(draws: Floats, share: float = 0.0, floor: float = 0.0) -> Quantity:
    """The median and its interval, widened by errors that no fit can see: a `share` of it, and a `floor`."""
    ranked = np.sort(draws)
    if not np.abs(ranked).max() < 1e30:
        raise np.linalg.LinAlgError("the fit has run away")
    low, value, high = np.interp((0.025, 0.5, 0.975), np.linspace(0, 1, len(ranked)), ranked)
    below, above = (hypot(_WIDEN * side, share * value, floor) for side in (value - low, high - value))
    least = 0.0 if ranked[0] >= 0 and not floor else -np.inf
    return Quantity(value=_figure(value), low=_figure(max(value - below, least)), high=_figure(value + above))


def _velocity(draws_m_s: Floats) -> Quantity:
    return quantity(draws_m_s, _VELOCITY_SHARE, _VELOCITY_FLOOR_M_S)


def half_width(figure: Quantity) -> float:
    return ((figure.high or 0) - (figure.low or 0)) / 2


def measure(fit: Fit, spell: Spell, seen: Witnesses, call: Call) -> Impact:
    """Every figure that the fit gives, however wide its interval."""
    scene, ship = fit.scene, fit.scene.ship
    first = int(np.argmax(np.bincount(spell.fender)))
    velocity_m_s = -spell.sway_rate - spell.yaw_rate * scene.fender_levers[spell.fender]
    cg = spell.constants[:, CG]
    slope = -ship.heading / scene.lever_m
    loads = _loads(scene, spell)
    tolerance = 1.1 * max(curve.type.tolerance for curve in scene.curves)
    touch_s = float(np.median(spell.touch_s))
    # Unseen, she may lean on a fender too lightly for its gauge, or stand as far off it.
    angle_floor_deg = 0.002 if seen.fix_her_line else degrees(0.1 * scene.rated_m.max() / scene.lever_m)
    impact = Impact(
        time=instant(scene.epoch_s + touch_s),
        fender=scene.berth.fenders[first].id,
        duration_s=round(float(np.median(spell.end_s)) - touch_s, 1),
        velocity_m_s=_velocity(velocity_m_s),
        angle_deg=quantity(np.degrees(np.arctan(slope * spell.yaw)), floor=angle_floor_deg),
        yaw_rate_deg_s=quantity(np.degrees(slope * spell.yaw_rate), 0.005, 0.0001),
        cg_velocity_m_s=_velocity(-spell.sway_rate - spell.yaw_rate * cg),
        energy_kj=quantity(spell.energy_kj, tolerance),
        reaction_kn=quantity(spell.reaction_kn, tolerance),
        gyration_radius_m=quantity(np.exp(spell.constants[:, GYRATION]) * scene.lever_m),
        cg_chainage_m=quantity(ship.midships_m + cg * scene.lever_m, floor=0.1),
        fenders=tuple(loads),
    )
    if call.displacement_t is None:
        return impact
    tolerance = hypot(tolerance, _DISPLACEMENT_TOLERANCE[call.displacement_estimated])
    mass_t = np.exp(spell.constants[:, fit.mass_places[spell.knot]])
    kinetic_kj = call.displacement_t * np.maximum(velocity_m_s, 1e-4) ** 2 / 2
    return impact.model_copy(
        update={
            "added_mass": quantity(mass_t / call.displacement_t, tolerance),
            "energy_ratio": quantity(spell.energy_kj / kinetic_kj, tolerance),
        }
    )


def by_the_study(scene: Scene, impact: Impact, call: Call) -> float | None:
    """Haldenwang's equation 4.14, given the fitted motion and energy."""
    energy, velocity, angle, rate = (
        impact.energy_kj,
        impact.velocity_m_s,
        impact.angle_deg,
        impact.yaw_rate_deg_s,
    )
    if not (
        scene.ship.placed and call.displacement_t and impact.fender and energy and velocity and angle and rate
    ):
        return None
    ship = scene.ship
    forward_m = ship.heading * (scene.berth.fender(impact.fender).chainage_m - ship.midships_m)
    added_mass = saldanha_added_mass(
        energy_kj=energy.value,
        displacement_t=call.displacement_t,
        length_m=ship.length_m,
        beam_m=ship.beam_m,
        cg_to_impact_m=forward_m,
        cg_velocity_m_s=velocity.value - np.radians(rate.value) * forward_m,
        angle_deg=angle.value,
        yaw_rate_deg_s=rate.value,
    )
    return None if added_mass is None else _figure(added_mass)


def _landing(scene: Scene, spell: Spell, fender: int) -> tuple[datetime | None, Quantity | None]:
    """Unknown where, in most draws, she lay on this fender before the readings began."""
    landed = np.isfinite(spell.landing_s[:, fender])
    if landed.mean() < 0.5:
        return None, None
    # The time of one draw, never one between two separate landings.
    time_s = float(np.quantile(spell.landing_s[landed, fender], 0.5, method="nearest"))
    return instant(scene.epoch_s + time_s), _velocity(spell.landing_m_s[landed, fender])


def _loads(scene: Scene, spell: Spell) -> list[FenderLoad]:
    loads = []
    pressures = {
        each.fender: round(each.rest, 2)
        for each in scene.gauges
        if each.reads_pressure and each.curve in spell.curves
    }
    for index in np.flatnonzero(np.median(spell.deflection_m, axis=0) > 0.005 * scene.rated_m).tolist():
        curve, depth_m = spell.curves[index], spell.deflection_m[:, index]
        tolerance = 1.1 * curve.type.tolerance
        beyond_m = np.maximum(depth_m - scene.rated_m[index], 0)
        stiffer_kn = (np.exp(spell.constants[:, OVERLOAD]) - 1) * curve.overload_kn_m * beyond_m
        # A buckling fender's force peaks on the way in.
        way_m = np.union1d(curve.type.table.deflection_m, [depth_m.max()])
        force_kn = np.interp(depth_m, way_m, np.maximum.accumulate(curve.force_kn(way_m))) + stiffer_kn
        way_m[0] = 0.01 * way_m[1]
        hull_pressure = None
        if (pressure_kpa := curve.hull_pressure_kpa(way_m)) is not None:
            pressure_kpa = np.interp(depth_m, way_m, np.maximum.accumulate(pressure_kpa))
            hull_pressure = quantity(pressure_kpa, _GAUGE_TOLERANCE if index in pressures else tolerance)
        energy = quantity(curve.energy_kj(depth_m) + stiffer_kn * beyond_m / 2, tolerance)
        landing_time, velocity_m_s = _landing(scene, spell, index)
        loads.append(
            FenderLoad(
                fender=scene.berth.fenders[index].id,
                landing_time=landing_time,
                velocity_m_s=velocity_m_s,
                deflection_m=quantity(depth_m, 0.01),
                force_kn=quantity(force_kn, tolerance),
                energy_kj=energy,
                hull_pressure_kpa=hull_pressure,
                energy_share=_figure(energy.value / curve.type.rated_energy_kj),
                resting_pressure_kpa=pressures.get(index),
            )
        )
    return loads
