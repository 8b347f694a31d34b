"""Checks of one impact."""

from collections.abc import Iterator

import numpy as np

from berthwatch.model.results import Impact
from berthwatch.processing.analysis.estimation.allowances import support_unknown
from berthwatch.processing.analysis.estimation.intervals import half_width
from berthwatch.processing.analysis.estimation.loads import loaded_fenders
from berthwatch.processing.analysis.estimation.posterior import LEAST_SHARE, ImpactDraws
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.quality.caveats import Caveat, listed, too_uncertain
from berthwatch.processing.analysis.quality.coverage import SensorCoverage

_SPEEDS = ("velocity_m_s", "cg_velocity_m_s", "energy_ratio", "added_mass_equivalent")
_PEAK_FIGURES = ("energy_kj", "support_energy_kj", "reaction_kn", "energy_ratio", "added_mass_equivalent")
_TURNS = ("angle_deg", "yaw_rate_deg_s")

# By judgement, checked by the shares given and confidently wrong in benchmarks.accuracy.
# Shares of rated deflection:
_NEARLY_FREE_SHARE, _LOADED_SHARE, _FIRM_SHARE, _DEEP_SHARE = 0.05, 0.05, 0.1, 0.15
_STILL_CLOSING_SHARE = 0.1  # of her speed of approach
_ECHO_GAP_S = 10
# For a ship of the reference length: how much tugs can change her acceleration, so near the touch.
_LURCH_M_S2, _LURCH_SPAN_S = 0.008, 8.0
_SURE_FENDER_PROBABILITY = 0.8
# Half-widths of an interval. One of a velocity must pass both a share of the figure and a speed in m/s.
_ROUGH_VELOCITY, _DOUBTFUL_VELOCITY = (0.1, 0.008), (0.25, 0.02)
_ROUGH_ENERGY_SHARE, _DOUBTFUL_ENERGY_SHARE = 0.35, 2
_UNKNOWN_ANGLE_DEG = 1
_UNKNOWN_MASS_RATIO = 6  # of an interval's two ends
_UNKNOWN_EQUIVALENT_RATIO, _LEAST_EQUIVALENT = 3.5, 0.8
_POSSIBLE_ADDED_MASS = (1, 5)
# Process noise above so many times the usual, plus this share of the contact acceleration, is a changed push.
_CHANGED_PUSH_TIMES, _CHANGED_PUSH_SHARE = 8.0, 0.02


def check_impact(
    fit: Smoother, draws: ImpactDraws, seen: SensorCoverage, impact: Impact, *, first: bool
) -> list[Caveat]:
    """`first` says that it is the first impact of its berthing."""
    return [
        *_check_separation(fit, draws),
        *_check_ending(fit, draws),
        *_check_coverage(fit, draws, seen, first),
        *_check_smoothness(fit, draws),
        *_check_motion(impact),
        *_check_fenders(fit, draws, impact),
        *_check_supports(fit, draws),
        *_check_mass(fit, draws, impact, first),
        *_check_equivalent_mass(fit, impact),
    ]


def _check_separation(fit: Smoother, draws: ImpactDraws) -> Iterator[Caveat]:
    """If she was ever clear, what followed is an impact of its own, with its own angle and velocity."""
    problem = fit.problem
    during = (problem.knots_s >= np.median(draws.touch_s)) & (problem.knots_s <= np.median(draws.end_s))
    deflection_m = fit.deflection_m[during]
    share = (deflection_m / problem.rated_m).max(axis=1)
    lower_peak = np.minimum(np.maximum.accumulate(share), np.maximum.accumulate(share[::-1])[::-1])
    troughs = np.flatnonzero((share < _NEARLY_FREE_SHARE) & (lower_peak > _FIRM_SHARE))
    if len(troughs):
        trough = troughs[share[troughs].argmin()]
        again = trough + np.argmax(share[trough:] > _FIRM_SHARE)
        fender = int(np.argmax(deflection_m[again] / problem.rated_m))
        speed_m_s = (np.diff(deflection_m[:, fender]) / np.diff(problem.knots_s[during]))[trough:again].max()
        text = (
            f"She almost left the fenders, and came in again on {problem.berth.fenders[fender].id} "
            f"at about {speed_m_s:.2f} m/s, so this may have been two impacts."
        )
        yield Caveat("maybe_two_impacts", text, doubtful=bool(share[trough] < LEAST_SHARE))


