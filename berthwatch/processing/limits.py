"""Judging an impact against its berth's limits."""

from collections.abc import Iterator
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.results import Exceedance, FenderLoad, Impact, Limit, Quantity
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.capacity import capacity
from berthwatch.processing.fenders import FenderCurve

_LOAD_LIMITS: tuple[Limit, ...] = ("energy", "deflection", "hull_pressure")


class _Check(NamedTuple):
    """One figure against one limit. `kept` is true only where the limit is shown to be kept."""

    limit: Limit
    exceedance: Exceedance | None
    kept: bool


def allowed_velocity_m_s(site: Site, berth: Berth, fender: Fender, call: Call | None) -> float | None:
    """The fastest that this ship may touch this fender. None where the berth sets no limit."""
    limits = [berth.limits.velocity_m_s(fender.type, call.deadweight_t if call else None)]
    if (share := berth.limits.velocity_from_capacity) and (room := capacity(site, berth, call, fender)):
        limits.append(round(room.velocity_at_share_m_s(share), 4))
    return min((limit for limit in limits if limit is not None), default=None)


def judge(site: Site, berth: Berth, impact: Impact, call: Call | None = None) -> Impact:
    """The impact with its `exceedances` and `undecided` filled in.

    A limit is exceeded when the best estimate passes it. It is undecided when the figure is unknown,
    or when only its interval passes, or when the impact is doubtful.
    """
    fenders = [berth.fender(impact.fender)] if impact.fender else list(berth.fenders)
    checks = [*_check_velocity(site, berth, fenders, impact, call), *_check_angle(berth, impact)]
    for load in impact.fenders:
        checks += _check_load(site, berth, load)
    if not impact.fenders:
        checks += _check_total_energy(site, berth, fenders, impact.energy_kj)
    exceeded = [check.exceedance for check in checks if check.exceedance]
    decided = {exceedance.limit for exceedance in exceeded}
    unsure = [check.limit for check in checks if impact.doubtful or not check.kept]
    undecided = dict.fromkeys(limit for limit in unsure if limit not in decided)
    return impact.model_copy(update={"exceedances": tuple(exceeded), "undecided": tuple(undecided)})


def _check(limit: Limit, figure: Quantity | None, allowed: float, fender: str | None = None) -> _Check:
    if figure is None:
        return _Check(limit, None, kept=False)
    if figure.value > allowed:
        return _Check(
            limit, Exceedance(limit=limit, value=figure.value, allowed=allowed, fender=fender), False
        )
    return _Check(limit, None, kept=_most(figure) <= allowed)


def _most(figure: Quantity) -> float:
    return figure.value if figure.high is None else figure.high


def _check_velocity(
    site: Site, berth: Berth, fenders: list[Fender], impact: Impact, call: Call | None
) -> Iterator[_Check]:
    """Where the fender is unknown, only a speed that none of them allows is an exceedance."""
    limits = [allowed_velocity_m_s(site, berth, fender, call) for fender in fenders]
    checks = [
        _check("velocity", impact.velocity_m_s, allowed, impact.fender)
        for allowed in sorted(limit for limit in limits if limit is not None)
    ]
    if checks:
        exceedance = None if None in limits else checks[-1].exceedance
        yield _Check("velocity", exceedance, checks[0].kept)
    if berth.limits.velocity_from_capacity and capacity(site, berth, call, fenders[0]) is None:
        yield _Check("velocity", None, kept=False)  # her own limit is unknown


def _check_angle(berth: Berth, impact: Impact) -> Iterator[_Check]:
    if berth.limits.angle_deg is None:
        return
    size = None
    if angle := impact.angle_deg:
        size = Quantity(value=abs(angle.value), high=max(abs(angle.low or 0), abs(_most(angle))))
    yield _check("angle", size, berth.limits.angle_deg)


def _allowed_loads(site: Site, berth: Berth, fender: Fender) -> dict[Limit, float]:
    rated = site.type_of(fender)
    allowed = (rated.rated_energy_kj, rated.rated_deflection_m, berth.limits.hull_pressure_kpa)
    return {limit: most for limit, most in zip(_LOAD_LIMITS, allowed, strict=True) if most is not None}


def _check_load(site: Site, berth: Berth, load: FenderLoad) -> Iterator[_Check]:
    figures = dict(
        zip(_LOAD_LIMITS, (load.energy_kj, load.deflection_m, load.hull_pressure_kpa), strict=True)
    )
    for limit, allowed in _allowed_loads(site, berth, berth.fender(load.fender)).items():
        yield _check(limit, figures[limit], allowed, load.fender)


def _check_total_energy(
    site: Site, berth: Berth, fenders: list[Fender], energy: Quantity | None
) -> Iterator[_Check]:
    """With no load on record for any fender, a limit is kept if one fender could have taken it all."""
    for fender in fenders:
        bounds: dict[Limit, float | None] = {}
        if energy:
            curve = FenderCurve(site.type_of(fender))
            deflection_m = curve.deflection_at_energy_m(_most(energy))
            # A buckling fender's force peaks on the way.
            pressures = [curve.hull_pressure_kpa(deflection_m * step / 50) for step in range(1, 51)]
            pressure_kpa = max((each for each in pressures if each is not None), default=None)
            bounds = {"energy": _most(energy), "deflection": deflection_m, "hull_pressure": pressure_kpa}
        for limit, allowed in _allowed_loads(site, berth, fender).items():
            bound = bounds.get(limit)
            yield _Check(limit, None, kept=bound is not None and bound <= allowed)
    if energy:
        yield _check("energy", energy, sum(site.type_of(fender).rated_energy_kj for fender in berth.fenders))
