"""A fender as the hull meets it: in today's conditions, and in series with its support.

    F(δ) = f R(δ)        x = δ + c F(δ)

R is the table's force (kN) at deflection δ (m), and f the product of the maker's factors for velocity,
temperature and angle (PIANC WG33 appendix A). c is the compliance of a dolphin or pile (m/kN), and x the
hull's travel (WG33 6.6). The models work in x throughout, with a table whose deflections are travels. Its
energy stays the fender's own.

Where a sensor measures δ and two ranges give x, the least-squares slope of x − δ against R(δ) measures c f.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from berthwatch.model.fender_type import FenderTable, FenderType
from berthwatch.model.readings import Floats
from berthwatch.processing.fenders import FenderCurve

RUBBER = ("buckling", "rubber")  # the kinds of fender whose force depends on rate and temperature
_ROWS = 49
# By judgement, checked by the dolphin cases of benchmarks.accuracy.
_LOADED_SHARE, _PEAK_SHARE = 0.02, 0.1  # of rated deflection: the least load that is used, and the least peak
_FEWEST_LOADED = 6
_SIGNIFICANT_SD = 4
_LEAST_GIVE_SHARE = 0.15  # of the deflection. A smaller difference may be an error of the sensors
_FACTOR_SHARE = 0.5  # of a measured departure from c f that is put down to f: the two are about as uncertain
_FACTOR_RANGE = (0.7, 1.5)


class Mounting(NamedTuple):
    factor: float = 1.0
    compliance_m_kn: float = 0.0
    corrected: tuple[bool, ...] = (False, False, False)  # which of the three factors are the maker's
    measured: bool = False  # a gauge on this fender or its like has shown whether the support gives
    inferred: bool = False  # the site file calls the support rigid, but the sensors show that it gives


class RubberConditions(NamedTuple):
    """As she comes near. None where no sensor tells."""

    velocity_m_s: float | None
    temperature_c: float | None
    angle_deg: float | None


def stated_mounting(kind: FenderType, support_kn_m: float | None, conditions: RubberConditions) -> Mounting:
    """From the site file. Beyond a table of factors, its last factor holds."""
    tables = kind.velocity_factors, kind.temperature_factors, kind.angle_factors
    factors = [
        float(np.interp(value, np.array(table)[:, 0], np.array(table)[:, 1]))
        if table and value is not None
        else None
        for value, table in zip(conditions, tables, strict=True)
    ]
    corrected = tuple(factor is not None for factor in factors)
    return Mounting(prod(filter(None, factors), start=1.0), 1 / (support_kn_m or np.inf), corrected)


def measured_give(kind: FenderType, deflection_m: Floats, travel_m: Floats) -> float | None:
    """c f in m/kN, from the way in to the deepest load. Zero unless it clearly gives; None if unknown."""
    if not len(deflection_m) or deflection_m.max() < _PEAK_SHARE * kind.rated_deflection_m:
        return None
    peak = int(np.argmax(deflection_m))
    start = max(np.flatnonzero(deflection_m[:peak] < _LOADED_SHARE * kind.rated_deflection_m), default=0)
    used = start + np.flatnonzero(np.isfinite(travel_m[start : peak + 1]))
    if len(used) < _FEWEST_LOADED:
        return None
    force_kn = FenderCurve(kind).force_kn(np.maximum(deflection_m[used], 0))
    (slope, _), covariance = np.polyfit(force_kn, travel_m[used] - deflection_m[used], 1, cov=True)
    least = max(
        _SIGNIFICANT_SD * covariance[0, 0] ** 0.5, _LEAST_GIVE_SHARE * deflection_m[peak] / force_kn.max()
    )
    return float(slope) if slope > least else 0.0


def with_measured_give(stated: Mounting, kind: FenderType, gives: Sequence[float]) -> Mounting:
    """A sensor outranks the site file. `gives` are this fender's own, or else those of its like."""
    if not gives:
        return stated
    give, stated = float(np.median(gives)), stated._replace(measured=True)
    if not give:
        return stated
    if not stated.compliance_m_kn:
        return stated._replace(compliance_m_kn=give / stated.factor, inferred=True)
    times = give / (stated.factor * stated.compliance_m_kn) if kind.kind in RUBBER else 1.0
    factor = stated.factor * float(np.clip(times**_FACTOR_SHARE, *_FACTOR_RANGE))
    return stated._replace(factor=factor, compliance_m_kn=give / factor)


def mounted_type(kind: FenderType, mounting: Mounting) -> FenderType:
    """The fender's table against the hull's travel."""
    if mounting.factor == 1 and not mounting.compliance_m_kn:
        return kind
    curve, table = FenderCurve(kind), kind.table
    deflection_m = np.union1d(
        table.deflection_m, np.linspace(0, kind.rated_deflection_m, _ROWS).round(6)[:-1]
    )
    force_kn = mounting.factor * curve.force_kn(deflection_m)
    travel_m = deflection_m + mounting.compliance_m_kn * force_kn
    # On a soft support a buckling fender snaps through the falling part of its curve.
    stable = travel_m > np.maximum.accumulate(np.append(-1, travel_m[:-1])) + 1e-6
    columns = {"deflection_m": travel_m, "force_kn": force_kn}
    columns["energy_kj"] = mounting.factor * curve.energy_kj(deflection_m)
    for name in ("pressure_kpa", "contact_area_m2"):
        if column := getattr(table, name):
            columns[name] = np.interp(deflection_m, table.deflection_m, column)
    rows = {name: tuple(column[stable].tolist()) for name, column in columns.items()}
    return kind.model_copy(update={"table": FenderTable(**rows)})
