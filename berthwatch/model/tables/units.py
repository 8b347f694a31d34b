"""The units in which a port's tables may come."""

import re
import unicodedata

from berthwatch.model.errors import InputError, suggestion

# For each of Berthwatch's own units, as it ends a name: the size of other units in it.
_SIZES: dict[str, dict[str, float]] = {
    "deg_s": {"deg/s": 1, "deg/min": 1 / 60, "rad/s": 57.29577951308232},
    "m_s": {
        "m/s": 1,
        "cm/s": 0.01,
        "mm/s": 0.001,
        "km/h": 1 / 3.6,
        "ft/s": 0.3048,
        **dict.fromkeys(["kn", "kt", "kts", "knots"], 1852 / 3600),
    },
    "m2": {"m2": 1, "ft2": 0.3048**2},
    "m": {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "fathom": 1.8288},
    "kpa": {
        "kPa": 1,
        "Pa": 0.001,
        "MPa": 1000,
        "bar": 100,
        "mbar": 0.1,
        "psi": 6.894757293,
        "kgf/cm2": 98.0665,
    },
    "kj": {"kJ": 1, "kNm": 1, "J": 0.001, "MJ": 1000, "tm": 9.80665, "ft-kip": 1.355817948},
    "kn": {"kN": 1, "N": 0.001, "MN": 1000, "tf": 9.80665, "kip": 4.448221615},
    "t": {"t": 1, "tonnes": 1, "kg": 0.001, "kt": 1000, "long-ton": 1.0160469088},
    "deg": {"deg": 1, "°": 1, "rad": 57.29577951308232},
    "s": {"s": 1, "min": 60},
    "c": {"°C": 1},
}
_BY_CASE = {own: {unit.lower(): size for unit, size in sizes.items()} for own, sizes in _SIZES.items()}


def is_unit(text: str) -> bool:
    return bool(kinds_of(text))


def split_unit(name: str) -> tuple[str, str | None]:
    """A column's name without the unit in its brackets, and that unit."""
    match = re.fullmatch(r"(.+?) ?[(\[] ?([^()]+?) ?[)\]]", unicodedata.normalize("NFKC", name))
    return (match[1], match[2]) if match and is_unit(match[2]) else (name, None)


def kinds_of(unit: str) -> list[str]:
    """Those of Berthwatch's own units that this one can be turned into."""
    return [own for own, sizes in _BY_CASE.items() if unit.lower() in sizes]


def own_unit(name: str) -> str | None:
    """The unit that a name such as `length_m` carries."""
    return next((own for own in _SIZES if name.endswith(f"_{own}")), None)


def size_in(own: str, unit: str) -> float:
    """What to multiply by to turn `unit` into one of Berthwatch's own, such as "m_s"."""
    if unit.lower() not in _BY_CASE[own]:
        known = suggestion("", _SIZES[own])
        raise InputError(f"cannot turn {unit!r} into {next(iter(_SIZES[own]))}{known}")
    return _BY_CASE[own][unit.lower()]
