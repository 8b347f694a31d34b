"""What a column's name, and the notes under it, say of its unit.

A note is text in brackets of any kind, after a comma, or in a row under the header. It must be understood:
as a unit, or as a remark such as "avg" or "bow". In the rest of a name, a unit is obeyed wherever it stands.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from berthwatch.model import units
from berthwatch.model.errors import InputError

STATISTICS = frozenset(
    "avg ave average mean median max maximum min minimum peak smp sample std tot wvc".split()
)
_DATUMS = "a?cd|lat|msl|a?od|odn|mllw|mlw|mlws|mhw|navd ?(?:88)?|ngvd|nap|nn|nhn|ahd|asl|amsl"
_REMARKS = STATISTICS | frozenset(
    """above absolute abs actual aft after air alongside and approach approx arrival at average before below
    berth berthing bow bp calculated calibrated channel ch chart contact corrected datum depth east end est
    estimated fender filtered first fore forward from fwd gauge gust height hs impact inner inst
    instantaneous internal laser lbp left level loa lpp main mast measured metric mid moulded no normal north
    number observed obs of on outer overall perpendicular port predicted preliminary primary quay radar rated
    raw reading relative right sea secondary sensor si significant sonar south starboard start station stbd
    stern summer the total touch true value verified water west zero""".split()
)
_BRACKETS = re.compile(
    r"[(\[{<«‹⟨〈《【〔「]([^()\[\]{}<>«»‹›⟨⟩〈〉《》【】〔〕「」]*)(?:[)\]}>»›⟩〉》】〕」]|$)"
)
_GAUGE = re.compile(r"(bar|psi|pa|cm2) ?\((g|a|abs|gauge)\)", re.IGNORECASE)
_DATUM = re.compile(rf"\b(m|cm|mm|ft)?(?:{_DATUMS})\b", re.IGNORECASE)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*/÷] ?10+(?!\d)|10 ?\^|\b1e-?\d|(?<![\d.])0[.,]0*1(?!\d)|\b1/10|\b10+ ?[x×]|tenths|hundred"
    r"|thousand|million|scaled|(?<!\d)000",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+|\d+|[°%]")
_LONGEST_UNIT = 5  # tokens
_LONGEST_NAME = 200


class Label(NamedTuple):
    text: str
    """The name without its notes."""
    notes: tuple[str, ...]


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A name without its case and punctuation: "Length (m)" and "length_m" are one column."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


@lru_cache(maxsize=4096)
def label(name: str) -> Label:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", name[:_LONGEST_NAME]))
    text, notes = _GAUGE.sub(r"\1\2", text), []
    while match := _BRACKETS.search(text):
        notes.append(match[1])
        text = f"{text[: match.start()]} {text[match.end() :]}"
    text, *more = re.split(r",(?!\d)", text, maxsplit=1)
    return Label(text.strip(), tuple(filter(None, map(str.strip, [*notes, *more]))))


def notes_in(cell: str) -> list[str]:
    """The notes in a cell of a row of units."""
    text, notes = label(cell)
    return [each for each in (text, *notes) if each.strip("-–—#")]


@lru_cache(maxsize=4096)
def stem(name: str, own: str | None) -> str:
    """The key of a name without its notes and its unit: "wind" for "Wind in knots (avg)"."""
    text = label(name).text
    for start, end in _unit_spans(text, own) if own else ():
        if start and not text[end:].strip(" ."):
            text = re.sub(r"[ _]in[ _]$", "", text[:start])
            break
    return column_key(text)


def is_remark(note: str) -> bool:
    """Whether a note is understood, and says nothing of a unit."""
    if (pair := re.match(r"([^:=]+)[:=]", note)) and not re.search("unit|scale|factor|zone", pair[1], re.I):
        return True  # such as a logger's serial number
    words = re.findall(r"[^\W_]+|[%°\ufffd'\"]", _DATUM.sub(r"\1", note).lower())
    return all(word in _REMARKS or re.fullmatch(r"[a-z]?\d+", word) for word in words)


def stated_unit(name: str, notes: Iterable[str], own: str) -> str | None:
    """The unit that a name and further notes give. It is refused if it cannot be turned into `own`."""
    text, own_notes = label(name)
    notes = [*own_notes, *notes]
    found, unknown = list(_in_name(text, own)), []
    for note in notes:
        if unit := _in_note(note, own):
            found.append(unit)
        elif _FACTOR.search(note) or not (is_remark(note) or _is_place(note, own)):
            unknown.append(note)
    for note in unknown:
        if not found or _FACTOR.search(note) or (units.is_unit(note) and len(note) > 1):
            units.conversion(own, note)
    for other in found[1:]:
        if not units.same_size(units.conversion(own, found[0]), units.conversion(own, other)):
            raise InputError(f"has two units, {found[0]!r} and {other!r}")
    return _qualified(next(iter(found), None), column_key(" ".join([text, *notes])).split("_"), own)


def _qualified(unit: str | None, words: list[str], own: str) -> str | None:
    """With what other words say of its zero."""
    if own == "deg" and {"mag", "magnetic"} & {*words}:
        units.conversion(own, "magnetic")
    if own == "kpa" and {"abs", "absolute"} & {*words} and not units.conversion(own, unit or "kPa").offset:
        unit = f"{unit or 'kPa'} abs"
        units.conversion(own, unit)
    return unit


def _is_place(note: str, own: str) -> bool:
    """A height or a period, as in "Wind (10 m)", or the "in" that means on arrival."""
    rest = re.sub(
        r"\d[\d.]* ?-?([^\W\d]+)",
        lambda match: "" if set(units.kinds_of(match[1])) & ({"m", "s"} - {own}) else match[0],
        note,
    )
    return is_remark(rest) or note.lower() == "in"


def _in_note(note: str, own: str) -> str | None:
    if units.find_conversion(own, note):
        return note
    note = re.sub(r"^(units?\W+|in )", "", _DATUM.sub(r"\1", note), flags=re.IGNORECASE)
    for start, end in _unit_spans(note, own):
        rest = f"{note[:start]} {note[end:]}"
        if not re.search(r"\d ?$", note[:start]) and not _FACTOR.search(rest) and _is_place(rest, own):
            return _spelt(note[start:end], own)
    return None


def _in_name(text: str, own: str) -> Iterator[str]:
    # Two letters that start a name, as in "PA 1", are a unit only if they stand alone or before a datum.
    alone = re.fullmatch(r"(?i)\w\w([ _](above|below|over)\b.*)?", text)
    spans = [(start, end) for start, end in _unit_spans(text, own) if start or end > 2 or alone]
    for start, end in spans:
        unit = _spelt(text[start:end], own)
        if len(unit) > 2 or is_remark(text[end:]) or (len(unit) == 2 and unit.lower() != "in"):
            if text[:start][-1:].isdigit() and units.conversion(own, unit).scale != 1:
                raise InputError(f"cannot tell whether {unit!r} is the unit of the values")
            yield unit
    if factor := _FACTOR.search(text):
        raise InputError(f"cannot tell what {factor[0]!r} does to the values")
    if not spans and (foreign := _foreign_unit(text)):
        units.conversion(own, foreign)


def _foreign_unit(text: str) -> str | None:
    """A unit of another quantity at the end of a name."""
    for token in [*_TOKEN.finditer(text)][-_LONGEST_UNIT:]:
        end, before = text[token.start() :], text[: token.start()]
        if re.search(r"\d ?$", before) or end.lower() in _REMARKS or before[-1:].isalpha():
            continue
        if units.is_refused(end) or (before and len(end) > 2 and units.is_unit(end)):
            return end
        if before and "/" in end and set(units.kinds_of(end.partition("/")[0])) - {"s", "c"}:
            return end
    return None


def _unit_spans(text: str, own: str) -> list[tuple[int, int]]:
    """Where units of this kind stand, longest first and never overlapping."""
    tokens = [token.span() for token in _TOKEN.finditer(text)]
    spans: list[tuple[int, int]] = []
    for length in range(min(_LONGEST_UNIT, len(tokens)), 0, -1):
        for (start, _), (_, end) in zip(tokens, tokens[length - 1 :], strict=False):
            goes_on = re.match(r"\d|\^| ?/| per |[ _.]s-1", text[end:])
            free = all(end <= since or start >= until for since, until in spans)
            if free and not goes_on and units.find_conversion(own, _spelt(text[start:end], own)):
                spans.append((start, end))
    return spans


def _spelt(unit: str, own: str) -> str:
    """In a name, "km_h" stands for km/h."""
    divided = unit.replace("_", "/")
    return divided if units.find_conversion(own, divided) else unit
