"""From the blows on record to the chance of an overload and the largest ship.

The intervals come from doing it all again on resampled records: new fits and families, new correlations,
new shares of the touches, and fenders stronger or weaker within their tolerance.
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
from berthwatch.processing.design.assessment.peak_loads import (
    VARIABLES,
    Draws,
    JointDistribution,
    Marginal,
    PeakLoad,
    as_sample,
)
from berthwatch.processing.design.energy import berthing_energy_kj

RESAMPLES = 200
DRAWS_A_RESAMPLE = 4000
SEED = 1984
_KEPT = 0.95  # the share of berthings that stay within the rating with the largest ship
_QUARTER_POINT = 0.5  # eccentricity, WG33 4.2.4


class _Outcomes(NamedTuple):
    """Row 0 is from the record itself, and each further row from a resampling of it."""

    shares: Floats
    """Of the touches, by fender."""
    chances: dict[str, Floats]
    """That a blow overloads a fender, by its type."""
    ratings_kj: dict[str, Floats]
    energy_ratio: Floats
    """Not passed in `_KEPT` of berthings; so too the next."""
    energy_kj_t: Floats


def forecast(
    site: Site,
    berth: Berth,
    blows: Sequence[PeakLoad],
    angles_deg: Sequence[float],
    per_year: float | None,
    changes: Mapping[str, str],
    draws: int,
    overloads_on_record: int,
) -> OverloadForecast:
    rng = np.random.default_rng(SEED)
    sample, normals = as_sample(blows), rng.standard_normal((draws, len(VARIABLES)))
    types = {fender.id: fender.type for fender in berth.fenders}
    touches = Counter(blow.fender for blow in blows if blow.fender)
    outcomes = _outcomes(site, sample, normals, [touches[fender] for fender in types], rng)
    swap = None
    if changes:
        after = types | dict(changes)
        before, swapped = _by_fender(outcomes, types).sum(axis=1), _by_fender(outcomes, after).sum(axis=1)
        ratio = estimate(swapped / before) if before.min() > 1e-100 else None
        swap = Swap(
            changes=dict(changes), risk=_risk(site, berth, outcomes, after, touches, per_year), ratio=ratio
        )
    joint = JointDistribution(sample)
    pairs = combinations(enumerate(VARIABLES), 2)
    return OverloadForecast(
        count=len(blows),
        draws=draws,
        overloads_on_record=overloads_on_record,
        fender_known=touches.total(),
        largest_displacement_t=sample[:, 0].max(),
        correlations={f"{one}/{other}": joint.correlation[i, j] for (i, one), (j, other) in pairs},
        over_angle=_over_angle(angles_deg, berth.limits.angle_deg, rng),
        energy=_energy_curve(blows, joint.draw(normals)),
        risk=_risk(site, berth, outcomes, types, touches, per_year),
        swap=swap,
    )


def estimate(values: Floats) -> Quantity:
    """From the record's own value, followed by those of its resamplings."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return Quantity(value=values[0], low=min(low, values[0]), high=max(high, values[0]))


def _outcomes(
    site: Site, sample: Floats, normals: Floats, touches: list[int], rng: np.random.Generator
) -> _Outcomes:
    # One imagined touch is spread over all the fenders, so that none is safe for not having been hit yet.
    weights = np.array(touches) + 1 / len(touches)
    shares = np.vstack([weights / weights.sum(), rng.dirichlet(weights, RESAMPLES)])
    errors = np.append(0, rng.standard_normal(RESAMPLES).clip(-3, 3)) / 1.96
    ratings_kj = {
        name: each.rated_energy_kj * (1 + each.tolerance * errors) for name, each in site.fender_types.items()
    }
    chances = {name: np.empty(1 + RESAMPLES) for name in ratings_kj}
    ratio, energy_kj_t = np.empty((2, 1 + RESAMPLES))
    for row in range(1 + RESAMPLES):
        joint = JointDistribution(rng.choice(sample, len(sample)) if row else sample)
        # Fresh draws each time, so that the interval holds the simulation's own scatter too.
        draws = joint.draw(rng.standard_normal((DRAWS_A_RESAMPLE, len(VARIABLES))) if row else normals)
        for name, rating_kj in ratings_kj.items():
            chances[name][row] = joint.chance_over(draws, rating_kj[row])
        ratio[row] = np.quantile(draws.energy_ratio, _KEPT)
        energy_kj_t[row] = np.quantile(draws.energy_kj / draws.displacement_t, _KEPT)
    return _Outcomes(shares, chances, ratings_kj, ratio, energy_kj_t)


def _by_fender(outcomes: _Outcomes, types: Mapping[str, str]) -> Floats:
    return outcomes.shares * np.column_stack([outcomes.chances[name] for name in types.values()])


def _risk(
    site: Site,
    berth: Berth,
    outcomes: _Outcomes,
    types: Mapping[str, str],
    touches: Counter[str],
    per_year: float | None,
) -> Risk:
    def in_a_year(chances: Floats) -> Quantity | None:
        return estimate(-np.expm1(-per_year * chances)) if per_year else None

    by_fender = _by_fender(outcomes, types)
    rated_kj = {name: site.fender_types[name].rated_energy_kj for name in types.values()}
    largest = {name: _largest_ships(berth, outcomes, name) for name in rated_kj}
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
                per_year=in_a_year(chances),
            )
            for (fender, name), chances in zip(types.items(), by_fender.T, strict=True)
        ),
        largest_ship=largest[weakest][0],
        largest_ships=tuple(row for rows in largest.values() for row in rows),
    )


def _largest_ships(berth: Berth, outcomes: _Outcomes, name: str) -> list[LargestShip]:
    """At each speed limit of this type of fender, the lowest first; then at the measured speeds."""
    rating_kj, added_mass = outcomes.ratings_kj[name], berth.limits.design_added_mass
    rows = [
        LargestShip(
            fender_type=name,
            velocity_m_s=limit_m_s,
            by_design_t=added_mass
            and rating_kj[0] / berthing_energy_kj(1, limit_m_s, added_mass, _QUARTER_POINT),
            by_measurement_t=estimate(2 * rating_kj / (limit_m_s**2 * outcomes.energy_ratio)),
        )
        for limit_m_s in sorted(
            {rule.m_s for rule in berth.limits.velocity if rule.fender_type in (None, name)}
        )
    ]
    as_handled_t = estimate(rating_kj / outcomes.energy_kj_t)
    return [
        *rows,
        LargestShip(fender_type=name, velocity_m_s=None, by_design_t=None, by_measurement_t=as_handled_t),
    ]


def _over_angle(
    angles_deg: Sequence[float], limit_deg: float | None, rng: np.random.Generator
) -> Quantity | None:
    if limit_deg is None or not angles_deg:
        return None
    angles = np.maximum(angles_deg, 0.01)
    samples = [angles, *rng.choice(angles, (RESAMPLES, len(angles)))]
    return estimate(np.array([Marginal.fitted(sample).exceedance(limit_deg) for sample in samples]))


def _energy_curve(blows: Sequence[PeakLoad], draws: Draws) -> EnergyCurve:
    exceedance = np.geomspace(0.99, 10 / len(draws.energy_kj), 60)
    return EnergyCurve(
        measured_kj=tuple(sorted(blow.energy_kj for blow in blows)),
        simulated_kj=np.quantile(draws.energy_kj, 1 - exceedance).tolist(),
        simulated_exceedance=exceedance.tolist(),
    )