def _check_ending(fit: Smoother, draws: ImpactDraws) -> Iterator[Caveat]:
    knots_s = fit.problem.knots_s
    closing_m_s = np.diff(fit.deflection_m[-2:].max(axis=1))[0] / np.diff(knots_s[-2:])[0]
    if np.median(draws.peak_s) >= knots_s[-2] and closing_m_s > _STILL_CLOSING_SHARE * fit.problem.speed_m_s:
        text = "The readings end while she is still pressing in, so the fenders' loads are lower bounds."
        yield Caveat("ends_before_peak", text, _PEAK_FIGURES, doubtful=True)
    elif np.median(draws.end_s) >= knots_s[-1]:
        text = "She was still on the fenders when measuring ended, so any later load is left out."
        yield Caveat("ends_in_contact", text)


def _check_coverage(fit: Smoother, draws: ImpactDraws, seen: SensorCoverage, first: bool) -> Iterator[Caveat]:
    rise_s = np.median(draws.peak_s - draws.touch_s)
    for sensor, gap_s in seen.gap_s.items():
        if gap_s == np.inf:
            yield Caveat("range_lost", f"{sensor} did not follow her through the touch.")
        elif gap_s > max(rise_s, _ECHO_GAP_S):
            yield Caveat("echo_gap", f"{sensor} had no echo from her for {gap_s:.0f} s around the touch.")
    counts = np.bincount(draws.fender)
    # Before her first touch she comes straight in, so any fender that showed a load will do.
    gauged = bool(seen.loaded) if first else int(np.argmax(counts)) in seen.loaded
    if not (seen.angle_observed or gauged or (first and seen.ranges)):
        text = "No sensor observed how this impact began, so its time is rough and her motion is not given."
        yield Caveat("touch_unobserved", text, ("fender", *_SPEEDS, *_TURNS), doubtful=True)
    elif counts.max() < _SURE_FENDER_PROBABILITY * counts.sum():
        likely, other = (fit.problem.berth.fenders[index].id for index in np.argsort(counts)[:-3:-1])
        yield Caveat("first_fender_uncertain", f"She may have touched {other} before {likely}.")


def _check_smoothness(fit: Smoother, draws: ImpactDraws) -> Iterator[Caveat]:
    """A fitting on her side that passes through a beam looks like a lurch that no tug could cause."""
    inner_s = fit.problem.knots_s[1:-1]
    near = np.abs(inner_s - np.median(draws.touch_s)) < _LURCH_SPAN_S / fit.problem.ship.agility
    during = (inner_s >= np.median(draws.touch_s)) & (inner_s <= np.median(draws.end_s))
    most = max(
        _LURCH_M_S2 * fit.problem.ship.agility, np.abs(fit.contact_acceleration[during]).max(initial=0)
    )
    if near.any() and np.ptp((fit.outside_acceleration - fit.swell_acceleration)[near], axis=0).max() > most:
        text = (
            "The readings around the touch change faster than a ship can move. "
            "A fitting on her side, or another object, may have passed through a beam."
        )
        yield Caveat("motion_implausible", text, doubtful=True)


def _check_motion(impact: Impact) -> Iterator[Caveat]:
    if velocity := impact.velocity_m_s:
        doubt_m_s = half_width(velocity)
        rough, doubtful = (
            doubt_m_s > max(share * velocity.value, m_s)
            for share, m_s in (_ROUGH_VELOCITY, _DOUBTFUL_VELOCITY)
        )
        if too_uncertain(velocity) or velocity.value <= 0:
            text = "The readings do not determine her velocity."
            yield Caveat("velocity_unknown", text, _SPEEDS, doubtful=True)
        elif rough:
            text = f"Her velocity is known only to ±{1000 * doubt_m_s:.0f} mm/s."
            yield Caveat("velocity_rough", text, doubtful=doubtful)
    later = [load for load in impact.fenders if load.fender != impact.fender]
    if unknown := [load.fender for load in later if too_uncertain(load.velocity_m_s)]:
        text = f"The readings do not determine the velocity at which she landed on {listed(unknown)}."
        yield Caveat("landing_unknown", text)
    if impact.angle_deg and half_width(impact.angle_deg) > _UNKNOWN_ANGLE_DEG:
        text = "The readings do not determine her angle or her rotation."
        yield Caveat("angle_unknown", text, (*_TURNS, "cg_velocity_m_s"))


