"""The one table of limits: what a ship is allowed at a berth, and what counts as exceeding it.

The live watch, the analysis, imports, the statistics and the assessment all ask `limit_table`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.results import Exceedance, FenderLoad, Impact, Limit, Quantity
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.capacity import Capacity, capacity
from berthwatch.processing.fenders import FenderCurve

REACHED = 0.995
"""From this share of its rated energy or deflection, a fender is overloaded.

A relief valve holds the pressure at the rating, so reaching the rating is all that a gauge can show.
"""

_RATINGS: tuple[Limit, ...] = ("energy", "deflection")
_LOAD_LIMITS: tuple[Limit, ...] = ("energy", "deflection", "hull_pressure")


@dataclass(frozen=True)
class FenderLimits:
    velocity_m_s: float | None  # at the touch
    energy_kj: float
    deflection_m: float
    capacity: Capacity | None  # None without a believable displacement and a length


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


def exceeds(limit: Limit, value: float, allowed: float) -> bool:
    """A fender's rating is exceeded once it is reached, and any other limit once it is passed."""
    if limit in _RATINGS:
        return value >= REACHED * allowed
    return (abs(value) if limit == "angle" else value) > allowed


def limit_table(site: Site, berth: Berth, call: Call | None = None) -> LimitTable:
    """Build it once for a call; asking it costs a look-up."""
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
    rated, room = site.type_of(fender), capacity(site, berth, call, fender)
    speeds_m_s = [berth.limits.velocity_m_s(fender.type, call.deadweight_t if call else None)]
    if room and (share := berth.limits.velocity_from_capacity):
        speeds_m_s.append(round(room.velocity_at_share_m_s(share), 4))
    velocity_m_s = min((each for each in speeds_m_s if each is not None), default=None)
    return FenderLimits(velocity_m_s, rated.rated_energy_kj, rated.rated_deflection_m, room)


class _Check(NamedTuple):
    """One figure against one limit. `kept` is true only where the limit is shown to be kept."""

    limit: Limit
    exceedance: Exceedance | None
    kept: bool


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
