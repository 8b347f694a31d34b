"""A sample's distribution, and the value x that is exceeded with a small probability p.

    x = F⁻¹(1 − p)        AIC = 4 − 2 ln L

F is the family of `fits` with the least AIC (Akaike's information criterion), and L is its likelihood. The
interval spans the bootstrap intervals of every family that fits nearly as well, and the intervals of `tail`,
which allow for a mixed population. A binomial test of the number of values above x checks the fit.

Akaike, "A new look at the statistical model identification", IEEE Trans. Autom. Control 19 (1974).
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.study import Description, ExceedanceCurve, Extreme, Goodness, Histogram, one_in
from berthwatch.processing import tail
from berthwatch.processing.statistics import bootstrap
from berthwatch.processing.statistics.fits import DistributionFit, checked, fit_all

CHARACTERISTIC = 0.0002
"""Exceedance per berthing of the characteristic value in PIANC WG211 (Roubos and others, 2024)."""

# By judgement. benchmarks.characteristic measures how often the interval holds the true value.
PLAUSIBLE_LOG_LIKELIHOOD = 2.0  # a family within 4 of the best AIC has not been ruled out
MAX_EXTRAPOLATION = 10  # how many times rarer than the sample's highest a value may be, unless it is small
MAX_WIDTH = 0.5  # of the interval over the value, unless the sample is small
SIGNIFICANT = 0.01  # the level of the tests of fit
CURVE_POINTS = 120


def describe(
    values: ArrayLike, probability: float = CHARACTERISTIC, return_berthings: float | None = None
) -> Description:
    """Fit positive values, and estimate the value that is exceeded with this probability.

    `return_berthings` is the number of berthings in the return period. Raises InputError if nothing can
    be fitted.
    """
    sample = np.sort(checked(values))
    if not 1e-12 <= probability <= 0.5:
        raise InputError(f"the probability of exceedance must lie between 1e-12 and 0.5, not {probability:g}")
    if return_berthings is not None and not 2 <= return_berthings <= 1e12:
        raise InputError(f"a return period must hold 2 to 1e12 berthings, not {return_berthings:.3g}")
    fits = fit_all(sample)
    goodness = {name: _goodness(fit, sample, probability) for name, fit in fits.items()}
    plausible = _plausible(fits, goodness)
    characteristic, warnings = _extreme(sample, plausible, probability)
    return_value = None
    if return_berthings is not None:
        return_value, more = _extreme(sample, plausible, 1 / return_berthings)
        warnings += more
    extremes = [each for each in (characteristic, return_value) if each]
    if rare := [each for each in extremes if each.small_sample]:
        warnings.append(
            f"A sample of {len(sample):,} is too small for the value exceeded by {_rarities(rare)}: "
            "it rests on the distribution that was assumed. Go by its interval."
        )
    if rare := [each for each in extremes if each.extrapolated]:
        warnings.append(
            f"The value exceeded by {_rarities(rare)} is extrapolated. Unaided, these {len(sample):,} values "
            f"show only that their highest, {sample[-1]:.4g}, is exceeded by at most "
            f"{one_in(tail.highest_exceedance(len(sample)))}, with 95 % confidence."
        )
    if (p_value := goodness[plausible[0].name].p_value) < SIGNIFICANT:
        warnings.append(
            f"Even the best fit, {plausible[0].name}, does not match the sample (p = {p_value:.3f}), so its "
            "tail may mislead. The values may be coarsely rounded, or mix different ships or berths."
        )
    return Description(
        count=len(sample),
        mean=sample.mean(),
        standard_deviation=sample.std(ddof=1),
        lowest=sample[0],
        median=np.median(sample),
        highest=sample[-1],
        highest_exceedance=tail.highest_exceedance(len(sample)),
        fits=goodness,
        characteristic=characteristic,
        return_value=return_value,
        warnings=tuple(dict.fromkeys(warnings)),
        histogram=_histogram(sample),
        exceedance=_curve(sample),
    )


def _rarities(extremes: list[Extreme]) -> str:
    return " or ".join(dict.fromkeys(one_in(each.probability) for each in extremes))


def _goodness(fit: DistributionFit, sample: Floats, probability: float) -> Goodness:
    count, above = len(sample), fit.exceedance(sample)
    gaps = above - np.arange(count - 1, -1, -1) / count
    log_likelihood = fit.log_density(sample).sum()
    statistic = bootstrap.anderson_darling(above)
    return Goodness(
        **fit.parameters,
        log_likelihood=log_likelihood,
        aic=4 - 2 * log_likelihood,
        kolmogorov_smirnov=max(gaps.max(), 1 / count - gaps.min()),
        anderson_darling=statistic,
        p_value=bootstrap.p_value(fit, count, statistic),
        characteristic=fit.exceeded_with(probability),
    )


def _plausible(
    fits: Mapping[str, DistributionFit], goodness: Mapping[str, Goodness]
) -> list[DistributionFit]:
    """The best first."""
    names = sorted(fits, key=lambda name: goodness[name].aic)
    needed = goodness[names[0]].log_likelihood - PLAUSIBLE_LOG_LIKELIHOOD
    return [fits[name] for name in names if goodness[name].log_likelihood >= needed]


def _extreme(
    sample: Floats, plausible: list[DistributionFit], probability: float
) -> tuple[Extreme, list[str]]:
    count, best, warnings = len(sample), plausible[0], []
    value = float(best.exceeded_with(probability))
    fitted = [value, *(end for fit in plausible for end in bootstrap.interval(fit, count, probability))]
    small = count * probability * MAX_EXTRAPOLATION < 1 or max(fitted) - min(fitted) > MAX_WIDTH * value
    extrapolated = count * probability < 1
    ends = [*fitted, *tail.exponential_tail_interval(sample, probability)]
    seen = int(np.sum(sample > value))
    if contradicted := _tail_contradicts(seen, count, probability):
        warnings.append(
            f"{seen:,} of the values exceed the fitted {one_in(probability)} value, where "
            f"{count * probability:.2g} were expected. Its interval is widened to take in the sample's own "
            "tail."
        )
    if contradicted or not extrapolated:
        ends += tail.order_statistic_interval(sample, probability)
    if extrapolated and seen:
        ends.append(sample[-1])
        warnings.append(f"The sample's highest is already above the fitted {one_in(probability)} value.")
    extreme = Extreme(
        value=value,
        low=max(min(ends), 0),
        high=max(ends),
        probability=probability,
        distribution=best.name,
        rivals=tuple(fit.name for fit in plausible[1:]),
        small_sample=small,
        extrapolated=extrapolated,
        fitted_low=max(min(fitted), 0),
        fitted_high=max(fitted),
    )
    return extreme, warnings


def _tail_contradicts(seen: int, count: int, probability: float) -> bool:
    as_few, as_many = special.bdtr(seen, count, probability), special.bdtrc(seen - 1, count, probability)
    return bool(min(as_few, as_many) < SIGNIFICANT / 2)


def _histogram(sample: Floats) -> Histogram:
    counts, edges = np.histogram(sample, bins=int(np.clip(2.5 * len(sample) ** (1 / 3), 5, 50)))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())


def _curve(sample: Floats) -> ExceedanceCurve:
    count = len(sample)
    spaced = np.geomspace(1, count, CURVE_POINTS), np.linspace(1, count, CURVE_POINTS)
    ranks = np.unique(np.rint(np.concatenate(spaced)).astype(int))[::-1]
    return ExceedanceCurve(values=sample[-ranks].tolist(), probabilities=(ranks / (count + 1)).tolist())
