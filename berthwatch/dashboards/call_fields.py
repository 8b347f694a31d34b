"""The fields of the call's form. They follow from the `Call` record, so a new key needs no change here."""

from datetime import datetime
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.record import leaves
from berthwatch.model.units import SYMBOLS, own_unit

_FIRST = ("vessel", "departure", "mmsi", "pilot")
_NOT_ENTERED = ("simulated",)
_WORDS = {
    "mmsi": "MMSI",
    "bow_chainage_m": "Bow at chainage",
    "cg_forward_m": "CG ahead of middle",
    "displacement_estimated": "Displacement is an estimate",
    "ballast": "In ballast",
    "part": "Part loaded",
}


class CallField(NamedTuple):
    name: str
    label: str
    type: str  # of the HTML input, or "select"
    choices: dict[str, str]


def call_fields() -> list[CallField]:
    names = dict.fromkeys([*_FIRST, *Call.model_fields])
    return [_field(name) for name in names if name not in _NOT_ENTERED]


def _field(name: str) -> CallField:
    kinds, unit = leaves(Call.model_fields[name].annotation), own_unit(name)
    words = _WORDS.get(name) or name.removesuffix(f"_{unit}").replace("_", " ").capitalize()
    choices = {each: _WORDS.get(each, each.capitalize()) for each in kinds if isinstance(each, str)}
    types = {bool: "checkbox", datetime: "datetime-local", float: "number", int: "number", str: "text"}
    input_type = "select" if choices else types[kinds[0]]
    return CallField(name, f"{words}, {SYMBOLS[unit]}" if unit else words, input_type, choices)
