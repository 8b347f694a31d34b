"""Assessment of a berth: its measured berthings against the design values, and the risk of an overload.

`record` counts the overloads. `peak_loads` takes one load from each berthing and fits their joint
distribution, from which come `forecast` and `largest_ship`. `capacity_check` applies the record to one ship.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from math import inf

import numpy as np

from berthwatch.model.assessment import (
    Assessment,
    Comparison,
    CountedRisk,
    Inquiry,
    OverloadForecast,
    Withheld,
)
from berthwatch.model.errors import InputError
from berthwatch.model.results import LIMITED, Berthing, Impact, Limit, Quantity, without_equivalent_note
from berthwatch.model.site import Berth, Site
from berthwatch.model.study import Extreme
from berthwatch.processing.assessment.forecast import RESAMPLES, SEED, forecast
from berthwatch.processing.assessment.published import against_criteria
from berthwatch.processing.assessment.record import BerthRecord, understates
from berthwatch.processing.statistics.bootstrap import estimate
from berthwatch.processing.statistics.extremes import describe
from berthwatch.processing.statistics.traffic import MIN_DAYS, berthings_per_year

# By judgement. benchmarks.assessment measures the intervals' coverage and the time taken.
MIN_BERTHINGS = 10  # for any forecast
SMALL_SAMPLE = 100  # below this, the forecast warns that the fitted tail is uncertain
MAX_BERTHINGS = 5000  # the latest; more would add time but little certainty


def assess(site: Site, berth: Berth, berthings: Sequence[Berthing], inquiry: Inquiry) -> Assessment:
    """Compare these berthings with the design, count their overloads, and forecast more."""
    changes = swapped_types(site, berth, inquiry.swap)
    recent = sorted(berthings, key=lambda berthing: berthing.time)[-MAX_BERTHINGS:]
    record = BerthRecord(site, berth, recent)
    velocities = _highest(record.trusted, lambda impact: impact.highest_velocity_m_s)
    angles = _highest(record.trusted, lambda impact: impact.angle_deg, abs)
    weighed = [impact for each in record.trusted if (impact := _weighed_impact(each))]
    masses = [mass.value for impact in weighed if (mass := impact.added_mass_for_design)]
    per_year = inquiry.berthings_per_year or berthings_per_year([each.time.timestamp() for each in recent])
    counted, predicted = record.counted_risk(per_year), None
    if len(record.measured_loads) >= MIN_BERTHINGS:
        angles_to_fit = angles if len(angles) >= MIN_BERTHINGS else []
        predicted = forecast(site, berth, record, angles_to_fit, per_year, changes, inquiry)
    withheld = _withheld(record, predicted, counted)
    rare, velocity_warnings = _characteristic(velocities)
    warnings = [*_forecast_warnings(record, withheld, predicted, counted), *_record_warnings(record)]
    warnings += velocity_warnings
    if counted and not inquiry.berthings_per_year:
        warnings.append(_RATE_FROM_RECORD if per_year else _NO_RATE)
    if lacking := sum(impact.added_mass_equivalent is None for impact in weighed):
        warnings.append(without_equivalent_note(lacking))
    return Assessment(
        berth=berth.id,
        count=len(record.trusted),
        doubtful=len(record.doubtful),
        origins=Counter(each.origin for each in record.trusted),
        first=recent[0].time if recent else None,
        last=recent[-1].time if recent else None,
        berthings_per_year=per_year,
        berthings_per_year_given=inquiry.berthings_per_year is not None,
        overloads=record.overloads,
        counted=counted,
        comparisons=_comparisons(berth, record, velocities, angles, masses),
        criteria=against_criteria(recent),
        characteristic_velocity_m_s=rare and Quantity(value=rare.value, low=rare.low, high=rare.high),
        characteristic_extrapolated=bool(rare and rare.extrapolated),
        measured_added_mass=_median(masses) if len(masses) >= MIN_BERTHINGS else None,
        forecast=None if withheld else predicted,
        withheld=withheld,
        warnings=tuple(warnings),
    )


_RATE_FROM_RECORD = (
    "The berthings a year are counted from the record, less any long breaks in it. If it misses ships, "
    "the yearly chance is higher."
)
_NO_RATE = f"The record covers less than {MIN_DAYS} days. For a yearly chance, give the berthings a year."


def swapped_types(site: Site, berth: Berth, swaps: Sequence[str]) -> dict[str, str]:
    """The new type of each fender that changes. `C11=C13` exchanges two fenders; `C11=large` fits a type."""
    before = {fender.id: fender.type for fender in berth.fenders}
    after = dict(before)
    for swap in swaps:
        fender, _, other = (part.strip() for part in swap.partition("="))
        if not other:
            raise InputError(f"write a swap as FENDER=FENDER or FENDER=TYPE, not {swap!r}")
        berth.fender(fender)
        if other in after:
            after[fender], after[other] = after[other], after[fender]
        elif other in site.fender_types:
            after[fender] = other
        else:
            choices = ", ".join([*after, *site.fender_types])
            raise InputError(
                f"{other!r} is neither a fender of {berth.id!r} nor a type; choose from {choices}"
            )
    changes = {fender: name for fender, name in after.items() if name != before[fender]}
    if swaps and not changes:
        raise InputError("that swap changes nothing: the types are the same")
    return changes


def _withheld(
    record: BerthRecord, predicted: OverloadForecast | None, counted: CountedRisk | None
) -> Withheld | None:
    if predicted is None or counted is None:
        return "too_few_energies" if len(record.loads) >= MIN_BERTHINGS else "too_few_berthings"
    return "contradicted" if understates(predicted.risk.per_berthing, counted.per_berthing) else None


def _highest(
    berthings: Sequence[Berthing],
    of: Callable[[Impact], Quantity | None],
    size: Callable[[float], float] = float,
) -> list[float]:
    figures = (
        [size(figure.value) for impact in each.impacts if (figure := of(impact))] for each in berthings
    )
    return [max(values) for values in figures if values]


def _undecided(berthing: Berthing, limit: Limit) -> bool:
    return not berthing.exceeded(limit) and any(limit in impact.undecided for impact in berthing.impacts)


def _largest_angle_deg(berthing: Berthing) -> float:
    angles = [each.angle_deg for each in berthing.impacts if each.angle_deg and not each.doubtful]
    return max((abs(angle.value) for angle in angles), default=0.0)


def _weighed_impact(berthing: Berthing) -> Impact | None:
    """The hardest impact that has an added mass. None if that rests on an implausible displacement."""
    if berthing.origin != "imported" and berthing.call and "displacement_t" in berthing.call.implausible():
        return None
    known = [each for each in berthing.impacts if each.added_mass_for_design]
    return max(known, key=lambda each: each.energy_kj.value if each.energy_kj else 0, default=None)


def _median(values: Sequence[float]) -> Quantity:
    resamples = np.random.default_rng(SEED).choice(values, (RESAMPLES, len(values)))
    return estimate(np.median([values, *resamples], axis=1))


def _characteristic(velocities: Sequence[float]) -> tuple[Extreme | None, list[str]]:
    try:
        described = describe([each for each in velocities if each > 0])
    except InputError:  # too few, or all alike
        return None, []
    return described.characteristic, [f"Velocity: {warning}" for warning in described.warnings]


def _comparisons(
    berth: Berth,
    record: BerthRecord,
    velocities: list[float],
    angles: list[float],
    masses: list[float],
) -> tuple[Comparison, ...]:
    berthings = record.counted

    def judged_over(limit: Limit) -> int:
        return sum(each.exceeded(limit) for each in berthings)

    def compared(quantity: str, values: list[float], design: list[float], over: int) -> Comparison:
        limit = next((limit for limit, limited in LIMITED.items() if limited == quantity), None)
        median, upper, highest = np.quantile(values, [0.5, 0.95, 1])
        return Comparison(
            quantity=quantity,
            count=len(values),
            median=median,
            upper=upper,
            highest=highest,
            design=tuple(design),
            over=over if design or over else None,
            undecided=sum(_undecided(each, limit) for each in berthings) if limit else None,
            doubtful_over=sum(each.exceeded(limit) for each in record.doubtful) if limit else None,
        )

    limits = berth.design_limits
    angle_deg, added_mass, reaction_kn = limits.angle_deg, limits.design_added_mass, limits.reaction_kn
    # The angle limit is the same for every ship, so one that has since been lowered is applied too.
    over_angle = sum(
        each.exceeded("angle") or _largest_angle_deg(each) > (angle_deg or inf) for each in berthings
    )
    rows = [
        ("velocity_m_s", velocities, sorted({rule.m_s for rule in limits.velocity}), judged_over("velocity")),
        ("angle_deg", angles, [angle_deg] if angle_deg else [], over_angle),
        (
            "added_mass",
            masses,
            [added_mass] if added_mass else [],
            sum(each > (added_mass or inf) for each in masses),
        ),
    ]
    if reaction_kn:
        reactions = _highest(berthings, lambda impact: None if impact.doubtful else impact.reaction_kn)
        rows.append(("reaction_kn", reactions, [reaction_kn], judged_over("reaction")))
    return tuple(compared(*row) for row in rows if row[1])


def _forecast_warnings(
    record: BerthRecord,
    withheld: Withheld | None,
    predicted: OverloadForecast | None,
    counted: CountedRisk | None,
) -> Iterable[str]:
    """If the forecast is withheld, the first says why."""
    loads, measured = len(record.loads), len(record.measured_loads)
    if withheld == "too_few_berthings":
        yield f"A forecast needs {MIN_BERTHINGS} berthings with ship and speed known; there are {loads}."
    elif predicted is None or counted is None:
        yield (
            f"A forecast needs {MIN_BERTHINGS} berthings with a measured energy; there are {measured}. "
            "Energies by formula would only test the design against its own assumptions."
        )
    elif withheld:
        yield (
            f"The forecast is too low, and is withheld: the record has {counted.overloads:,} "
            f"overload{'s' * (counted.overloads > 1)} in {counted.berthings:,} berthings, which is more than "
            "it allows. If the fenders have been changed, assess the period since."
        )
    else:
        if record.overloads.not_in_forecast:
            yield record.overloads.understatement
        if predicted.risk.per_berthing.value > (counted.per_berthing.high or 1):
            yield "The forecast is higher than the count allows, so it may overstate the chance."
        if measured < SMALL_SAMPLE:
            yield f"The forecast rests on only {measured} measured energies, so go by its intervals."


def _record_warnings(record: BerthRecord) -> Iterable[str]:
    if len(record.trusted) + len(record.doubtful) == MAX_BERTHINGS:
        yield f"Only the latest {MAX_BERTHINGS:,} berthings are used. Any earlier overloads are not counted."
    doubtful_m_s, trusted_m_s = (
        max(_highest(berthings, lambda impact: impact.highest_velocity_m_s), default=0)
        for berthings in (record.doubtful, record.trusted)
    )
    if doubtful_m_s > trusted_m_s:
        yield f"The highest velocity, {doubtful_m_s:.3f} m/s, is of a doubtful berthing."
    counts = {
        "Doubtful berthings that overloaded a fender, and so are counted": record.overloads.doubtful,
        "Berthings with no displacement or no velocity, which no forecast can use": record.incomplete,
        "Overloads that no forecast can use": record.overloads.not_in_forecast,
    }
    yield from (f"{what}: {count:,}." for what, count in counts.items() if count)
