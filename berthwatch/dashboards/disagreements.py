"""Live alarms that a berthing's verdict does not repeat, and why the two differ."""

from collections.abc import Iterable
from typing import NamedTuple
from zoneinfo import ZoneInfo

from berthwatch.dashboards.wording import TERMS, clock, span, with_unit
from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.live import Alert
from berthwatch.model.results import LIMITED, Berthing, Limit, Quantity
from berthwatch.processing.limits import exceeds

_BETTER_ESTIMATE = "The live tracker has only the readings up to that moment; the analysis fits all of them."


class Disagreement(NamedTuple):
    text: str
    unresolved: bool
    """The analysis does not show that the limit was kept, so the alarm may be right."""


class _Measured(NamedTuple):
    figure: Quantity
    fender: str | None


def disagreements(berthing: Berthing, alerts: Iterable[Alert], zone: ZoneInfo) -> list[Disagreement]:
    """Oldest first. Of several alarms about one limit and fender with one explanation, the first is given."""
    found: dict[tuple[str, str | None, str], Disagreement] = {}
    for alert in sorted(alerts, key=lambda alert: alert.raised):
        limit = ALERT_KINDS[alert.kind].limit
        if alert.level != "alarm" or limit is None or berthing.exceeded(limit):
            continue
        why, unresolved = _explain(berthing, alert, limit, zone)
        raised = f"A live alarm was raised at {clock(alert.raised, zone, '%H:%M:%S')}: “{alert.message}”."
        ending = " Treat the alarm as valid." if unresolved else ""
        found.setdefault(
            (alert.kind, alert.subject, why), Disagreement(f"{raised} {why}{ending}", unresolved)
        )
    return list(found.values())


def _explain(berthing: Berthing, alert: Alert, limit: Limit, zone: ZoneInfo) -> tuple[str, bool]:
    """Why they differ, and whether the alarm is unresolved."""
    name = TERMS[LIMITED[limit]].name.lower()
    definition = ALERT_KINDS[alert.kind]
    if alert.raised > berthing.end or (alert.raised < berthing.start and definition.group == "contact"):
        start, end = (clock(time, zone, "%H:%M:%S") for time in (berthing.start, berthing.end))
        return f"The analysis does not cover that time: it runs from {start} to {end}.", True
    measured = _measured(berthing, limit, alert.subject)
    if measured is None:
        return f"The analysis did not measure that {name}.", True
    gives = f"The analysis gives {'an' if name[0] in 'ae' else 'a'} {name} of {_written(limit, measured)}"
    if any(limit in impact.undecided or impact.doubtful for impact in berthing.impacts):
        return f"{gives}, but its figures are too uncertain to show that the limit was kept.", True
    if definition.differs_from_verdict:
        return f"{gives}, within the limit. {definition.differs_from_verdict}", False
    if alert.allowed is not None and exceeds(limit, measured.figure.value, alert.allowed):
        cause = "The analysis used other limits: the call, the site file or the method was different."
        return f"{gives}, which is also past the limit of that alarm. {cause}", True
    return f"{gives}, within the limit. {_BETTER_ESTIMATE}", False


def _measured(berthing: Berthing, limit: Limit, subject: str | None) -> _Measured | None:
    """The greatest at the alarm's fender, or at any if that one was not touched. None if one is unknown."""
    places = [
        (impact, fender)
        for impact in berthing.impacts
        for fender in dict.fromkeys([impact.fender, *(load.fender for load in impact.fenders)])
        if limit == "velocity" or not impact.fenders or any(load.fender == fender for load in impact.fenders)
    ]
    of_one_fender = limit not in ("angle", "reaction")
    own = [(impact, fender) for impact, fender in places if of_one_fender and fender == subject]
    known = [
        _Measured(figure, fender if of_one_fender else None)
        for impact, fender in own or places
        if (figure := impact.judged_figure(limit, fender))
    ]
    complete = len(known) == len(own or places)
    return max(known, key=lambda each: abs(each.figure.value)) if known and complete else None


def _written(limit: Limit, measured: _Measured) -> str:
    quantity, (figure, fender) = LIMITED[limit], measured
    interval = "" if figure.low is None else f" ({span(quantity, figure.low, figure.high)})"
    return f"{with_unit(quantity, figure.value)}{interval}{f' on {fender}' if fender else ''}"
