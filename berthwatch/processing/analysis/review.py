"""Withholding the figures of an impact that the readings do not support, and saying why in plain words."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.impacts import half_width
from berthwatch.processing.analysis.priors import usual_gust
from berthwatch.processing.analysis.spells import LEAST_SHARE, Spell
from berthwatch.processing.analysis.witnesses import Witnesses

_SPEEDS = ("velocity_m_s", "cg_velocity_m_s", "energy_ratio")
_TURNS = ("angle_deg", "yaw_rate_deg_s")
_LULL_SHARE, _BLOW_SHARE = 0.05, 0.1  # of rated deflection
_UNFIXED_M_S = 0.02  # a velocity less sure than this, and than its own size, is not given
_SHOVED = 8.0  # times the wander of an ordinary day


class Caveat(NamedTuple):
    flag: str
    withheld: tuple[str, ...] = ()
    doubtful: bool = False


def caveats(fit: Fit, spell: Spell, seen: Witnesses, impact: Impact, *, first: bool) -> list[Caveat]:
    return [
        *_of_lull(fit, spell),
        *_of_ending(fit, spell),
        *_of_sight(fit, spell, seen, first),
        *_of_motion(impact),
        *_of_fenders(fit, spell, impact),
        *_of_mass(fit, spell, impact, first),
    ]


def qualified(impact: Impact, own: list[Caveat], general: list[Caveat]) -> Impact:
    """The flags of the `general` caveats stand on the berthing, and are repeated only to explain a doubt."""
    withheld = dict.fromkeys(name for caveat in own + general for name in caveat.withheld)
    told = own + [caveat for caveat in general if caveat.doubtful]
    flags, doubtful = tuple(each.flag for each in told), any(each.doubtful for each in told)
    loads = tuple(_with_landing_qualified(load, observed="fender" not in withheld) for load in impact.fenders)
    return impact.model_copy(update=withheld | {"flags": flags, "doubtful": doubtful, "fenders": loads})


def _with_landing_qualified(load: FenderLoad, *, observed: bool) -> FenderLoad:
    if not observed:
        return load.model_copy(update={"landing_time": None, "velocity_m_s": None})
    return load.model_copy(update={"velocity_m_s": None}) if _unfixed(load.velocity_m_s) else load


def _unfixed(velocity: Quantity | None) -> bool:
    return velocity is None or half_width(velocity) > max(velocity.value, _UNFIXED_M_S)


def _of_lull(fit: Fit, spell: Spell) -> Iterator[Caveat]:
    """If she was ever clear, her second blow is an impact of its own, with its own angle and velocity."""
    scene = fit.scene
    during = (scene.knots_s >= np.median(spell.touch_s)) & (scene.knots_s <= np.median(spell.end_s))
    deflection_m = fit.deflection_m[during]
    share = (deflection_m / scene.rated_m).max(axis=1)
    crests = np.minimum(np.maximum.accumulate(share), np.maximum.accumulate(share[::-1])[::-1])
    lulls = np.flatnonzero((share < _LULL_SHARE) & (crests > _BLOW_SHARE))
    if len(lulls):
        lull = lulls[share[lulls].argmin()]
        blow = lull + np.argmax(share[lull:] > _BLOW_SHARE)
        fender = int(np.argmax(deflection_m[blow] / scene.rated_m))
        speed_m_s = (np.diff(deflection_m[:, fender]) / np.diff(scene.knots_s[during]))[lull:blow].max()
        flag = (
            f"She all but left the fenders, and came in again on {scene.berth.fenders[fender].id} "
            f"at about {speed_m_s:.2f} m/s, so this may have been two impacts."
        )
        yield Caveat(flag, doubtful=bool(share[lull] < LEAST_SHARE))


def _of_ending(fit: Fit, spell: Spell) -> Iterator[Caveat]:
    scene = fit.scene
    still_closing_m_s = np.diff(fit.deflection_m[-2:].max(axis=1))[0] / np.diff(scene.knots_s[-2:])[0]
    if np.median(spell.peak_s) >= scene.knots_s[-2] and still_closing_m_s > 0.1 * scene.speed_m_s:
        flag = "The readings end while she is still pressing in, so the fenders' loads are lower bounds."
        yield Caveat(flag, ("energy_kj", "reaction_kn", "energy_ratio"), doubtful=True)
    elif np.median(spell.end_s) >= scene.knots_s[-1]:
        yield Caveat("She was still on the fenders when measuring ended, so any later load is left out.")


def _of_sight(fit: Fit, spell: Spell, seen: Witnesses, first: bool) -> Iterator[Caveat]:
    rise_s = np.median(spell.peak_s - spell.touch_s)
    for sensor, blind_s in seen.blind_s.items():
        if blind_s == np.inf:
            yield Caveat(f"{sensor} did not follow her through the touch.")
        elif blind_s > max(rise_s, 10):
            yield Caveat(f"{sensor} had no echo from her for {blind_s:.0f} s around the touch.")
    votes = np.bincount(spell.fender)
    # Before her first touch she comes straight in, so any fender that felt it will do.
    felt = bool(seen.felt) if first else int(np.argmax(votes)) in seen.felt
    if not (seen.fix_her_line or felt or (first and seen.beams)):
        yield Caveat(
            "No sensor observed how this impact began, so its time is rough and her motion is not given.",
            ("fender", *_SPEEDS, *_TURNS),
            doubtful=True,
        )
    elif votes.max() < 0.8 * votes.sum():
        likely, other = (fit.scene.berth.fenders[index].id for index in np.argsort(votes)[:-3:-1])
        yield Caveat(f"She may have touched {other} before {likely}.")


def _of_motion(impact: Impact) -> Iterator[Caveat]:
    if velocity := impact.velocity_m_s:
        doubt_m_s = half_width(velocity)
        if _unfixed(velocity) or velocity.value <= 0:
            yield Caveat("The readings do not fix her velocity.", _SPEEDS, doubtful=True)
        elif doubt_m_s > max(0.1 * velocity.value, 0.008):
            rough = doubt_m_s > max(0.25 * velocity.value, 0.02)
            yield Caveat(f"Her velocity is known only to ±{1000 * doubt_m_s:.0f} mm/s.", doubtful=rough)
    later = [load for load in impact.fenders if load.fender != impact.fender]
    if unfixed := [load.fender for load in later if _unfixed(load.velocity_m_s)]:
        yield Caveat(f"The readings do not fix the velocity at which she landed on {listed(unfixed)}.")
    if impact.angle_deg and half_width(impact.angle_deg) > 1:
        yield Caveat("The readings do not fix her angle or her rotation.", (*_TURNS, "cg_velocity_m_s"))


def _of_fenders(fit: Fit, spell: Spell, impact: Impact) -> Iterator[Caveat]:
    scene = fit.scene
    deepest = np.median(spell.deflection_m, axis=0) / scene.rated_m
    names = np.array([fender.id for fender in scene.berth.fenders])
    if len(ungauged := names[(deepest > 0.05) & ~scene.gauged]):
        yield Caveat(f"The load on {listed(ungauged)} is worked out from her motion, for want of a gauge.")
    beams_m, chainage_m = np.split(scene.chainages_m, [len(scene.beams)])
    outer = (chainage_m < beams_m.min(initial=np.inf)) | (chainage_m > beams_m.max(initial=-np.inf))
    reachable = fit.reach_m[spell.knot] > 0
    if not scene.ship.placed and (outer & reachable & ~scene.gauged).any():
        flag = "Which fenders she reached is a guess until her length and bow chainage are given."
        yield Caveat(flag, doubtful=True)
    if len(crushed := names[deepest > 1]):
        yield Caveat(
            f"{listed(crushed)} went past the end of the maker's table, so force and energy are extrapolated."
        )
    energy = impact.energy_kj
    if energy and half_width(energy) > 0.35 * energy.value and deepest.max() > 0.15:
        rough = half_width(energy) > 2 * energy.value
        yield Caveat("The energy is rough: the readings leave in doubt how far she pressed in.", (), rough)
    if scene.berth.limits.hull_pressure_kpa and (
        flat := [load.fender for load in impact.fenders if load.hull_pressure_kpa is None]
    ):
        yield Caveat(f"Hull pressure at {listed(flat)} needs a contact area in the site file.")


def _of_mass(fit: Fit, spell: Spell, impact: Impact, first: bool) -> Iterator[Caveat]:
    mass = impact.added_mass
    if not (mass and mass.low is not None and mass.high):
        return
    if mass.high > 6 * mass.low:
        yield Caveat("This impact tells too little of her mass to give an added mass.", ("added_mass",))
    elif mass.high < 1 or mass.low > 5:
        yield Caveat(
            "No ship has such an added mass: check her displacement and the fender table.", doubtful=True
        )
    knots_s = fit.scene.knots_s[1:-2]
    rising = (knots_s >= np.median(spell.touch_s)) & (knots_s <= np.median(spell.peak_s))
    push = np.abs(fit.push).max()
    shoved = rising.any() and fit.gust[rising].min() > _SHOVED * usual_gust(fit.scene) + 0.02 * push
    if first and shoved:
        yield Caveat("Tugs or wind changed their push during the impact, so her added mass is less sure.")


def listed(names: Iterable[object]) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last
