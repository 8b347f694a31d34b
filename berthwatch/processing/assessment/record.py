"""What a berth's record shows with no model: which berthings count, and how many overloaded a fender.

    low = B⁻¹(0.025; k, n − k + 1)        high = B⁻¹(0.975; k + 1, n − k)

These bound the probability of an event that was seen in k of n berthings, where B is the beta distribution.

Clopper and Pearson, "The use of confidence or fiducial limits illustrated in the case of the binomial",
Biometrika 26 (1934).
"""

from collections.abc import Sequence
from math import expm1

from scipy.special import betaincinv

from berthwatch.model.assessment import CountedRisk, Overloads
from berthwatch.model.results import Berthing, Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.processing.assessment.peak_loads import PeakLoad, peak_load_of
from berthwatch.processing.limits import limit_table, overloaded


class BerthRecord:
    """A berth's berthings, divided by what they are used for.

    Hard impacts are the likeliest to be doubtful. So a berthing that overloaded a fender is in the count and
    in the loads with all its impacts, doubtful or not.
    """

    def __init__(self, site: Site, berth: Berth, berthings: Sequence[Berthing]) -> None:
        table = limit_table(site, berth)
        self.counted = [each for each in berthings if not is_doubtful(each)]
        self.doubtful = [each for each in berthings if is_doubtful(each)]
        self.trusted = [_without_doubtful_impacts(each) for each in self.counted]
        self._over = [each for each in berthings if overloaded(table, each)]
        self._others = [
            trusted
            for whole, trusted in zip(self.counted, self.trusted, strict=True)
            if not overloaded(table, whole)
        ]
        over_loads = [peak_load_of(site, berth, each) for each in self._over]
        other_loads = [peak_load_of(site, berth, each) for each in self._others]
        self.loads: list[PeakLoad] = [load for load in (*over_loads, *other_loads) if load]
        self.measured_loads = [load for load in self.loads if load.energy_kj]
        self.incomplete = other_loads.count(None) + over_loads.count(None)
        doubtful_overloads = sum(map(is_doubtful, self._over))
        self.overloads = Overloads(
            count=len(self._over) - doubtful_overloads,
            doubtful=doubtful_overloads,
            not_in_forecast=sum(not (load and load.energy_kj) for load in over_loads),
        )

    @property
    def slowest_overload_m_s(self) -> float | None:
        fastest_m_s = (
            max((each.value for impact in over.impacts if (each := impact.highest_velocity_m_s)), default=0)
            for over in self._over
        )
        return min(filter(None, fastest_m_s), default=None)

    def counted_risk(self, per_year: float | None) -> CountedRisk | None:
        """A berthing with no energy could not have shown an overload, so it is not counted as a safe one."""
        others = [each for each in self._others if any(impact.energy_kj for impact in each.impacts)]
        if not (berthings := len(self._over) + len(others)):
            return None
        share = counted_share(len(self._over), berthings)
        return CountedRisk(
            overloads=len(self._over),
            berthings=berthings,
            undecided=sum(any("energy" in impact.undecided for impact in each.impacts) for each in others),
            per_berthing=share,
            per_year=Quantity(**{end: -expm1(-per_year * p) for end, p in share}) if per_year else None,
        )


def counted_share(seen: int, count: int) -> Quantity:
    """k / n, with its exact 95 % interval."""
    return Quantity(
        value=seen / count,
        low=betaincinv(seen, count - seen + 1, 0.025) if seen else 0,
        high=betaincinv(seen + 1, count - seen, 0.975) if seen < count else 1,
    )


def understates(forecast: Quantity, counted: Quantity) -> bool:
    """Whether a forecast probability is below the interval of the count."""
    return forecast.value < (counted.low or 0)


def is_doubtful(berthing: Berthing) -> bool:
    """True if its first or its hardest impact is doubtful, as in the statistics."""
    hardest = max(
        berthing.impacts, key=lambda each: each.energy_kj.value if each.energy_kj else 0, default=None
    )
    return hardest is None or hardest.doubtful or berthing.impacts[0].doubtful


def _without_doubtful_impacts(berthing: Berthing) -> Berthing:
    return berthing.model_copy(
        update={"impacts": tuple(each for each in berthing.impacts if not each.doubtful)}
    )
