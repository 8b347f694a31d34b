"""The fields of the forms that filter a page, and a mistake in one of them as a person reads it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

TITLES = {
    "search": "Search",
    "from": "From",
    "to": "Before",
    "vessel": "Ship's name",
    "exceeded": "Limit exceeded",
    "min_displacement_t": "Displacement from (t)",
    "max_displacement_t": "Displacement to (t)",
    "min_deadweight_t": "Deadweight from (t)",
    "max_deadweight_t": "Deadweight to (t)",
    "min_length_m": "Length from (m)",
    "max_length_m": "Length to (m)",
    "min_wind_speed_m_s": "Wind from (m/s)",
    "max_wind_speed_m_s": "Wind to (m/s)",
    "return_period_years": "Return period (years)",
    "berthings_per_year": "Berthings a year",
    "doubtful": "Include doubtful",
}

# By pydantic's type of error.
_CAUSES = {
    "missing": "must be filled in",
    "float_parsing": "must be a number, such as 12.5",
    "float_type": "must be a number",
    "finite_number": "must be a number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "greater_than": "must be more than {gt:,.12g}",
    "greater_than_equal": "must be at least {ge:,.12g}",
    "less_than": "must be less than {lt:,.12g}",
    "less_than_equal": "must be at most {le:,.12g}",
    "literal_error": "must be {expected}",
    "string_too_long": "may have at most {max_length} characters",
    "string_pattern_mismatch": "may hold only letters, digits, - and _",
}


class Mistake(NamedTuple):
    """`cause` goes on from the field's name, and has any other field's name in backticks."""

    field: str
    cause: str

    @property
    def sentence(self) -> str:
        return re.sub(r"`(\w+)`", lambda name: f"“{title(name[1])}”", f"`{self.field}` {self.cause}.")


def title(field: str) -> str:
    return TITLES.get(field) or field.replace("_", " ").capitalize()


def plain_cause(fault: Mapping[str, Any]) -> str:
    """Of one of pydantic's errors. The input is never repeated, since it may be a password."""
    if cause := _CAUSES.get(fault["type"]):
        return cause.format(**fault.get("ctx", {}))
    return str(fault["msg"]).removeprefix("Value error, ").removeprefix("Input ")
