"""How reports and plots name a quantity and write its figures."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.model.results import LIMITED, Exceedance, Limit, Quantity


class Term(NamedTuple):
    name: str
    unit: str
    decimals: int


TERMS = {
    "velocity_m_s": Term("Velocity", "m/s", 3),
    "cg_velocity_m_s": Term("Velocity of the centre of gravity", "m/s", 3),
    "angle_deg": Term("Angle", "°", 2),
    "yaw_rate_deg_s": Term("Rate of turn", "°/s", 3),
    "energy_kj": Term("Energy", "kJ", 0),
    "unit_energy_j_t": Term("Unit energy", "J/t", 2),
    "reaction_kn": Term("Reaction", "kN", 0),
    "force_kn": Term("Force", "kN", 0),
    "deflection_m": Term("Deflection", "m", 2),
    "hull_pressure_kpa": Term("Hull pressure", "kPa", 0),
    "added_mass": Term("Added mass", "", 2),
    "added_mass_equivalent": Term("Equivalent added mass", "", 2),
    "support_energy_kj": Term("Energy in the supports", "kJ", 0),
    "support_deflection_m": Term("Support's deflection", "m", 2),
    "energy_ratio": Term("Absorbed over kinetic energy", "", 2),
    "gyration_radius_m": Term("Radius of gyration", "m", 1),
    "displacement_kt": Term("Displacement", "1000 t", 1),
    "berthings_per_year": Term("Berthings a year", "", 0),
    "wind_speed_m_s": Term("Wind", "m/s", 1),
    "keel_clearance_m": Term("Keel clearance", "m", 1),
}
FORMULA_NAMES = {
    "vasco_costa": "Vasco Costa",
    "ueda": "Ueda",
    "stelson": "Stelson",
    "saurin": "Saurin",
    "pianc": "PIANC",
}


def label(quantity: str) -> str:
    name, unit, _ = TERMS[quantity]
    return f"{name} ({unit})" if unit else name


def figure(quantity: str, value: float | None) -> str:
    """A ferry's few kilojoules keep a decimal that a tanker's hundreds do not need."""
    decimals = TERMS[quantity].decimals
    return number(value, decimals or int(value is not None and abs(value) < 99.95))


def with_unit(quantity: str, value: float | None) -> str:
    unit = "" if value is None else TERMS[quantity].unit
    return f"{figure(quantity, value)}{'' if unit.startswith('°') else ' '}{unit}".strip()


def span(quantity: str, low: float | None, high: float | None) -> str:
    return UNKNOWN if low is None or high is None else f"{figure(quantity, low)} to {figure(quantity, high)}"


def with_interval(quantity: str, measured: Quantity | None) -> str:
    if measured is None or measured.low is None:
        return figure(quantity, measured.value if measured else None)
    return f"{figure(quantity, measured.value)} ({span(quantity, measured.low, measured.high)})"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{number(100 * share, int(0 < share < 0.0995))} %"


def counted(count: int, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def clock(time: datetime, zone: ZoneInfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return time.astimezone(zone).strftime(pattern)


def stamp(time: datetime, zone: ZoneInfo) -> str:
    """With its offset, for a reader in another port."""
    written = time.astimezone(zone).isoformat(" ", "seconds")
    return f"{written[:19]} (UTC{written[19:]})"


def period(start: datetime | None, end: datetime | None, zone: ZoneInfo) -> str:
    """One that ends at midnight is named by its last day."""
    words = [f"from {clock(start, zone, '%Y-%m-%d %H:%M').removesuffix(' 00:00')}"] if start else []
    if end and clock(end, zone, "%H:%M") == "00:00":
        words.append(f"to the end of {clock(end - timedelta(minutes=1), zone, '%Y-%m-%d')}")
    elif end:
        words.append(f"to {clock(end, zone, '%Y-%m-%d %H:%M')}")
    return " ".join(words) or "the whole record"


def limit_names(limits: Iterable[Limit]) -> str:
    return ", ".join(dict.fromkeys(limits)).replace("_", " ")


def over_limit(exceedance: Exceedance) -> str:
    """With as many decimals as it takes to show that the one is more than the other."""
    name, unit, decimals = TERMS[LIMITED[exceedance.limit]]
    reached = abs(exceedance.value) <= exceedance.allowed  # a fender's rating need not be passed
    while (
        not reached
        and decimals < 6
        and round(exceedance.value, decimals) == round(exceedance.allowed, decimals)
    ):
        decimals += 1
    unit = unit if unit == "°" else f"\N{NO-BREAK SPACE}{unit}"
    value, allowed = (number(each, decimals) + unit for each in (exceedance.value, exceedance.allowed))
    where = f" on {exceedance.fender}" if exceedance.fender else ""
    return f"{name.lower()} {value}{where}, {'at its rating of' if reached else 'allowed'} {allowed}"
