"""Everyday words for a value: compass points, sides, states of loading, feet and inches."""

import re

from berthwatch.files.tables.labels import column_key

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
NO_DIRECTION = ("calm", "vrb", "var", "variable")

_MEANINGS = {
    "laden": "laden loaded full fully_laden fully_loaded full_load load ldn l",
    "ballast": "ballast in_ballast ballasted empty light unladen unloaded b",
    "part": "part partial partly part_laden part_loaded part_load part_cargo partly_laden partly_loaded "
    "partially_laden partially_loaded half_laden half_loaded",
    "starboard": "starboard stbd stb stbdside sb s ss sst",
    "port": "port portside p ps pst",
}
_FEET_AND_INCHES = re.compile(
    r"(\d{1,4}) ?(?:['′’]|ft\.?|feet)[ -]?(\d\d?(?:\.\d+)?) ?(?:[\"″”]|''|′′|in\.?|ins|inches)?", re.ASCII
)


def keyword(text: str, choices: list[str]) -> str:
    """The one of these keywords that the text means, or else the text."""
    word = re.sub(r"(_side)?(_to|_alongside)?$", "", column_key(text))
    return next((choice for choice in choices if word in _MEANINGS.get(choice, "").split()), text)


def bearing_deg(text: str) -> float | None:
    """For "NNE", "north-east" or "Westerly"."""
    point = re.sub(r"(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est|erly|'?ly|[\s.-]", "", text.lower()).upper()
    return 360 / len(COMPASS) * COMPASS.index(point) if point in COMPASS else None


def inches(text: str) -> float | None:
    """For 35' 6" or "35 ft 6 in"."""
    match = _FEET_AND_INCHES.fullmatch(text)
    return 12 * int(match[1]) + float(match[2]) if match and float(match[2]) < 12 else None
