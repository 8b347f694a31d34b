"""Flags on a berthing or an impact. Programs read the code, which is stable. The sentence may change."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Protocol

FlagCode = Literal[
    # The call
    "call_implausible",
    "call_position_wrong",
    "displacement_estimated",
    "no_displacement",
    "no_position",
    "side_to_assumed",
    # The sensors
    "clock_offset",
    "early_load",
    "echo_gap",
    "few_ranges",
    "gain_error",
    "range_lost",
    "range_offset",
    "sensor_absent",
    "sensor_misfit",
    "sensor_out_of_service",
    # The fenders
    "beyond_table",
    "fender_soft",
    "fender_vented",
    "fenders_guessed",
    "first_fender_uncertain",
    "load_inferred",
    "no_contact_area",
    "support_assumed_rigid",
    "support_gives",
    # The motion
    "cut_short",
    "ends_before_peak",
    "ends_in_contact",
    "maybe_two_impacts",
    "motion_implausible",
    "no_fit",
    "push_changed",
    "swell",
    "touch_unobserved",
    # The figures
    "added_mass_implausible",
    "added_mass_unknown",
    "angle_unknown",
    "energy_rough",
    "equivalent_mass_unknown",
    "inertia_unknown",
    "landing_unknown",
    "velocity_rough",
    "velocity_unknown",
    # Imported berthings
    "no_time_of_day",
    "note",  # free text, and any flag that was stored without a code
]


class Flag(NamedTuple):
    code: FlagCode
    text: str


class _Flagged(Protocol):
    @property
    def code(self) -> FlagCode: ...
    @property
    def text(self) -> str: ...


NO_TIME_OF_DAY = Flag("no_time_of_day", "The time of day was not recorded.")
# Berthings were first stored with sentences alone. This is the only one of those on which behaviour depends.
_CODES_OF_STORED = {"The time of day was not recorded.": NO_TIME_OF_DAY.code}


def flag_fields(flags: Iterable[_Flagged]) -> dict[str, Any]:
    """The `flags` and `flag_codes` of a record."""
    pairs = [(flag.text, flag.code) for flag in flags]
    return {"flags": tuple(text for text, _ in pairs), "flag_codes": tuple(code for _, code in pairs)}


def codes_of_uncoded(fields: dict[str, Any]) -> tuple[FlagCode, ...]:
    """The default of `flag_codes`, from a record's other fields."""
    return tuple(_CODES_OF_STORED.get(text, "note") for text in fields.get("flags", ()))
