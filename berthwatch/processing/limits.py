"""The one table of limits: what a ship is allowed at a berth, and what counts as exceeding it.

Live monitoring, the analysis, imports, the statistics and the assessment all read `limit_table`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats
from berthwatch.model.results import Berthing, Exceedance, Impact, Limit, Quantity
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.capacity import Capacity, capacity
from berthwatch.processing.fenders import FenderCurve

REACHED = 0.995
"""From this share of its rated energy or deflection, a fender is overloaded.

A relief valve holds the pressure at the rating, so reaching the rating is all that a gauge can show.
The margin of 0.5 % is by judgement.
"""

_CURVE_STEPS = 50  # deflections at which a curve is searched for its peak

_RATINGS: tuple[Limit, ...] = ("energy", "deflection")
_LOAD_LIMITS: tuple[Limit, ...] = ("energy", "deflection", "hull_pressure")


@dataclass(frozen=True)
class FenderLimits:
    """What one ship is allowed at one fender."""

    velocity_m_s: float | None  # at the touch
    energy_kj: float
    deflection_m: float
    capacity: Capacity | None  # None without a plausible displacement and a length


@dataclass(frozen=True)
class LimitTable:
    """For one ship at one berth. None means that the berth sets no such limit."""

    fenders: Mapping[str, FenderLimits]
    angle_deg: float | None
    hull_pressure_kpa: float | None
    reaction_kn: float | None  # of all fenders together
    velocity_incomplete: bool  # the berth limits each ship by her own capacity, and hers is unknown

    def allowed(self, limit: Limit, fender: str | None = None) -> float | None:
        """Velocity, energy and deflection differ by fender. For an unnamed one, the lowest holds."""
        match limit:
            case "angle":
                return self.angle_deg
            case "hull_pressure":
                return self.hull_pressure_kpa
            case "reaction":
                return self.reaction_kn
        if fender is None:
            return min(filter(None, (self.allowed(limit, name) for name in self.fenders)), default=None)
        own = self.fenders[fender]
        if limit == "velocity":
            return own.velocity_m_s
        return own.energy_kj if limit == "energy" else own.deflection_m

    def exceeded_by(self, limit: Limit, value: float, fender: str | None = None) -> bool:
        allowed = self.allowed(limit, fender)
        return allowed is not None and exceeds(limit, value, allowed)

    def rating_kj(self, fender: str | None) -> float:
        """The energy that surely overloads this fender. For an unknown one, the highest rating."""
        own = self.fenders.get(fender or "")
        return own.energy_kj if own else max(each.energy_kj for each in self.fenders.values())


def exceeds(limit: Limit, value: float, allowed: float) -> bool:
    """A fender's rating is exceeded once it is reached, and any other limit once it is passed."""
    if limit in _RATINGS:
        return value >= REACHED * allowed
    return (abs(value) if limit == "angle" else value) > allowed


def limit_table(site: Site, berth: Berth, call: Call | None = None) -> LimitTable:
    """The limits for this call at this berth. Build it once for a call; each query is then a look-up."""
    limits = berth.design_limits
    fenders = {fender.id: _fender_limits(site, berth, fender, call) for fender in berth.fenders}
    no_capacity = any(each.capacity is None for each in fenders.values())
    return LimitTable(
        fenders=fenders,
        angle_deg=limits.angle_deg,
        hull_pressure_kpa=limits.hull_pressure_kpa,
        reaction_kn=limits.reaction_kn,
        velocity_incomplete=limits.velocity_from_capacity is not None and no_capacity,
    )


def allowed_velocity_m_s(site: Site, berth: Berth, fender: Fender, call: Call | None) -> float | None:
    """The fastest that this ship may touch this fender. None where the berth sets no limit."""
    return _fender_limits(site, berth, fender, call).velocity_m_s


def _fender_limits(site: Site, berth: Berth, fender: Fender, call: Call | None) -> FenderLimits:
    call = call and call.believed()
    rated, ship_capacity = site.type_of(fender), capacity(site, berth, call, fender)
    speeds_m_s = [berth.limits.velocity_m_s(fender.type, call.deadweight_t if call else None)]
    if ship_capacity and (share := berth.limits.velocity_from_capacity):
        speeds_m_s.append(round(ship_capacity.velocity_at_share_m_s(share), 4))
    velocity_m_s = min((each for each in speeds_m_s if each is not None), default=None)
    return FenderLimits(velocity_m_s, rated.rated_energy_kj, rated.rated_deflection_m, ship_capacity)


def overloaded(table: LimitTable, berthing: Berthing) -> bool:
    """Whether a fender reached its rated energy: as she was judged, or by the energy in a port's record."""
    return berthing.exceeded("energy") or any(
        exceeds("energy", impact.energy_kj.value, table.rating_kj(impact.fender))
        for impact in berthing.impacts
        if impact.energy_kj and not impact.fenders
    )


class _Check(NamedTuple):
    """One figure against one limit. `kept` is true only where the limit is shown to be kept."""

    limit: Limit
    exceedance: Exceedance | None
    kept: bool


