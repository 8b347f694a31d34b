"""The probability that a fender is overloaded, and the largest ship, by Monte Carlo simulation.

    p = Σ s_f P(E > R_f)        P_year = 1 − exp(−n p)        M_max = 2 R_f / (V² ρ_95)

p is the probability per berthing, s_f the share of the touches on fender f, R_f its rated energy (kJ), and
E the peak energy (kJ) of `peak_loads`. Overloads are a Poisson process, at n berthings a year. M_max is the
largest displacement (t) at a speed V (m/s), and ρ_95 the 95th percentile of the energy ratio.

The intervals are percentile bootstrap intervals. Each replicate resamples the berthings, fits their
distribution again, draws the shares from a Dirichlet distribution, and draws one error for the ratings.

Efron and Tibshirani, An Introduction to the Bootstrap (1993), chapter 13.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from berthwatch.model.assessment import EnergyCurve, FenderRisk, LargestShip, OverloadForecast, Risk, Swap
from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.processing.assessment.peak_loads import (
    VARIABLES,
    Draws,
    JointDistribution,
    Marginal,
    PeakLoad,
    as_sample,
)
from berthwatch.processing.design.energy import berthing_energy_kj

# By judgement. benchmarks.assessment measures how often the intervals hold the true probability.
RESAMPLES = 200
DRAWS_PER_RESAMPLE = 4000
SEED = 1984
_WITHIN_RATING = 0.95  # the share of berthings that stay within the rating with the largest ship
_MAX_RATING_ERROR_SD = 3  # the normal error of the ratings is truncated here
_TOLERANCE_SD = 1.96  # a fender's tolerance is read as a 95 % bound
_SMALLEST_ANGLE_DEG = 0.01  # the fits need positive values
_QUARTER_POINT = 0.5  # eccentricity, WG33 4.2.4


class _Replicates(NamedTuple):
    """Row 0 is from the record itself, and each further row from a resampling of it."""

    shares: Floats
    """Of the touches, by fender."""
    probabilities: dict[str, Floats]
    """That a peak load overloads a fender, by its type."""
    ratings_kj: dict[str, Floats]
    energy_ratio: Floats
    """This and the next are quantiles, at `_WITHIN_RATING`."""
    energy_kj_t: Floats


def forecast(
    site: Site,
    berth: Berth,
    loads: Sequence[PeakLoad],
    angles_deg: Sequence[float],
    per_year: float | None,
    changes: Mapping[str, str],
    draws: int,
    overloads_on_record: int,
) -> OverloadForecast:
    """The risk with today's fenders, and with `changes` (the new type of each fender that changes).

    `per_year` is the number of berthings a year, if known, and `draws` the number of berthings to simulate.
    """
    rng = np.random.default_rng(SEED)
    sample, normals = as_sample(loads), rng.standard_normal((draws, len(VARIABLES)))
    types = {fender.id: fender.type for fender in berth.fenders}
    touches = Counter(load.fender for load in loads if load.fender)
    replicates = _replicates(site, sample, normals, [touches[fender] for fender in types], rng)
    swap = None
    if changes:
        after = types | dict(changes)
        before, swapped = _by_fender(replicates, types).sum(axis=1), _by_fender(replicates, after).sum(axis=1)
        ratio = estimate(swapped / before) if before.min() > 1e-100 else None
        swap = Swap(
            changes=dict(changes), risk=_risk(site, berth, replicates, after, touches, per_year), ratio=ratio
        )
    joint = JointDistribution(sample)
    pairs = combinations(enumerate(VARIABLES), 2)
    return OverloadForecast(
        count=len(loads),
        draws=draws,
        overloads_on_record=overloads_on_record,
        fender_known=touches.total(),
        largest_displacement_t=sample[:, 0].max(),
        correlations={f"{one}/{other}": joint.correlation[i, j] for (i, one), (j, other) in pairs},
        over_angle=_over_angle(angles_deg, berth.limits.angle_deg, rng),
        energy=_energy_curve(loads, joint.draw(normals)),
        risk=_risk(site, berth, replicates, types, touches, per_year),
        swap=swap,
    )


def estimate(values: Floats) -> Quantity:
    """The value and its 95 % interval, from the sample's own value followed by its bootstrap replicates."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return Quantity(value=values[0], low=min(low, values[0]), high=max(high, values[0]))


