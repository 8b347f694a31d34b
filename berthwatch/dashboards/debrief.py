"""A measured berthing in the few figures that its pilot is shown."""

from pydantic import BaseModel

from berthwatch.dashboards.findings import allowed_velocity, exceeded, highest, incomplete
from berthwatch.model.live import Level
from berthwatch.model.results import LIMITED, Berthing, Limit, Quantity
from berthwatch.model.site import Site

_LEVELS: dict[str, Level] = {"exceeded": "alarm", "unknown": "unknown", "within": "normal"}
_SHOWN: tuple[Limit, ...] = ("velocity", "angle", "energy")


class Debrief(BaseModel):
    """Each figure is the highest of any impact."""

    level: Level
    exceeded: list[Limit]
    undecided: list[Limit]
    incomplete: list[Limit]  # some impact lacks the figure, so the one given is a lower bound
    doubtful: bool
    impacts: int
    velocity_m_s: Quantity | None
    allowed_m_s: float | None
    angle_deg: Quantity | None
    energy_kj: Quantity | None
    energy_share: float | None


def debrief(site: Site, berthing: Berthing) -> Debrief:
    impacts = berthing.impacts
    # Fenders differ in their limits, so an impact that broke its own goes before a faster one that did not.
    too_fast = [each for each in impacts if any(over.limit == "velocity" for over in each.exceedances)]
    timed = [(each.velocity_m_s, each) for each in too_fast or impacts if each.velocity_m_s]
    velocity, fastest = max(timed, key=lambda pair: pair[0].value, default=(None, None))
    shares = [load.energy_share for each in impacts for load in each.fenders if load.energy_share is not None]
    return Debrief(
        level=_LEVELS[berthing.verdict],
        exceeded=exceeded(berthing),
        undecided=list(dict.fromkeys(limit for each in impacts for limit in each.undecided)),
        incomplete=[limit for limit in _SHOWN if incomplete(berthing, LIMITED[limit])],
        doubtful=any(each.doubtful for each in impacts),
        impacts=len(impacts),
        velocity_m_s=velocity,
        allowed_m_s=fastest and allowed_velocity(site, berthing, fastest),
        angle_deg=highest(berthing, "angle_deg"),
        energy_kj=highest(berthing, "energy_kj"),
        energy_share=max(shares, default=None),
    )
