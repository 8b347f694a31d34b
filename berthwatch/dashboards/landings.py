"""Each fender's landing beside that fender's own limit, as pages, reports and the debrief show it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from berthwatch.model.results import Impact, Quantity
from berthwatch.processing.limits import LimitTable

Result = Literal["exceeded", "undecided", "kept"]


class Landing(NamedTuple):
    fender: str | None
    after_s: float | None  # the first touch of the impact
    velocity_m_s: Quantity | None
    allowed_m_s: float | None
    result: Result | None  # None where no limit is known


def first_touch(impact: Impact, table: LimitTable | None) -> Landing:
    """`table` holds the limits that the impact was judged by, if they are still known."""
    return _landing(impact, table, impact.fender, 0.0, impact.velocity_m_s)


def landings(impact: Impact, table: LimitTable | None) -> list[Landing]:
    """In time order. Empty for an imported impact, and for one whose method gave only the first touch."""
    highest = impact.landing_velocities()
    known = {load.fender: highest[load.fender] for load in impact.fenders if load.velocity_m_s}
    timed = sorted((load.landing_time, load.fender) for load in impact.fenders if load.landing_time)
    return [
        _landing(impact, table, fender, max((time - impact.time).total_seconds(), 0.0), known.get(fender))
        for time, fender in timed
    ]


def governing_landing(impacts: Iterable[Impact], table: LimitTable | None) -> Landing | None:
    """The fastest. Fenders differ in their limits, so one that broke its own goes before any that did not."""
    every = (each for impact in impacts for each in (first_touch(impact, table), *landings(impact, table)))
    return max(every, key=_severity, default=None)


def _severity(landing: Landing) -> tuple[bool, float]:
    return landing.result == "exceeded", landing.velocity_m_s.value if landing.velocity_m_s else float("-inf")


def _landing(
    impact: Impact,
    table: LimitTable | None,
    fender: str | None,
    after_s: float,
    velocity: Quantity | None,
) -> Landing:
    for over in impact.exceedances:
        if (over.limit, over.fender) == ("velocity", fender) and velocity and velocity.value > over.allowed:
            return Landing(fender, after_s, velocity, over.allowed, "exceeded")
    allowed_m_s = table.allowed("velocity", fender) if table else None
    if table is None or allowed_m_s is None:
        return Landing(fender, after_s, velocity, None, None)
    sure = not (impact.doubtful or table.velocity_incomplete)
    kept = sure and velocity is not None and max(velocity.value, velocity.high or 0) <= allowed_m_s
    return Landing(fender, after_s, velocity, allowed_m_s, "kept" if kept else "undecided")
