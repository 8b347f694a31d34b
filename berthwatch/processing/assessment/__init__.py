"""Assessment of a berth: its measured berthings against the design values, and the risk of an overload.

`peak_loads` takes one load from each berthing and fits their joint distribution. `forecast` samples it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from math import inf

import numpy as np

from berthwatch.model.assessment import Assessment, Comparison, Inquiry, Overloads
from berthwatch.model.errors import InputError
from berthwatch.model.results import Berthing, Impact, Limit, Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.processing.assessment.forecast import RESAMPLES, SEED, estimate, forecast
from berthwatch.processing.assessment.peak_loads import PeakLoad, peak_load_of
from berthwatch.processing.limits import LimitTable, limit_table, overloaded
from berthwatch.processing.statistics.extremes import describe
from berthwatch.processing.statistics.traffic import MIN_DAYS, berthings_per_year

# By judgement. benchmarks.assessment measures the intervals' coverage and the time taken.
MIN_BERTHINGS = 10  # for any forecast
SMALL_SAMPLE = 100  # below this, the forecast warns that the fitted tail is uncertain
MAX_BERTHINGS = 5000  # the latest; more would add time but little certainty


def assess(site: Site, berth: Berth, berthings: Sequence[Berthing], inquiry: Inquiry) -> Assessment:
    """Compare these berthings with the design, and forecast overloads. Doubtful ones are only counted."""
    changes = swapped_types(site, berth, inquiry.swap)
    recent = sorted(berthings, key=lambda berthing: berthing.time)[-MAX_BERTHINGS:]
    table = limit_table(site, berth)
    counted = [each for each in recent if not _doubtful(each)]
    trusted = [_without_doubtful_impacts(each) for each in counted]
    velocities = _highest(trusted, lambda impact: impact.highest_velocity_m_s)
    angles = _highest(trusted, lambda impact: impact.angle_deg, abs)
    masses = [mass for each in trusted if (mass := _added_mass(each)) is not None]
    loads = [load for each in trusted if (load := peak_load_of(site, berth, each))]
    per_year = inquiry.berthings_per_year or berthings_per_year([each.time.timestamp() for each in recent])
    characteristic, warnings = _characteristic(velocities)
    overloads = _count_overloads(site, berth, table, recent)
    warnings[:0] = _record_warnings(len(recent), len(trusted), loads, overloads.doubtful)
    predicted = None
    if len(loads) >= MIN_BERTHINGS:
        angles_to_fit = angles if len(angles) >= MIN_BERTHINGS else []
        predicted = forecast(
            site, berth, loads, angles_to_fit, per_year, changes, inquiry.draws, overloads.count
        )
        if overloads.not_in_forecast:
            warnings.insert(0, overloads.understatement)
        if not inquiry.berthings_per_year:
            warnings.append(_RATE_FROM_RECORD if per_year else _NO_RATE)
    return Assessment(
        berth=berth.id,
        count=len(trusted),
        doubtful=len(recent) - len(trusted),
        origins=Counter(each.origin for each in trusted),
        first=recent[0].time if recent else None,
        last=recent[-1].time if recent else None,
        berthings_per_year=per_year,
        overloads=overloads,
        comparisons=_comparisons(berth, counted, velocities, angles, masses),
        characteristic_velocity_m_s=characteristic,
        measured_added_mass=_median(masses) if len(masses) >= MIN_BERTHINGS else None,
        forecast=predicted,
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


def _count_overloads(site: Site, berth: Berth, table: LimitTable, berthings: Sequence[Berthing]) -> Overloads:
    """Every overload on record, even where the displacement or the velocity is unknown."""
    over = [each for each in berthings if overloaded(table, each)]
    counted = [each for each in over if not _doubtful(each)]
    return Overloads(
        count=len(counted),
        doubtful=len(over) - len(counted),
        not_in_forecast=sum(
            peak_load_of(site, berth, _without_doubtful_impacts(each)) is None for each in counted
        ),
    )


def _doubtful(berthing: Berthing) -> bool:
    """True if its first or its hardest impact is doubtful, as in the statistics."""
    hardest = max(
        berthing.impacts, key=lambda each: each.energy_kj.value if each.energy_kj else 0, default=None
    )
    return hardest is None or hardest.doubtful or berthing.impacts[0].doubtful


def _without_doubtful_impacts(berthing: Berthing) -> Berthing:
    return berthing.model_copy(
        update={"impacts": tuple(each for each in berthing.impacts if not each.doubtful)}
    )


def _highest(
    berthings: Sequence[Berthing],
    of: Callable[[Impact], Quantity | None],
    size: Callable[[float], float] = float,
) -> list[float]:
    figures = (
        [size(figure.value) for impact in each.impacts if (figure := of(impact))] for each in berthings
    )
    return [max(values) for values in figures if values]


def _largest_angle_deg(berthing: Berthing) -> float:
    angles = [each.angle_deg for each in berthing.impacts if each.angle_deg and not each.doubtful]
    return max((abs(angle.value) for angle in angles), default=0.0)


def _added_mass(berthing: Berthing) -> float | None:
    """That of the hardest impact which has one. None if it rests on an implausible displacement."""
    if berthing.origin != "imported" and berthing.call and "displacement_t" in berthing.call.implausible():
        return None
    known = [
        (each.energy_kj.value if each.energy_kj else 0, each.added_mass.value)
        for each in berthing.impacts
        if each.added_mass
    ]
    return max(known)[1] if known else None


def _median(values: Sequence[float]) -> Quantity:
    resamples = np.random.default_rng(SEED).choice(values, (RESAMPLES, len(values)))
    return estimate(np.median([values, *resamples], axis=1))


def _characteristic(velocities: Sequence[float]) -> tuple[Quantity | None, list[str]]:
    try:
        described = describe([each for each in velocities if each > 0])
    except InputError:  # too few, or all alike
        return None, []
    rare = described.characteristic
    return Quantity(value=rare.value, low=rare.low, high=rare.high), [
        f"Velocity: {warning}" for warning in described.warnings
    ]


def _comparisons(
    berth: Berth,
    berthings: Sequence[Berthing],
    velocities: list[float],
    angles: list[float],
    masses: list[float],
) -> tuple[Comparison, ...]:
    def judged_over(limit: Limit) -> int:
        return sum(each.exceeded(limit) for each in berthings)

    def compared(quantity: str, values: list[float], design: list[float], over: int) -> Comparison:
        median, upper, highest = np.quantile(values, [0.5, 0.95, 1])
        return Comparison(
            quantity=quantity,
            count=len(values),
            median=median,
            upper=upper,
            highest=highest,
            design=tuple(design),
            over=over if design or over else None,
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


def _record_warnings(
    total: int, trusted: int, loads: Sequence[PeakLoad], doubtful_overloads: int
) -> Iterable[str]:
    if len(loads) < MIN_BERTHINGS:
        yield f"A forecast needs {MIN_BERTHINGS} berthings with ship and speed known; there are {len(loads)}."
        return
    if len(loads) < SMALL_SAMPLE:
        yield f"The forecast rests on only {len(loads)} berthings, so go by its intervals."
    if total == MAX_BERTHINGS:
        yield f"Only the latest {MAX_BERTHINGS:,} berthings are used."
    counts = {
        "Overloads that are left out as doubtful, so that the chance may be higher": doubtful_overloads,
        "Left out of the forecast, with no displacement, velocity or energy": trusted - len(loads),
        "Energies taken by formula, which lack the scatter of measured ones": sum(
            load.modelled for load in loads
        ),
        "Impacts on an unknown fender, distributed like the others": sum(
            load.fender is None for load in loads
        ),
    }
    yield from (f"{what}: {count:,}." for what, count in counts.items() if count)
