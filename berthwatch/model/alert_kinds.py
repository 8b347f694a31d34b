"""The one definition of each kind of alert.

The alert manager, the notices, the reports and the screens read it, and so does the table in docs/alerts.md.
A rule in `processing.live.alerts` decides when a kind is raised.
"""

from dataclasses import dataclass
from typing import Literal

from berthwatch.model.results import Limit

AlertKind = Literal[
    "approach_speed", "approach_angle", "approach_energy", "out_of_position", "ship_lost",
    "velocity", "angle", "energy", "deflection", "hull_pressure", "reaction",
    "drift_off", "breakaway", "compression", "line_load", "surge", "weather",
    "leak", "soft_fender", "sensor", "collector", "clock", "spool",
]  # fmt: skip
AlertGroup = Literal["approach", "contact", "moored", "always"]


@dataclass(frozen=True)
class AlertDefinition:
    title: str  # in the subject of a notice
    group: AlertGroup
    caution: str  # when it is a caution, in Markdown for the manual
    alarm: str  # when it is an alarm; empty if it never is
    unit: str | None = None  # of the alert's `value` and `allowed`
    # A condition clears when its cause has gone, an event when it is acknowledged, and a latched alert needs
    # both. An equipment alert is a condition that is reopened if its cause soon returns.
    lifecycle: Literal["condition", "event", "latched", "equipment"] = "condition"
    headline: tuple[str, str] = ("Berth fault", "Berth fault")  # for the pilot, as a caution and as an alarm
    one_per_berth: bool = False  # it stays the same alert when its subject changes to another fender
    lower_is_worse: bool = False
    sets_fender_level: bool = False  # the fender that is its subject is shown at the alert's level
    closing: bool = False  # it warns of how a vessel is closing, which the pilot can still change
    moving: bool = False  # the ship is moving, so the pilot's screen keeps its live figures
    has_detail: bool = False  # it may have a `detail` for a technician
    limit: Limit | None = None  # the limit of a berthing's verdict that it concerns
    differs_from_verdict: str | None = None  # why it can be an alarm although that limit was kept


def _impact(limit: Limit, unit: str, caution: str, alarm: str, *, of_fender: bool = False) -> AlertDefinition:
    return AlertDefinition(
        limit.replace("_", " "), "contact", caution, alarm, unit, "event", ("Near a limit", "Limit exceeded"),
        one_per_berth=True, sets_fender_level=of_fender, limit=limit,
    )  # fmt: skip


_TOO_FAST = ("Reduce speed", "Too fast")
_UNCERTAIN = "Above the limit by less than the uncertainty of the figure"
_UNGAUGED = "at a fender with no gauge near the bow or stern"
_LOW_PRESSURE = "Below 60 % of the expected gauge pressure"
_NO_BEAM = "No beam works while a ship approaches"