def judge(site: Site, berth: Berth, impact: Impact, call: Call | None = None) -> Impact:
    """The impact with its `exceedances` and `undecided` filled in.

    A limit is exceeded when the best estimate exceeds it. It is undecided when the figure is unknown,
    or when only its interval does, or when the impact is doubtful.
    """
    table = limit_table(site, berth, call)
    # An imported impact may not say which fender she touched.
    touched = [berth.fender(impact.fender)] if impact.fender else list(berth.fenders)
    checks = [
        *_check_velocities(table, touched, impact),
        *_check("angle", _magnitude(impact.angle_deg), table.angle_deg),
        *(
            _check_loads(table, impact)
            if impact.fenders
            else _check_total_energy(site, table, touched, impact)
        ),
        *_check_reaction(site, berth, table, impact),
    ]
    exceeded = [check.exceedance for check in checks if check.exceedance]
    decided = {exceedance.limit for exceedance in exceeded}
    unsure = [check.limit for check in checks if impact.doubtful or not check.kept]
    undecided = dict.fromkeys(limit for limit in unsure if limit not in decided)
    return impact.model_copy(update={"exceedances": tuple(exceeded), "undecided": tuple(undecided)})


def _check(
    limit: Limit, figure: Quantity | None, allowed: float | None, fender: str | None = None
) -> Iterator[_Check]:
    """Nothing where there is no limit."""
    if allowed is None:
        return
    if figure and exceeds(limit, figure.value, allowed):
        yield _Check(
            limit, Exceedance(limit=limit, value=figure.value, allowed=allowed, fender=fender), False
        )
    else:
        yield _Check(
            limit, None, kept=figure is not None and not exceeds(limit, _upper_bound(figure), allowed)
        )


def _check_at_any(
    table: LimitTable, limit: Limit, figure: Quantity | None, fenders: Iterable[Fender], named: str | None
) -> Iterator[_Check]:
    """For a figure at one of these fenders: exceeded if none of them allows it, and kept if all do."""
    each_allows = [table.allowed(limit, fender.id) for fender in fenders]
    if known := [allowed for allowed in each_allows if allowed is not None]:
        (strictest,), (laxest,) = (_check(limit, figure, pick(known), named) for pick in (min, max))
        yield _Check(limit, None if None in each_allows else laxest.exceedance, strictest.kept)


def _upper_bound(figure: Quantity) -> float:
    return figure.value if figure.high is None else figure.high


def _magnitude(angle: Quantity | None) -> Quantity | None:
    return angle and Quantity(value=abs(angle.value), high=max(abs(angle.low or 0), abs(_upper_bound(angle))))


def _check_velocities(table: LimitTable, touched: list[Fender], impact: Impact) -> Iterator[_Check]:
    """Her first touch, and her landing on each fender, against the limit of that fender."""
    highest = impact.landing_velocities()
    first = highest.get(impact.fender)
    yield from _check_at_any(table, "velocity", first, touched, impact.fender)
    for load in impact.fenders:
        allowed_m_s = table.allowed("velocity", load.fender)
        if load.fender != impact.fender:
            yield from _check("velocity", load.velocity_m_s, allowed_m_s, load.fender)
        elif load.landing_time:
            # This fender has two figures. The higher is judged above, and neither may be in doubt.
            for figure in (impact.velocity_m_s, load.velocity_m_s):
                yield from (
                    each._replace(exceedance=None) for each in _check("velocity", figure, allowed_m_s)
                )
    if table.velocity_incomplete:
        yield _Check("velocity", None, kept=False)


def _check_loads(table: LimitTable, impact: Impact) -> Iterator[_Check]:
    for load in impact.fenders:
        for limit in _LOAD_LIMITS:
            figure = impact.judged_figure(limit, load.fender)
            yield from _check(limit, figure, table.allowed(limit, load.fender), load.fender)


def _check_total_energy(
    site: Site, table: LimitTable, touched: list[Fender], impact: Impact
) -> Iterator[_Check]:
    """With no load on record for any fender, the one that she touched is taken to have held it all."""
    energy = impact.energy_kj
    yield from _check_at_any(table, "energy", energy, touched, impact.fender)
    for fender in touched:
        bounds: dict[Limit, float | None] = {"deflection": None, "hull_pressure": None}
        if energy:
            curve = FenderCurve(site.type_of(fender))
            deflections_m = _deflections_up_to_m(curve, energy)
            pressure_kpa = curve.hull_pressure_kpa(deflections_m)
            bounds["deflection"] = deflections_m[-1]
            bounds["hull_pressure"] = None if pressure_kpa is None else pressure_kpa.max()
        for limit, bound in bounds.items():
            if table.allowed(limit, fender.id) is not None:
                yield _Check(
                    limit, None, bound is not None and not table.exceeded_by(limit, bound, fender.id)
                )


def _check_reaction(site: Site, berth: Berth, table: LimitTable, impact: Impact) -> Iterator[_Check]:
    if table.reaction_kn and impact.reaction_kn is None and impact.energy_kj:
        # However they shared the energy, no fender pushed harder than if it alone had held it all.
        curves = [FenderCurve(site.type_of(fender)) for fender in berth.fenders]
        most_kn = sum(curve.force_kn(_deflections_up_to_m(curve, impact.energy_kj)).max() for curve in curves)
        yield _Check("reaction", None, kept=not table.exceeded_by("reaction", most_kn))
    else:
        yield from _check("reaction", impact.reaction_kn, table.reaction_kn)


def _deflections_up_to_m(curve: FenderCurve, energy: Quantity) -> Floats:
    """Deflections up to the one that holds this energy. A buckling fender's force peaks on the way."""
    return np.linspace(0, curve.deflection_at_energy_m(_upper_bound(energy)), _CURVE_STEPS + 1)[1:]