def _replicates(
    site: Site, sample: Floats, normals: Floats, touches: list[int], rng: np.random.Generator
) -> _Replicates:
    # The prior is one touch spread over all fenders, so a fender with no touch on record has some risk.
    weights = np.array(touches) + 1 / len(touches)
    shares = np.vstack([weights / weights.sum(), rng.dirichlet(weights, RESAMPLES)])
    normal = rng.standard_normal(RESAMPLES).clip(-_MAX_RATING_ERROR_SD, _MAX_RATING_ERROR_SD)
    errors = np.append(0, normal) / _TOLERANCE_SD
    ratings_kj = {
        name: each.rated_energy_kj * (1 + each.tolerance * errors) for name, each in site.fender_types.items()
    }
    probabilities = {name: np.empty(1 + RESAMPLES) for name in ratings_kj}
    ratio, energy_kj_t = np.empty((2, 1 + RESAMPLES))
    for row in range(1 + RESAMPLES):
        joint = JointDistribution(rng.choice(sample, len(sample)) if row else sample)
        # Fresh draws each time, so that the interval holds the simulation's own scatter too.
        draws = joint.draw(rng.standard_normal((DRAWS_PER_RESAMPLE, len(VARIABLES))) if row else normals)
        for name, rating_kj in ratings_kj.items():
            probabilities[name][row] = joint.exceedance(draws, rating_kj[row])
        ratio[row] = np.quantile(draws.energy_ratio, _WITHIN_RATING)
        energy_kj_t[row] = np.quantile(draws.energy_kj / draws.displacement_t, _WITHIN_RATING)
    return _Replicates(shares, probabilities, ratings_kj, ratio, energy_kj_t)


def _by_fender(replicates: _Replicates, types: Mapping[str, str]) -> Floats:
    return replicates.shares * np.column_stack([replicates.probabilities[name] for name in types.values()])


def _risk(
    site: Site,
    berth: Berth,
    replicates: _Replicates,
    types: Mapping[str, str],
    touches: Counter[str],
    per_year: float | None,
) -> Risk:
    def in_a_year(probabilities: Floats) -> Quantity | None:
        return estimate(-np.expm1(-per_year * probabilities)) if per_year else None

    by_fender = _by_fender(replicates, types)
    rated_kj = {name: site.fender_types[name].rated_energy_kj for name in types.values()}
    largest = {name: _largest_ships(berth, replicates, name) for name in rated_kj}
    weakest = min((types[fender] for fender in touches or types), key=rated_kj.__getitem__)
    return Risk(
        per_berthing=estimate(by_fender.sum(axis=1)),
        per_year=in_a_year(by_fender.sum(axis=1)),
        overloads_a_year=estimate(per_year * by_fender.sum(axis=1)) if per_year else None,
        fenders=tuple(
            FenderRisk(
                fender=fender,
                type=name,
                rated_energy_kj=rated_kj[name],
                touches=touches[fender],
                per_year=in_a_year(probabilities),
            )
            for (fender, name), probabilities in zip(types.items(), by_fender.T, strict=True)
        ),
        largest_ship=largest[weakest][0],
        largest_ships=tuple(row for rows in largest.values() for row in rows),
    )


def _largest_ships(berth: Berth, replicates: _Replicates, name: str) -> list[LargestShip]:
    """At each speed limit of this type of fender, the lowest first; then at the measured speeds."""
    rating_kj, added_mass = replicates.ratings_kj[name], berth.limits.design_added_mass
    rows = [
        LargestShip(
            fender_type=name,
            velocity_m_s=limit_m_s,
            by_design_t=added_mass
            and rating_kj[0] / berthing_energy_kj(1, limit_m_s, added_mass, _QUARTER_POINT),
            by_measurement_t=estimate(2 * rating_kj / (limit_m_s**2 * replicates.energy_ratio)),
        )
        for limit_m_s in sorted(
            {rule.m_s for rule in berth.limits.velocity if rule.fender_type in (None, name)}
        )
    ]
    as_handled_t = estimate(rating_kj / replicates.energy_kj_t)
    return [
        *rows,
        LargestShip(fender_type=name, velocity_m_s=None, by_design_t=None, by_measurement_t=as_handled_t),
    ]


def _over_angle(
    angles_deg: Sequence[float], limit_deg: float | None, rng: np.random.Generator
) -> Quantity | None:
    if limit_deg is None or not angles_deg:
        return None
    angles = np.maximum(angles_deg, _SMALLEST_ANGLE_DEG)
    samples = [angles, *rng.choice(angles, (RESAMPLES, len(angles)))]
    return estimate(np.array([Marginal.fitted(sample).exceedance(limit_deg) for sample in samples]))


def _energy_curve(loads: Sequence[PeakLoad], draws: Draws) -> EnergyCurve:
    exceedance = np.geomspace(0.99, 10 / len(draws.energy_kj), 60)
    return EnergyCurve(
        measured_kj=tuple(sorted(load.energy_kj for load in loads)),
        simulated_kj=np.quantile(draws.energy_kj, 1 - exceedance).tolist(),
        simulated_exceedance=exceedance.tolist(),
    )
