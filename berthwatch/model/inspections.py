"""A fender's inspections, and when the next one is due.

PIANC WG33 (2002), section 5.5, has two kinds: the mooring crew looks before and after each berthing, and the
maintaining organisation aims to inspect monthly. Only the second kind answers an overload or reported damage.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from pydantic import Field

from berthwatch.model.live import Level
from berthwatch.model.record import Record
from berthwatch.model.results import Time

ROUTINE_INTERVAL = timedelta(days=31)  # WG33 5.5

InspectionKind = Literal["maintenance", "crew"]
FenderCondition = Literal["sound", "worn", "damaged", "repaired"]
InspectionStatus = Literal["damaged", "overloaded", "never_inspected", "routine_due", "inspected"]

# For each status: its level, and its name on screens.
STATUSES: dict[InspectionStatus, tuple[Level, str]] = {
    "damaged": ("alarm", "Damaged"),
    "overloaded": ("caution", "Inspection due after overload"),
    "never_inspected": ("unknown", "No inspection on record"),
    "routine_due": ("unknown", "Monthly inspection due"),
    "inspected": ("normal", "Inspected"),
}


class Inspection(Record):
    id: int
    berth: str
    fender: str
    time: Time
    kind: InspectionKind
    condition: FenderCondition
    notes: str
    recorded_by: str
    recorded: Time
    withdrawn_by: str | None = Field(
        description="A withdrawn entry stays in the log, and counts for nothing."
    )
    withdrawn: Time | None


class Overload(Record):
    """A time at which a fender reached its rated energy or deflection, or may have."""

    time: Time
    evidence: Literal["measured", "possible", "unknown_fender", "live_alarm"]
    berthing: int | None
    vessel: str | None
    energy_share: float | None = Field(description="Of its rated energy.")


class InspectionState(Record):
    status: InspectionStatus
    last_inspection: Time | None = Field(description="By the maintaining organisation.")
    routine_due: Time | None
    overloads: tuple[Overload, ...] = Field(description="Those since that inspection, newest first.")


def inspection_state(
    inspections: Sequence[Inspection], overloads: Sequence[Overload], now: datetime
) -> InspectionState:
    """Both are one fender's, newest first."""
    standing = [each for each in inspections if not each.withdrawn]
    last = next((each.time for each in standing if each.kind == "maintenance"), None)
    since = tuple(each for each in overloads if last is None or each.time >= last)
    # The crew can report damage, but cannot clear it.
    deciding = next(
        (each for each in standing if each.kind == "maintenance" or each.condition == "damaged"), None
    )
    status: InspectionStatus
    if deciding and deciding.condition == "damaged":
        status = "damaged"
    elif since:
        status = "overloaded"
    elif last is None:
        status = "never_inspected"
    else:
        status = "routine_due" if now >= last + ROUTINE_INTERVAL else "inspected"
    return InspectionState(
        status=status, last_inspection=last, routine_due=last and last + ROUTINE_INTERVAL, overloads=since
    )