ALERT_KINDS: dict[AlertKind, AlertDefinition] = {
    "approach_speed": AlertDefinition(
        "approach speed", "approach",
        "Either end, a target in any one beam, or a lost ship by dead reckoning is above 90 % of the "
        "[speed allowed](#speed-zones), or of the speed allowed at another fender that the ship may touch",
        "Above the speed allowed",
        "m/s", headline=_TOO_FAST, one_per_berth=True, closing=True, moving=True, limit="velocity",
        differs_from_verdict="The alarm judged the speed while the ship was still off the fender; "
        "the verdict judges the landing.",
    ),
    "approach_angle": AlertDefinition(
        "approach angle", "approach",
        "In the final zone, 90 % of `angle_deg`, now or up to 30 s ahead", "Above `angle_deg`",
        "deg", headline=("Reduce angle", "Angle too wide"), one_per_berth=True, closing=True, limit="angle",
        differs_from_verdict="The alarm judged the angle while the ship was still off the fenders; "
        "the verdict judges it at the touch.",
    ),
    "approach_energy": AlertDefinition(
        "approach energy", "approach",
        "In the final zone, the forecast is 90 % of the fender's rated energy", "Above the rated energy",
        "kJ", headline=_TOO_FAST, one_per_berth=True, closing=True, moving=True, limit="energy",
        differs_from_verdict="The alarm was a forecast, with an assumed added mass and one fender taking "
        "the whole impact.",
    ),
    "out_of_position": AlertDefinition(
        "out of position", "approach",
        "Within 30 m, the end that is due first [will meet a weaker fender](#out-of-position) than it would "
        "with the ship in position",
        "", "kJ", headline=("Out of position", "Out of position"), one_per_berth=True, lower_is_worse=True,
        closing=True,
    ),
    "ship_lost": AlertDefinition(
        "ship lost", "approach",
        "A closing ship has been unseen for 20 s, or a still one for 30 s",
        "A moored ship has been unseen for 2 minutes, with no fender loaded",
        headline=("Ship lost", "Ship lost"), limit="velocity",
        differs_from_verdict="The alarm was raised because the beams had lost the ship; "
        "the verdict judges the landing.",
    ),
    "velocity": _impact("velocity", "m/s", _UNCERTAIN, "Clearly above the limit"),
    "angle": _impact("angle", "deg", _UNCERTAIN, "Clearly above the limit"),
    "energy": _impact(
        "energy", "kJ", f"90 % of the rated energy; or a rating seems to be reached {_UNGAUGED}",
        "A rating is reached", of_fender=True,
    ),
    "deflection": _impact(
        "deflection", "m", f"A rating seems to be reached {_UNGAUGED}", "A rating is reached", of_fender=True
    ),
    "hull_pressure": _impact(
        "hull_pressure", "kPa", f"Above the limit {_UNGAUGED}", "Above `hull_pressure_kpa`", of_fender=True
    ),
    "reaction": _impact(
        "reaction", "kN", f"Above the limit only with the load {_UNGAUGED}",
        "The sum over all fenders is above `reaction_kn`",
    ),
    "drift_off": AlertDefinition(
        "drift off", "moored",
        "An end is `drift_off_m` farther off than its moored position", "Twice that",
        "m", headline=("Drifting off", "Drifting off"), one_per_berth=True, moving=True,
    ),
    "breakaway": AlertDefinition(
        "breakaway", "moored",
        "As the alarm, at a berth whose `undeclared_departure` is `caution`, in a wind under 15 m/s",
        "With no departure declared: the ship is past the drift alarm and leaving, or all of it is three "
        "times `drift_off_m` off; or it is 15 m off after a touch",
        "m", "latched", ("Breakaway", "Breakaway"), moving=True,
    ),
    "compression": AlertDefinition(
        "compression", "moored",
        "A fender has been past `compression_share` of its rated deflection for `compression_s`",
        "And is now past 90 %",
        "m", headline=("Fender loaded", "Fender loaded"), sets_fender_level=True,
    ),
    "line_load": AlertDefinition(
        "line load", "moored",
        "A [line](stay.md#lines) is above 90 % of its working limit; or it was made fast, and has been slack "
        "for 30 s",
        "It is above its working limit, or has suddenly lost its load",
        "kN", headline=("Check lines", "Line alarm"),
    ),
    "surge": AlertDefinition(
        "surge", "moored",
        "The ship has [moved along the berth](stay.md#movement-along-the-berth) by `surge_caution_m`",
        "By `surge_alarm_m`",
        "m", headline=("Moving along", "Moving along"),
    ),
    "weather": AlertDefinition(
        "weather limit", "moored",
        "A [weather limit](stay.md#weather-limits) whose `level` is `caution` is passed",
        "One whose `level` is `alarm` is passed",
        "m/s", headline=("Weather limit", "Weather limit"),
    ),
    "leak": AlertDefinition(
        "leak", "always",
        "A pneumatic fender has lost `leak_share` of its absolute pressure, compared with the other fenders. "
        "Or it is 12 % below its rated absolute pressure, 8 % with a thermometer",
        _LOW_PRESSURE, "kPa", lower_is_worse=True, sets_fender_level=True,
    ),
    "soft_fender": AlertDefinition(
        "soft fender", "always", "A fender's absolute pressure at rest is 2 % lower than before an impact",
        _LOW_PRESSURE, "kPa", lower_is_worse=True, sets_fender_level=True,
    ),
    "sensor": AlertDefinition(
        "sensor", "always",
        "Silent for about 5 s, longer for a slow sensor; or reported stuck, garbled or unplugged",
        _NO_BEAM, lifecycle="equipment", has_detail=True,
    ),
    "collector": AlertDefinition(
        "collector", "always", "A collector is silent for about 5 s, or all sensors fall silent together",
        _NO_BEAM, lifecycle="equipment", has_detail=True,
    ),
    "clock": AlertDefinition(
        "clock", "always",
        "A collector's clock is 2 s wrong, or its messages are steadily that late. "
        "Its readings are corrected for the live screens only",
        "", "s", "equipment",
    ),
    "spool": AlertDefinition(
        "spool", "always", "A collector's spool is filling", "It has lost readings",
        lifecycle="equipment", has_detail=True,
    ),
}  # fmt: skip


def alert_key(kind: AlertKind, subject: str | None) -> tuple[AlertKind, str | None]:
    """What tells a berth's open alerts apart."""
    return kind, None if ALERT_KINDS[kind].one_per_berth else subject
