"""What the lines above a table's header say of its time zone and its units.

A plain statement, such as "Time zone: UTC" or "Unit: cm", is obeyed. Any other mention that could change
the values is marked as unclear, so that the reader can quote the line and ask.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from berthwatch.files.tables import zones
from berthwatch.files.tables.labels import label, stated_unit
from berthwatch.model import units

_IS = r"[\s\"]*[:=,;|\t][\s\":=,;|]*"
_ZONE_KEY = re.compile(
    rf"\b(?:time[ _-]?zone|tz|zeitzone|tidssone|tijdzone|fuseau horaire|(?:utc|gmt|time)[ _]offset)"
    rf"(?:{_IS}| (?=[-+A-Z]))(?P<zone>[^,;|\t\"]+)",
    re.IGNORECASE,
)
_UNIT_KEY = re.compile(
    rf"(?P<of>[^\W\d_][^,;|\t:]{{0,40}}?)?(?<![^\W_])(?:units?(?: of measure(?:ment)?)?|uom|einheit"
    rf"|unit[ée]s?|enhet|eenheid|unidad(?:es)?){_IS}(?P<unit>[^;|\t\"]+)",
    re.IGNORECASE,
)
_SCALE = re.compile(rf"\b(?:scal(?:e|ing)(?:[ _]factor)?|multiplier){_IS}(?!1(?:\.0*)?(?![\d.:]))[\d.]", re.I)
_OF_TIME = re.compile(r"\b(times?|timestamps?|dates?|clock|zone|zeit)\b", re.IGNORECASE)
_TIME_OF_PLACE = re.compile(
    r"(?i:\b(?:times|timestamps)(?::| are| in| given| shown)+ (?!local))((?:[A-Z][\w.]* ){1,3}[Tt]ime)\b"
)
_OF_THE_FILE = re.compile(r"\W*(file |report )?(export|generat|creat|print|download|retriev|sav)\w*", re.I)
_QUALIFIED = re.compile(
    r"\b(not|ahead|behind|add|subtract|plus|minus|offset|except|before|after|until|since|summer|winter|dst"
    r"|hours?)\b|\d:\d\d|\(\s*\) \w",
    re.IGNORECASE,
)
_SPELT_OUT = re.compile(
    r"(?<![\d.] )\b(feet|inches|fathoms|knots|kts|mph|km/h|[cm]m/s|ft/s|psi[ga]?|hpa|mbar|cm|mm|kips"
    r"|(?:centi|milli)met(?:re|er)s|fahrenheit|kelvin|beaufort|radians)\b(?![-/:.]\w)|(?<![\d.])°F",
    re.IGNORECASE,
)
_OWN_SYSTEM = ("metric", "si")


class Title(NamedTuple):
    place: str
    text: str

    def __str__(self) -> str:
        return f"{self.place} says {self.text[:120]!r}"


class ZoneStatement(NamedTuple):
    title: Title
    zone: zones.Zone
    clear: bool


class UnitStatement(NamedTuple):
    title: Title
    unit: str
    clear: bool


def zone_statements(titles: list[Title]) -> Iterator[ZoneStatement]:
    for title in titles:
        text = title.text.replace("_", " ") if "/" not in title.text else title.text
        if pair := _ZONE_KEY.search(text):
            yield ZoneStatement(title, _named_zone(pair["zone"].strip()), clear=True)
            continue
        found, rest = zones.mentions(re.sub(r"(?<!\w)[a-z]{3,4}(?= time|\W*$)", _upper_if_of_time, text))
        if not found and (place := _TIME_OF_PLACE.search(text)) and not zones.to_zone(place[1]):
            found = [place[1]]
        if _OF_THE_FILE.match(text) and re.search(r"\d:\d\d", rest) and not _OF_TIME.search(rest[12:]):
            continue  # when the file was made
        for zone in found:
            ends = bool(re.search(r"\(\s*\)|\[\s*\]|\s\W*$|^\W*$", rest))
            if isinstance(zone, str) and not (ends or _OF_TIME.search(text)):
                continue  # such as "WEST QUAY"
            local = re.search(r"\blocal\b", rest, re.IGNORECASE) and zone == zones.fixed_zone("UTC")
            clear = (ends or bool(_OF_TIME.search(text))) and not (local or _QUALIFIED.search(rest))
            yield ZoneStatement(title, zone, clear)


def _upper_if_of_time(match: re.Match[str]) -> str:
    return match[0].upper() if _OF_TIME.search(match.string) else match[0]


def _named_zone(text: str) -> zones.Zone:
    if re.fullmatch(r"0+(:00)?", text):
        text = "UTC"
    if zone := zones.to_zone(text):
        return zone
    found, rest = zones.mentions(text)
    return found[0] if len(found) == 1 and not re.search(r"\w", rest) else text


def unit_statements(titles: list[Title], own: str) -> Iterator[UnitStatement]:
    """Those that may be about a quantity in `own`."""
    for title in titles:
        if _SCALE.search(title.text):
            yield UnitStatement(title, title.text, clear=False)
        elif pair := _UNIT_KEY.search(title.text):
            yield from _listed(title, pair["unit"].strip(" ,"), own, alone=not pair["of"])
        else:
            mentioned = [unit for unit in _mentioned(title.text) if units.find_conversion(own, unit)]
            yield from (UnitStatement(title, unit, clear=False) for unit in mentioned)


def _listed(title: Title, text: str, own: str, alone: bool) -> Iterator[UnitStatement]:
    """`alone` is false for a key such as "Elevation unit", which may be about something else."""
    try:
        unit = stated_unit("", [text], own)
    except ValueError:
        parts = [text, *re.split(r"[\s,=()\[\]]+", text)]
        ours = [part for part in parts if units.find_conversion(own, part) and part != "in"]
        understood = any(map(units.kinds_of, parts)) or text.lower() in _OWN_SYSTEM
        # "Unit: CR1000" names a logger.
        if ours or (alone and not understood and not re.search(r"[A-Za-z]\W?\d\d|^\d+$", text)):
            yield from (UnitStatement(title, each, clear=False) for each in ours or [text])
    else:
        if unit:
            yield UnitStatement(title, unit, clear=alone)


def _mentioned(text: str) -> Iterator[str]:
    if _OF_THE_FILE.match(text) or re.search(r"[)\]]\W*\d[\d.,]*\W*$", text):  # as in "Elevation (ft): 12"
        return
    yield from (match[0] for match in _SPELT_OUT.finditer(text))
    for words in re.findall(r"\bin (\S+)( \S+)?( \S+)?", text, re.IGNORECASE):
        yield from ("".join(words[:count]).strip('.,;:"') for count in (1, 2, 3))
    for cell in re.split(r"[,;|\t:=]", text):
        name, notes = label(cell.strip('" '))
        yield from (word for note in notes for word in (note, *note.split()[:1]))
        if len(name) > 1 and name.lower() not in ("in", "mt", "lt", "pa"):
            yield name
