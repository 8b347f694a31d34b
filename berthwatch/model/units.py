"""The units of the trade, in their usual spellings, and how each turns into one of Berthwatch's own.

An own unit is named as it ends a key: "m_s" for `velocity_m_s`. Spellings are compared without case, spaces
or punctuation, and always for one own unit, so "kn" is a knot for a speed and a kilonewton for a force.
The factors follow from the definitions of the foot, the pound and standard gravity.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.errors import InputError

Values = TypeVar("Values", float, NDArray[np.float64])

FOOT_M = 0.3048
POUND_T = 0.45359237e-3
GRAVITY_M_S2 = 9.80665
ATMOSPHERE_KPA = 101.325
KNOT_M_S = 1852 / 3600

SYMBOLS = {
    "deg_s": "deg/s",
    "m_s": "m/s",
    "m2": "m2",
    "m": "m",
    "kpa": "kPa",
    "kj": "kJ",
    "kn": "kN",
    "t": "t",
    "deg": "deg",
    "s": "s",
    "c": "°C",
}
_EXAMPLES = {
    "deg_s": "deg/s, deg/min or rad/s",
    "m_s": "m/s, cm/s, km/h, knots, mph or ft/s",
    "m2": "m2 or ft2",
    "m": "m, cm, mm, ft or inches",
    "kpa": "kPa, bar, hPa, psi or kgf/cm2",
    "kj": "kJ, kNm, t.m or ft-kip",
    "kn": "kN, tf or kip",
    "t": "t, kg, long-ton or short-ton",
    "deg": "deg or rad",
    "s": "s or min",
    "c": "°C, °F or K",
}


class Conversion(NamedTuple):
    """own = given × scale + offset"""

    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Values) -> Values:
        return value * self.scale + self.offset if self.offset else value * self.scale


def _named(sizes: dict[str, float]) -> dict[str, float]:
    """From lists of spellings, in which a "+" stands for an optional plural."""
    return {
        spelling: size
        for words, size in sizes.items()
        for word in words.split()
        for spelling in (word.replace("+", ""), word.replace("+", "s"))
    }


_LENGTHS = _named(
    {
        "m mtr+ metre+ meter+ metro+ м": 1,
        "dm decimetre+ decimeter+": 0.1,
        "cm centimetre+ centimeter+ см": 0.01,
        "mm millimetre+ millimeter+ мм": 0.001,
        "km kilometre+ kilometer+": 1000,
        "ft foot feet '": FOOT_M,
        "in inch inches ins \" ''": 0.0254,
        "yd+ yard+": 0.9144,
        "fathom+ fm fath ftm": 1.8288,
    }
)
_DURATIONS = _named(
    {
        "s sec+ second+ sek": 1,
        "ms msec millisecond+": 0.001,
        "min+ minute+": 60,
        "h hr+ hour+": 3600,
    }
)
_ANGLES = _named(
    {"deg+ degree+": 1, "rad+ radian+": math.degrees(1), "mrad": math.degrees(0.001), "gon": 0.9}
)
_MASSES = _named(
    {
        "t te mt tonne+ metricton+ metrictonne+": 1,
        "kg+ kilogram+": 0.001,
        "lb+ pound+": POUND_T,
        "longton+ lt": 1.0160469088,
        "shortton+": 2000 * POUND_T,
    }
)
_FORCES = {
    **_named({"kn kilonewton+": 1, "n newton+": 0.001, "dan": 0.01, "mn meganewton+": 1000}),
    **_named({"kip+ kipf klb+ klbf": 4.448221615, "kp": GRAVITY_M_S2 / 1000}),
    **{name + force: size * GRAVITY_M_S2 for name, size in _MASSES.items() for force in ("", "f", "force")},
}
_METRIC_TONS = _named({"ton+ tonf": GRAVITY_M_S2})  # beside metres, a ton is a tonne
_PRESSURES = _named(
    {
        "kpa kilopascal+": 1,
        "pa pascal+": 0.001,
        "hpa hectopascal+ mbar+ mb millibar+": 0.1,
        "mpa megapascal+": 1000,
        "bar+": 100,
        "dbar decibar+": 10,
        "psi": 6.894757293,
        "psf": 6.894757293 / 144,
        "ksf": 6894.757293 / 144,
        "ksi": 6894.757293,
        "atm atmosphere+": ATMOSPHERE_KPA,
        "ksc": 10 * GRAVITY_M_S2,
        "mmhg torr": 0.133322387,
        "inhg inchesofmercury": 3.386389,
    }
)
_TEMPERATURES = {
    "c celsius centigrade": Conversion(),
    "f fahrenheit": Conversion(5 / 9, -32 * 5 / 9),
    "k kelvin": Conversion(1, -273.15),
}
# Units that are met in such tables, and why none of them can be converted.
_REFUSED = {
    spelling: cause
    for words, cause in {
        "ton+ tonf ftton+ tonft footton+": "a ton may be metric, long or short",
        "bft bf beaufort": "a Beaufort force is a range of speeds",
        "% pct percent": "a percentage is of a size that the table does not give",
        "ma mv volt+ counts": "an instrument's raw signal needs its calibration",
        "degm degmag degmagnetic degreesmagnetic magnetic": "a magnetic bearing needs the local variation",
        "gt grt nrt": "gross and net tonnage are volumes",
    }.items()
    for spelling in _named({words: 0})
}
_MULTIPLE = re.compile(
    r"(?:(0[.,]0{0,2}1)|1/(10{1,3})|(?:x ?)?(1,?000|'?000|10\^3))(?:s| of)? ?(?=[^\d\s.,])"
)


@cache
def _spellings(own: str) -> dict[str, Conversion]:
    if own == "c":
        return {
            degrees + name: conversion
            for names, conversion in _TEMPERATURES.items()
            for name in names.split()
            for degrees in ("", "deg", "degs", "degree", "degrees", "o")
        }
    sizes = _sizes(own)
    if own != "kpa":
        return {name: Conversion(size) for name, size in sizes.items()}
    # Berthwatch's pressures are gauge pressures.
    ends = dict.fromkeys(["a", "abs", "absolute"], -ATMOSPHERE_KPA) | dict.fromkeys(["g", "gauge", ""], 0.0)
    return {name + end: Conversion(size, by) for end, by in ends.items() for name, size in sizes.items()}


def _sizes(own: str) -> dict[str, float]:
    areas = {
        form.format(name): size**2
        for name, size in _LENGTHS.items()
        for form in ("{}2", "sq{}", "square{}", "{}sq")
    }
    if own == "m_s":
        named = {"kn kt+ knot+ knts kns knoten knop knopen noeud+ nœud+ nudo+": KNOT_M_S, "м/с": 1}
        named |= {"mph mi/h mi/hr mile+/h mile+/hr mile+/hour": 0.44704, "kph kmh kmph km/t": 1 / 3.6}
        named |= {"mps ms msec": 1, "cms cmps cmsec": 0.01, "mms mmps": 0.001, "fps fts ftsec": FOOT_M}
        return _per(_LENGTHS, _DURATIONS) | _named(named | {"fpm": FOOT_M / 60, "ips": 0.0254})
    if own == "kpa":
        few = {name: areas[name] for name in areas if re.fullmatch(r"(sq)?([cm]?m|in|ft)2?|square.*", name)}
        heads = {
            name + water: size * GRAVITY_M_S2
            for name, size in _LENGTHS.items()
            for water in ("h2o", "wc", "wg", "ofwater")
        }
        forces = {name: _FORCES[name] for name in _FORCES if len(name) <= 4 or name in ("pounds", "tonnes")}
        return _per(forces, few) | _per(_METRIC_TONS, {"m2": 1}) | heads | _PRESSURES | {"kgcm2": 98.0665}
    if own == "kj":
        named = {"kj kilojoule+": 1, "j joule+": 0.001, "mj megajoule+": 1000, "ftk kft": 1.355817948}
        metres = {name: size for name, size in _LENGTHS.items() if size == 1}
        products = _times(_FORCES, _LENGTHS) | _times(_METRIC_TONS, metres)
        return products | _named(named | {"ftkip+ kip+ft": 1.355817948})
    bearings = {name + true: 1.0 for name in _named({"deg+ degree+": 1}) for true in ("t", "true", "n")}
    return {
        "deg_s": _per(_ANGLES, _DURATIONS) | {"dps": 1, "degs": 1},
        "m2": areas,
        "m": _LENGTHS,
        "kn": _FORCES,
        "t": _MASSES | _named({"kt kilotonne+": 1000, "dwt tdw": 1}),
        "deg": _ANGLES | bearings,
        "s": _DURATIONS,
    }[own]


def _per(above: dict[str, float], below: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": size / other for a, size in above.items() for b, other in below.items()}


def _times(forces: dict[str, float], lengths: dict[str, float]) -> dict[str, float]:
    """In either order, but "mN" is not a metre-newton."""
    pairs = [(a, b, size * other) for a, size in forces.items() for b, other in lengths.items()]
    return {b + a: size for a, b, size in pairs if len(a + b) > 3} | {a + b: size for a, b, size in pairs}


@lru_cache(maxsize=4096)
def _squashed(unit: str) -> tuple[float, str]:
    """A multiple such as the 0.1 of "0.1 m/s", and the rest in the form of the tables above."""
    text = unicodedata.normalize("NFKC", re.sub("[°º˚]", "deg", unit)).lower().strip()
    text = text.translate(str.maketrans("−–′’”⁄×éè", "--''\"/xee"))
    multiple = 1.0
    if match := _MULTIPLE.match(text):
        multiple = float(match[1].replace(",", ".")) if match[1] else 1 / int(match[2]) if match[2] else 1000
        text = text[match.end() :]
    text = re.sub(r"[ _.·*]?(sec|min|s|h)(?:\^|\*\*)?-1$", r"/\1", text)
    text = re.sub(r"[ _.·*]([cm]?m)\^?-2$", r"/\g<1>2", text)
    text = re.sub(r"[ _-]per[ _-]", "/", text)
    return multiple, re.sub(r" x |[\s_.·⋅∙•*^()\[\]-]", "", text)


def find_conversion(own: str, unit: str) -> Conversion | None:
    multiple, name = _squashed(unit)
    found = _spellings(own).get(name)
    return found and Conversion(found.scale * multiple, found.offset)


def conversion(own: str, unit: str) -> Conversion:
    """How to turn `unit` into one of Berthwatch's own, such as "m_s"."""
    if found := find_conversion(own, unit):
        return found
    cause = _REFUSED.get(_squashed(unit)[1])
    reason = f", since {cause}" if cause else ""
    raise InputError(
        f"cannot turn {unit!r} into {SYMBOLS[own]}{reason}; known units include {_EXAMPLES[own]}"
    )