def _check_fenders(fit: Smoother, draws: ImpactDraws, impact: Impact) -> Iterator[Caveat]:
    problem = fit.problem
    deepest = np.median(draws.deflection_m, axis=0) / problem.rated_m
    names = np.array([fender.id for fender in problem.berth.fenders])
    if len(ungauged := names[(deepest > _LOADED_SHARE) & ~problem.gauged]):
        text = f"The load on {listed(ungauged)} is worked out from her motion, because no gauge measured it."
        yield Caveat("load_inferred", text)
    ranges_m, chainage_m = np.split(problem.chainages_m, [len(problem.ranges)])
    outer = (chainage_m < ranges_m.min(initial=np.inf)) | (chainage_m > ranges_m.max(initial=-np.inf))
    reachable = fit.straight_deflection_m[draws.knot] > 0
    if not problem.ship.placed and (outer & reachable & ~problem.gauged).any():
        text = "Which fenders she reached is a guess until her length and bow chainage are given."
        yield Caveat("fenders_guessed", text, doubtful=True)
    if len(beyond := names[deepest > 1]):
        text = (
            f"{listed(beyond)} went past the end of the maker's table, so force and energy are extrapolated."
        )
        yield Caveat("beyond_table", text)
    energy = impact.energy_kj
    if energy and half_width(energy) > _ROUGH_ENERGY_SHARE * energy.value and deepest.max() > _DEEP_SHARE:
        text = "The energy is rough: the readings leave in doubt how far she pressed in."
        yield Caveat(
            "energy_rough", text, doubtful=half_width(energy) > _DOUBTFUL_ENERGY_SHARE * energy.value
        )
    no_area = [load.fender for load in impact.fenders if load.hull_pressure_kpa is None]
    if problem.berth.limits.hull_pressure_kpa and no_area:
        text = f"Hull pressure at {listed(no_area)} needs a contact area in the site file."
        yield Caveat("no_contact_area", text)


def _check_supports(fit: Smoother, draws: ImpactDraws) -> Iterator[Caveat]:
    fenders = fit.problem.berth.fenders
    if unknown := [fenders[at].id for at in loaded_fenders(fit, draws) if support_unknown(fit.problem, at)]:
        text = (
            f"The support of {listed(unknown)} is taken as rigid. On a dolphin that gives, the load was "
            "lower, which the intervals allow for. Give support_stiffness_kn_m in the site file."
        )
        yield Caveat("support_assumed_rigid", text)


def _check_mass(fit: Smoother, draws: ImpactDraws, impact: Impact, first: bool) -> Iterator[Caveat]:
    mass = impact.added_mass
    if not (mass and mass.low is not None and mass.high):
        return
    if mass.high > _UNKNOWN_MASS_RATIO * mass.low:
        text = "This impact tells too little of her mass to give an added mass."
        yield Caveat("added_mass_unknown", text, ("added_mass",))
    elif mass.high < _POSSIBLE_ADDED_MASS[0] or mass.low > _POSSIBLE_ADDED_MASS[1]:
        text = "No ship has such an added mass: check her displacement and the fender table."
        yield Caveat("added_mass_implausible", text, doubtful=True)
    knots_s = fit.problem.knots_s[1:-2]
    rising = (knots_s >= np.median(draws.touch_s)) & (knots_s <= np.median(draws.peak_s))
    most_sd = _CHANGED_PUSH_TIMES * fit.model.usual_process_noise_sd
    most_sd += _CHANGED_PUSH_SHARE * np.abs(fit.contact_acceleration).max()
    if first and rising.any() and fit.process_noise_sd[rising].min() > most_sd:
        text = "Tugs or wind changed their push during the impact, so her added mass is less sure."
        yield Caveat("push_changed", text)


def _check_equivalent_mass(fit: Smoother, impact: Impact) -> Iterator[Caveat]:
    mass = impact.added_mass_equivalent
    vague = mass and (mass.high or 0) > _UNKNOWN_EQUIVALENT_RATIO * (mass.low or 0)
    if impact.added_mass and (
        mass is None or vague or not fit.problem.ranges or mass.value < _LEAST_EQUIVALENT
    ):
        text = (
            "The equivalent added mass is not given: the readings do not show how much of the energy "
            "came from her own motion."
        )
        yield Caveat("equivalent_mass_unknown", text, ("added_mass_equivalent",))
