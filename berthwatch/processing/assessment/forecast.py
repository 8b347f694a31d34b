"""The probability that a fender is overloaded, by Monte Carlo simulation.

    p = Σ s_f P(E > R_f)        P_year = 1 − exp(−n p)

p is the probability per berthing, s_f the share of the touches on fender f, R_f its rated energy (kJ), and
E the peak energy (kJ) of `peak_loads`. Overloads are a Poisson process, at n berthings a year.

The intervals are percentile bootstrap intervals. Each replicate resamples the berthings, fits their
distribution again, draws the shares from a Dirichlet distribution, and draws one error for the ratings.
A few hard berthings hardly move those fits, so the upper end also spans that of `processing.tail`, from the
logarithms of the highest measured energies.

Efron and Tibshirani, An Introduction to the Bootstrap (1993), chapter 13.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from berthwatch.model.assessment import EnergyCurve, FenderRisk, Inquiry, OverloadForecast, Risk, Swap
from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.processing.assessment.largest_ship import RareQuantile, largest_ships, rare_quantile
from berthwatch.processing.assessment.peak_loads import (
    VARIABLES,
    Draws,
    JointDistribution,
    Marginal,
    as_sample,
)
from berthwatch.processing.assessment.record import BerthRecord, counted_share, understates
from berthwatch.processing.statistics.bootstrap import estimate
from berthwatch.processing.tail import highest_plausible_exceedance

# By judgement. benchmarks.assessment measures how often the intervals hold the true probability.
RESAMPLES = 200
DRAWS_PER_RESAMPLE = 4000
SEED = 1984
_MAX_RATING_ERROR_SD = 3  # the normal error of the ratings is truncated here
_TOLERANCE_SD = 1.96  # a fender's tolerance is read as a 95 % bound
_SMALLEST_ANGLE_DEG = 0.01  # the fits need positive values


class _Replicates(NamedTuple):
    """Row 0 is from the record itself, and each further row from a resampling of it."""

    shares: Floats
    """Of the touches, by fender."""
    probabilities: dict[str, Floats]
    """That a peak load overloads a fender, by its type."""
    tail_probabilities: dict[str, float]
    """The most that the highest energies on record allow for the same."""
    ratings_kj: dict[str, Floats]
    energy_ratio: RareQuantile
    energy_kj_t: RareQuantile


def forecast(
    site: Site,
    berth: Berth,
    record: BerthRecord,
    angles_deg: Sequence[float],
    per_year: float | None,
    changes: Mapping[str, str],
    inquiry: Inquiry,
) -> OverloadForecast:
    """The risk with today's fenders, and with `changes` (the new type of each fender that changes).

    `per_year` is the number of berthings a year, if known.
    """
    rng, loads = np.random.default_rng(SEED), record.loads
    sample, normals = as_sample(loads), rng.standard_normal((inquiry.draws, len(VARIABLES)))
    types = {fender.id: fender.type for fender in berth.fenders}
    touches = Counter(load.fender for load in loads if load.fender)
    replicates = _replicates(
        site, sample, normals, [touches[fender] for fender in types], inquiry.chance, rng
    )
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
        energy_measured=len(record.measured_loads),
        displacement_estimated=sum(load.displacement_estimated for load in loads),
        draws=inquiry.draws,
        overloads_on_record=record.overloads.count,
        fender_known=touches.total(),
        largest_displacement_t=sample[:, 0].max(),
        correlations={f"{one}/{other}": joint.correlation[i, j] for (i, one), (j, other) in pairs},
        over_angle=_over_angle(angles_deg, berth.limits.angle_deg, rng),
        energy=_energy_curve([load.energy_kj for load in loads if load.energy_kj], joint.draw(normals)),
        risk=_risk(site, berth, replicates, types, touches, per_year),
        swap=swap,
    )


def _replicates(
    site: Site, sample: Floats, normals: Floats, touches: list[int], chance: float, rng: np.random.Generator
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
    measured, others = sample[~np.isnan(sample[:, 1])], sample[np.isnan(sample[:, 1])]
    for row in range(1 + RESAMPLES):
        resample = np.vstack([rng.choice(part, len(part)) for part in (measured, others) if len(part)])
        joint = JointDistribution(resample if row else sample)
        # Fresh draws each time, so that the interval holds the simulation's own scatter too.
        draws = joint.draw(rng.standard_normal((DRAWS_PER_RESAMPLE, len(VARIABLES))) if row else normals)
        for name, rating_kj in ratings_kj.items():
            probabilities[name][row] = joint.exceedance(draws, rating_kj[row])
        ratio[row] = joint.energy_ratio.exceeded_with(chance)
        energy_kj_t[row] = joint.energy_per_tonne_kj_t(chance)
    measured_kj_t = measured[:, 1] * measured[:, 2] ** 2 / 2
    logs = np.sort(np.log(measured[:, 0] * measured_kj_t))
    return _Replicates(
        shares,
        probabilities,
        {name: highest_plausible_exceedance(logs, np.log(each[0])) for name, each in ratings_kj.items()},
        ratings_kj,
        rare_quantile(chance, ratio, measured[:, 1]),
        rare_quantile(chance, energy_kj_t, measured_kj_t),
    )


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
    def in_a_year(chance: Quantity) -> Quantity | None:
        return Quantity(**{end: -np.expm1(-per_year * p) for end, p in chance}) if per_year else None

    by_fender = _by_fender(replicates, types)
    by_tail = replicates.shares[0] * [
        max(replicates.tail_probabilities[name], replicates.probabilities[name][0]) for name in types.values()
    ]
    chance = _reaching(estimate(by_fender.sum(axis=1)), by_tail.sum())
    rated_kj = {name: site.fender_types[name].rated_energy_kj for name in types.values()}
    rare = replicates.energy_ratio, replicates.energy_kj_t
    largest = {name: largest_ships(berth, name, replicates.ratings_kj[name], *rare) for name in rated_kj}
    weakest = min((types[fender] for fender in touches or types), key=rated_kj.__getitem__)
    return Risk(
        per_berthing=chance,
        extrapolated=chance.value * len(replicates.energy_ratio.measured) < 1,
        per_year=in_a_year(chance),
        overloads_a_year=Quantity(**{end: per_year * p for end, p in chance}) if per_year else None,
        fenders=tuple(
            FenderRisk(
                fender=fender,
                type=name,
                rated_energy_kj=rated_kj[name],
                touches=touches[fender],
                per_year=in_a_year(_reaching(estimate(probabilities), high)),
            )
            for (fender, name), probabilities, high in zip(types.items(), by_fender.T, by_tail, strict=True)
        ),
        largest_ship=largest[weakest][0],
        largest_ships=tuple(row for rows in largest.values() for row in rows),
    )


def _reaching(chance: Quantity, high: float) -> Quantity:
    return Quantity(value=chance.value, low=chance.low, high=max(chance.high or 0, high))


def _over_angle(
    angles_deg: Sequence[float], limit_deg: float | None, rng: np.random.Generator
) -> Quantity | None:
    if limit_deg is None or not angles_deg:
        return None
    angles = np.maximum(angles_deg, _SMALLEST_ANGLE_DEG)
    samples = [angles, *rng.choice(angles, (RESAMPLES, len(angles)))]
    fitted = estimate(np.array([Marginal.fitted(sample).exceedance(limit_deg) for sample in samples]))
    if understates(fitted, counted_share(int(np.sum(angles > limit_deg)), len(angles))):
        return None
    return _reaching(fitted, highest_plausible_exceedance(np.sort(angles), limit_deg))


def _energy_curve(measured_kj: Sequence[float], draws: Draws) -> EnergyCurve:
    exceedance = np.geomspace(0.99, 10 / len(draws.energy_kj), 60)
    return EnergyCurve(
        measured_kj=tuple(sorted(measured_kj)),
        simulated_kj=np.quantile(draws.energy_kj, 1 - exceedance).tolist(),
        simulated_exceedance=exceedance.tolist(),
    )