def size_in(own: str, unit: str) -> float:
    """What to multiply by, for a unit whose zero is that of Berthwatch's own."""
    scale, offset = conversion(own, unit)
    if offset:
        raise InputError(
            f"cannot turn {unit!r} into {SYMBOLS[own]} by a factor alone, since its zero differs"
        )
    return scale


def same_size(one: Conversion, other: Conversion) -> bool:
    return math.isclose(one.scale, other.scale, rel_tol=1e-6) and math.isclose(one.offset, other.offset)


def kinds_of(unit: str) -> list[str]:
    """Those of Berthwatch's own units that this one can be turned into."""
    return [own for own in SYMBOLS if find_conversion(own, unit)]


def is_refused(text: str) -> bool:
    """Whether this is a unit that nothing can be made of, such as Beaufort."""
    return _squashed(text)[1] in _REFUSED


def is_unit(text: str) -> bool:
    return is_refused(text) or any(find_conversion(own, text) for own in SYMBOLS)


def own_unit(name: str) -> str | None:
    """The unit that a name such as `length_m` carries."""
    return next((own for own in SYMBOLS if name.endswith(f"_{own}")), None)


def own_for(symbol: str) -> str:
    """The own unit that is written so: "m_s" for "m/s"."""
    return next(own for own, written in SYMBOLS.items() if written == symbol)
